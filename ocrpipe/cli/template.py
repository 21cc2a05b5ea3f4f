"""`ocrpipe template`."""

import itertools
import os
import shlex
from collections import Counter
from typing import Annotated, Any

import typer

from ocrpipe.cli import console, options
from ocrpipe.cli.command import PlainCommand
from ocrpipe.cli.options import NoBrowser, Port
from ocrpipe.errors import OcrpipeError, counted
from ocrpipe.io.atomic import atomic_write, check_writable

_KINDS = {
    "cells": "comb",
    "line": "line",
    "marks": "choice",
    "table": "table",
    "barcode": "barcode",
}
_MOST_PAGES = 12  # of a blank form; more are a pile of filled ones


class TemplateCommand(PlainCommand):
    """Files after `--try PAGE` are further pages to try, as a shell's `*.jpg` gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        at = next((at for at, each in enumerate(args) if each.split("=")[0] == "--try"), None)
        before = self.make_parser(ctx).parse_args(args[:at])[0].get("sources")
        ctx.meta["sources"] = len(before) if isinstance(before, tuple) else 0
        return super().parse_args(ctx, args)


def template(
    context: typer.Context,
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="BLANK_OR_PAGES_OR_FORM.yaml",
            help="The blank form as images or a PDF, a folder of filled pages, or a template to"
            " change.",
            show_default=False,
        ),
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FORM.yaml",
            help="Write the fields that are found, and open no editor. EDITOR.html writes an editor"
            " that needs no server.",
        ),
    ] = None,
    tried: Annotated[
        list[str] | None,
        typer.Option(
            "--try", metavar="PAGE", help="Show the readings on filled pages while editing."
        ),
    ] = None,
    model: options.Model = None,
    engine: Annotated[
        str | None,
        typer.Option(
            metavar="pp-ocr|FILE.onnx", help="Name fields and options after the print beside them."
        ),
    ] = None,
    port: Port = 0,
    no_browser: NoBrowser = False,
) -> None:
    """Find the fields of a form, and edit them in a browser."""
    with console.errors_explained(), console.working():
        from ocrpipe.cli.server import serve
        from ocrpipe.editor.page import Editor, editor_routes
        from ocrpipe.editor.trial import TrialPages
        from ocrpipe.io.images.discover import find_images
        from ocrpipe.pipeline.model_file import load_model
        from ocrpipe.report.rendering import write_page

        is_new, tried = not _is_a_template(sources[0]), tried or []
        if tried and output:
            raise OcrpipeError("--try needs the served editor; leave out -o")
        if tried and (count := context.meta["sources"] or not is_new):
            sources, tried = sources[:count], [*tried, *sources[count:]]
        if any(map(_is_a_template, sources)) and len(sources) > 1:
            raise OcrpipeError("give one template, or the pages of one blank form")
        if output and _is_a_template(output):
            _write_first(sources, output, engine)
            return
        if output and not output.lower().endswith((".html", ".htm")):
            raise OcrpipeError(f"-o {output}: end the name with .yaml, or with .html for an editor")
        path = _free_name(sources[0]) if is_new else sources[0]
        check_writable(output or path)
        first = _first_template(sources, path, engine) if is_new else None
        tried = tried or (sources if is_new and _is_a_pile(sources) else [])
        if output:
            write_page(output, "editor.html", **Editor(path, first, None, engine).values())
            console.say(
                f"Open {output} in a browser, draw the fields, and save them as {path}. Then:"
            )
        else:
            trial = TrialPages(list(find_images(tried, pdfs=True)), load_model(model or "digits"))
            serve(
                editor_routes(Editor(path, first, trial, engine)),
                f"The editor of {path}",
                port,
                no_browser,
            )
        if output or os.path.exists(path):
            console.say(f"  ocrpipe recognize PAGES --form {shlex.quote(path)}")


def _is_a_template(path: str) -> bool:
    return path.lower().endswith((".yaml", ".yml"))


def _is_a_pile(sources: list[str]) -> bool:
    from ocrpipe.io.images.sources import single_pages

    if any(map(os.path.isdir, sources)):
        return True
    return len(list(itertools.islice(single_pages(sources), _MOST_PAGES + 1))) > _MOST_PAGES


def _first_template(sources: list[str], path: str, engine: str | None) -> dict[str, Any]:
    """The blanks of a pile are made first, and saved beside `path`."""
    from ocrpipe.fields.engine.model import load_engine
    from ocrpipe.forms.blank_making.files import free_names, is_made, save_blanks
    from ocrpipe.forms.blank_making.making import make_blanks
    from ocrpipe.forms.finding.first_template import first_template
    from ocrpipe.io.images.discover import some_images
    from ocrpipe.io.images.sources import single_pages
    from ocrpipe.runtime.parallel import using_cores

    if engine:
        load_engine(engine)  # to fail before the work
    with using_cores(None):
        if not _is_a_pile(sources):
            return first_template(sources, path, engine)
        files = [
            e for e in some_images(sources, pdfs=True) if not (e.endswith(".png") and is_made(e))
        ]
        made = make_blanks(single_pages(files))
        names = free_names(pictures := [each.picture for each in made.pages], path)
        save_blanks(pictures, names)
        console.caution(*made.warnings)
        count = counted(sum(len(each.pages) for each in made.pages), "page")
        console.say(f"Made {' and '.join(names)} from {count}.")
        return first_template(names, path, engine, made.pages)


def _free_name(source: str) -> str:
    """Beside the source, so that a folder of pages gets no file that is not one."""
    folder = os.path.normpath(os.path.join(source, os.pardir))
    folder = "" if folder == os.curdir else folder
    names = (os.path.join(folder, f"form{f'-{n}' * (n > 1)}.yaml") for n in itertools.count(1))
    return next(name for name in names if not os.path.exists(name))


def _write_first(blanks: list[str], path: str, engine: str | None) -> None:
    from ocrpipe.forms.template.file import template_from
    from ocrpipe.forms.template.saving import as_tree, written

    check_writable(path)
    if _is_a_template(blanks[0]):
        raise OcrpipeError(f"{blanks[0]} is a template already; leave out -o to edit it")
    if os.path.isfile(path) and os.path.getsize(path):
        raise OcrpipeError(
            f"{path} exists. Edit it with 'ocrpipe template {path}', or name a new file"
        )
    plain = _first_template(blanks, path, engine)
    if not plain["fields"]:
        raise OcrpipeError(
            f"{blanks[0]}: no box, comb or bubble was found; leave out -o to draw the fields"
        )
    regions = template_from(as_tree(plain, path), path).regions
    with atomic_write(path) as file:
        file.write(written(plain).encode("utf-8", "backslashreplace"))
    counts = Counter(_KINDS.get(region.kind, "large box") for region in regions)
    found = ", ".join(
        f"{n:,} {kind}{('es' if kind[-1] == 'x' else 's') * (n != 1)}" for kind, n in counts.items()
    )
    console.say(f"Saved {path}, with {found}. To name them and see what they read:")
    pages = shlex.join(blanks) if _is_a_pile(blanks) else "FILLED_PAGE"
    console.say(f"  ocrpipe template {shlex.quote(path)} --try {pages}")
