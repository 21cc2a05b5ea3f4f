"""Help without the Python types and ranges that Typer adds."""

import re
from typing import Any

from typer.core import TyperCommand

_RANGE = r"(?:[\d.]+<=?)?x[<>]=?[\d.]+"
_NOISE = re.compile(rf" *\[(?:{_RANGE}|required)\]|; {_RANGE}")


class PlainCommand(TyperCommand):
    """Shows each argument by its metavar alone."""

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
