"""The pipelines, models and sample images that come with ocrpipe."""

import os
from pathlib import Path

from ocrpipe.errors import ModelError, OcrpipeError, PipelineError, suggest

_PACKAGE = Path(__file__).parents[1]


def shipped_pipelines() -> dict[str, Path]:
    """The files of the shipped pipelines, by name."""
    return _by_name(_folder("pipelines"), ".yaml")


def shipped_samples() -> Path:
    """The folder of sample images."""
    return _folder("sample_images")


def shipped_models() -> dict[str, Path]:
    """The files of the built-in models, by name."""
    return _by_name(_PACKAGE / "models", ".ocrp")


def pipeline_path(source: str | os.PathLike) -> Path:
    """The file that `-p` names."""
    return _resolve(source, shipped_pipelines(), "shipped pipeline", PipelineError)


def model_path(source: str | os.PathLike) -> Path:
    """The file that `-m` names."""
    return _resolve(source, shipped_models(), "built-in model", ModelError)


def _folder(name: str) -> Path:
    """A wheel holds it inside the package; a checkout keeps it beside that, in plain sight."""
    return _PACKAGE / name if (_PACKAGE / name).is_dir() else _PACKAGE.parent / name


def _by_name(folder: Path, suffix: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob(f"*{suffix}"), key=lambda p: p.stem)}


def _resolve(
    source: str | os.PathLike, shipped: dict[str, Path], what: str, error: type[OcrpipeError]
) -> Path:
    """A shipped name wins over a file of that name, which `./name` still reaches."""
    name = os.fspath(source)
    if isinstance(source, str) and name in shipped:
        return shipped[name]
    if os.path.exists(name):
        return Path(name)
    if Path(name).suffix or os.sep in name:
        raise error(f"{name}: no such file")
    files = {name + path.suffix for path in shipped.values() if os.path.isfile(name + path.suffix)}
    hint = f"Did you mean '{files.pop()}'?" if files else suggest(name, shipped)
    raise error(f"'{name}' is neither a file nor a {what}. {hint}")
