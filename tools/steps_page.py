"""Write docs/steps.md from the steps' signatures and docstrings.

python -m tools.steps_page
"""

import inspect
import re
from pathlib import Path

from ocrpipe.cli.listing import yaml_text
from ocrpipe.pipeline.registry import SECTIONS, find_step, step_names
from ocrpipe.pipeline.spec import CrossFit, LineTuning

PAGE = Path(__file__).parents[1] / "docs" / "steps.md"
_INTRODUCTION = """\
# Steps

Every step that a [pipeline file](pipelines.md) can name. `make docs` writes this page from the
code. Steps that draw random numbers also take `random_state`, which the pipeline's `seed` sets."""
_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def page() -> str:
    parts = [_INTRODUCTION]
    for section in SECTIONS:
        parts.append(f"## {section}")
        for name in step_names(section):
            parts += [f"### `{name}`", *_entry(find_step(section, name))]
    parts += ["## calibration", *_entry(CrossFit), "## fields", *_entry(LineTuning)]
    return "\n\n".join(parts) + "\n"


def _entry(step: type) -> list[str]:
    described: dict[str, str] = {}
    for ancestor in reversed(step.__mro__):
        described |= _parameters(_sections(ancestor).get("Parameters", ""))
    rows = [
        f"| `{name}` | {_default(parameter)} | {described[name]} |"
        for name, parameter in inspect.signature(step).parameters.items()
        if name != "random_state"
    ]
    table = ["| parameter | default | meaning |", "| --- | --- | --- |", *rows]
    return [_sections(step)[""].strip(), *(["\n".join(table)] if rows else [])]


def _default(parameter: inspect.Parameter) -> str:
    required = parameter.default is parameter.empty
    return "required" if required else f"`{yaml_text(parameter.default)}`"


def _sections(step: type) -> dict[str, str]:
    pieces = ["", *_HEADING.split(inspect.cleandoc(vars(step).get("__doc__") or ""))]
    return dict(zip(pieces[::2], pieces[1::2], strict=True))


def _parameters(section: str) -> dict[str, str]:
    """The entries are `name : text`, and the text may go on in indented lines."""
    found = {}
    for names, lines in re.findall(r"^(\w[\w, ]*) :(.*(?:\n +.*)*)", section, re.MULTILINE):
        text = " ".join(lines.split()).replace("|", "\\|")
        found |= dict.fromkeys(names.split(", "), text)
    return found


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
