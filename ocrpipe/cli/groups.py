"""Flags that reach a command as one object."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any, TypeAlias

from ocrpipe.cli import console, options

Command: TypeAlias = Callable[..., None]

# Each flag's annotation and default, in the order of --help.
_READING: dict[str, tuple[Any, Any]] = {
    "top": (options.Top, 1),
    "allow": (options.Allow, None),
    "field": (options.Field, False),
    "length": (options.Length, None),
    "punctuation": (options.Punctuation, False),
    "pattern": (options.Pattern, None),
    "values": (options.Values, None),
    "subset": (options.Subset, None),
    "ink": (options.Ink, None),
}
_REJECTION: dict[str, tuple[Any, Any]] = {
    "max_error": (options.MaxError, None),
    "reject_rate": (options.RejectRate, None),
    "min_confidence": (options.MinConfidence, None),
    "no_reject": (options.NoReject, False),
}


def reading(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Put flags in the place of a command's parameter `reading: Reading`."""
    flags = {name: flag for name, flag in _READING.items() if name not in without}
    return lambda command: _grouped(command, "reading", flags, _reading)


def training(command: Command) -> Command:
    """Like `reading`, with the few flags that describe images to learn from."""
    flags = {"field": (options.TrainField, False), "ink": _READING["ink"]}
    return _grouped(command, "reading", flags, _reading)


def rejection(command: Command) -> Command:
    """Put flags in the place of a command's parameter `rule: Rule | None`."""
    return _grouped(command, "rule", _REJECTION, _rule)


def _reading(values: str | None = None, **flags: Any) -> object:
    from ocrpipe.pipeline.options import Reading, valid_answers

    return Reading(values=valid_answers(values), **flags)


def _rule(**flags: Any) -> object:
    from ocrpipe.reject.rules import Rule

    return Rule.from_options(**flags)


def _grouped(
    command: Command, name: str, flags: dict[str, tuple[Any, Any]], build: Callable[..., object]
) -> Command:
    @wraps(command)
    def run(**given: Any) -> None:
        with console.errors_explained():
            group = build(**{flag: given.pop(flag) for flag in flags})
        command(**given, **{name: group})

    parameters = [
        each.replace(kind=Parameter.KEYWORD_ONLY) for each in signature(command).parameters.values()
    ]
    at = [each.name for each in parameters].index(name)
    parameters[at : at + 1] = [
        Parameter(flag, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        for flag, (annotation, default) in flags.items()
    ]
    # Typer reads both.
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
