"""Wildcards on Windows, whose shells leave them to the program."""

import glob
import os
from collections.abc import Iterator, Sequence
from typing import Any


def expanded(arguments: Sequence[str], commands: Any) -> Iterator[str]:
    """`arguments` with the inputs expanded. Click would also expand `--pattern [0-9]*`."""
    command = commands.get(arguments[0]) if arguments else None
    options = [each for each in getattr(command, "params", ()) if each.param_type_name == "option"]
    takes_value = {name for option in options if not option.is_flag for name in option.opts}
    is_value, only_inputs = False, False
    for argument in arguments:
        if is_value:
            at_home = argument.startswith(("~/", "~\\"))
            yield os.path.expanduser(argument) if at_home else argument
            is_value = False
        elif argument.startswith("-") and not only_inputs:
            yield argument
            is_value, only_inputs = argument in takes_value, argument == "--"
        elif os.path.lexists(argument):
            yield argument
        else:
            path = os.path.expandvars(os.path.expanduser(argument))
            yield from sorted(glob.glob(path, recursive=True)) or [path]
