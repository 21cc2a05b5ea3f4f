"""`ocrpipe list`."""

import inspect
import textwrap
from collections.abc import Iterator
from typing import Annotated, Literal

import typer

from ocrpipe.cli import console

Entry = tuple[str, list[str]]
_ABOUT_MODEL = ("training_data", "figures", "limits", "terms")


def listing(
    what: Annotated[
        Literal["models", "pipelines", "steps"] | None,
        typer.Argument(help="One list, in full. [default: all three, briefly]"),
    ] = None,
) -> None:
    """Show the built-in models, the shipped pipelines and the steps."""
    with console.errors_explained():
        import shutil

        width = min(shutil.get_terminal_size((100, 24)).columns, 100)
        for title, entries in _lists(what):
            print(typer.style(title, bold=True) if console.output_console().is_terminal else title)
            indent = max((len(name) for name, _ in entries), default=0) + 4
            for name, paragraphs in entries:
                for number, paragraph in enumerate(paragraphs if what else paragraphs[:1]):
                    start = f"  {name if number == 0 else ''}".ljust(indent)
                    print(
                        textwrap.fill(
                            paragraph,
                            max(width, 60),
                            initial_indent=start,
                            subsequent_indent=" " * indent,
                        )
                        or start
                    )
            print()
        if what == "pipelines":
            from ocrpipe.pipeline.shipped import pipeline_path

            print(f"To change one, copy its file from {pipeline_path('default').parent}")


def _lists(what: str | None) -> Iterator[tuple[str, list[Entry]]]:
    if what in (None, "models"):
        yield "Models, for -m", list(_models())
    if what in (None, "pipelines"):
        yield "Pipelines, for train -p", list(_pipelines())
    if what in (None, "steps"):
        from ocrpipe.pipeline.registry import SECTIONS, find_step, step_names

        for section in SECTIONS:
            steps = [(name, _step(find_step(section, name))) for name in step_names(section)]
            yield f"Steps, under '{section}'", steps


def _models() -> Iterator[Entry]:
    from ocrpipe.pipeline.container import unpack
    from ocrpipe.pipeline.shipped import shipped_models

    for name, path in shipped_models().items():
        metadata = unpack(path)[0]
        about = [
            (key.replace("_", " ").capitalize(), metadata["info"][key])
            for key in _ABOUT_MODEL
            if key in metadata["info"]
        ]
        yield (
            name,
            [metadata["pipeline"]["description"], *(f"{key}: {text}" for key, text in about)],
        )


def _pipelines() -> Iterator[Entry]:
    from ocrpipe.pipeline.shipped import shipped_pipelines
    from ocrpipe.pipeline.spec import load_pipeline

    for name in shipped_pipelines():
        yield name, [load_pipeline(name).description]


def _step(step: type) -> list[str]:
    summary = (inspect.getdoc(step) or "").partition("\n\n")[0].replace("\n", " ")
    parameters = [
        name if parameter.default is parameter.empty else f"{name}={yaml_text(parameter.default)}"
        for name, parameter in inspect.signature(step).parameters.items()
        if name != "random_state"
    ]
    return [summary, ", ".join(parameters)] if parameters else [summary]


def yaml_text(value: object) -> str:
    """A default value as a pipeline file would have it."""
    import json

    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
