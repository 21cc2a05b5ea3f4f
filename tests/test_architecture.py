import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "ocrpipe"
STAGES = {"io", "normalize", "features", "classifiers", "reject"}
BELOW_PIPELINE = STAGES | {"nets", "synth"}
MAY_IMPORT = {
    **{part: set() for part in ("io", "nets", "normalize", "reject")},
    "features": {"nets"},
    "classifiers": {"nets"},
    "synth": {"io", "normalize"},
    "pipeline": BELOW_PIPELINE,
    "fields": BELOW_PIPELINE | {"pipeline"},
    "forms": BELOW_PIPELINE | {"pipeline", "fields"},
    "report": BELOW_PIPELINE | {"pipeline", "fields", "forms"},
    "cluster": {"pipeline"},
}
OUTERMOST = {"cli", "api", "__init__", "__main__"}
LAYERED = set(MAY_IMPORT) | OUTERMOST


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would slip past this test"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("ocrpipe."))


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


@pytest.mark.parametrize(
    "part", sorted({part_of(path) for path in PACKAGE.rglob("*.py")} - OUTERMOST)
)
def test_imports_point_inwards(part):
    """A module that is not in the table is shared by all, so it may import no layer."""
    forbidden = LAYERED - MAY_IMPORT.get(part, set()) - {part}
    for path in (path for path in PACKAGE.rglob("*.py") if part_of(path) == part):
        assert not forbidden & set(imported_parts(path)), path
