"""Printed Chinese, from Debian's fonts."""

from collections.abc import Sequence
from pathlib import Path

FONTS = (
    "NotoSansCJK-Regular.ttc#2",
    "NotoSansCJK-Bold.ttc#2",
    "NotoSerifCJK-Regular.ttc#2",
    "NotoSerifCJK-Bold.ttc#2",
    "gbsn00lp.ttf",
    "gkai00mp.ttf",
    "ukai.ttc",
    "uming.ttc",
    "wqy-microhei.ttc",
    "wqy-zenhei.ttc",
    "LXGWWenKai-Light.ttf",
    "LXGWWenKai-Bold.ttf",
    "HanaMinA.ttf",
)


def common_characters(count: int) -> list[str]:
    """The first of GB 2312's 3,755. They go by sound, so many share a component."""
    return [bytes([0xB0 + n // 94, 0xA1 + n % 94]).decode("gb2312") for n in range(count)]


def find_fonts(folder: Path, names: Sequence[str] = FONTS) -> list[str]:
    found = []
    for file, mark, face in (name.partition("#") for name in names):
        if (path := next(folder.rglob(file), None)) is None:
            raise SystemExit(f"{file} is not under {folder}; docs/benchmarks.md lists the packages")
        found.append(f"{path}{mark}{face}")
    return found
