"""What all commands share: plain help, and a check of their outputs."""

import re
from typing import Any

from typer.core import TyperCommand

from ocrpipe.cli import console
from ocrpipe.cli.inputs import check_outputs

_RANGE = r"(?:[\d.]+<=?)?x[<>]=?[\d.]+"
_NOISE = re.compile(rf" *\[(?:{_RANGE}|required)\]|; {_RANGE}")


class PlainCommand(TyperCommand):
    """Its help shows each argument by its metavar alone, without Typer's types and ranges."""

    def invoke(self, ctx: Any) -> Any:
        with console.errors_explained():
            check_outputs(self.name, ctx.params)
        return super().invoke(ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.get_params(ctx) if each.param_type_name == "argument"]
        return [
            "[OPTIONS]",
            *(_name(each) if each.required else f"[{_name(each)}]" for each in arguments),
        ]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for kind, heading in (("argument", "Arguments"), ("option", "Options")):
            rows = [
                (
                    _name(each) if kind == "argument" else re.sub("[<>]", "", record[0]),
                    _NOISE.sub("", record[1]),
                )
                for each in self.get_params(ctx)
                if each.param_type_name == kind and (record := each.get_help_record(ctx))
            ]
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def _name(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper())
