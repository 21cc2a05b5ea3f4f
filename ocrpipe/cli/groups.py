"""Flags that reach a command as one object."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any, TypeAlias

from ocrpipe.cli import console, options

Command: TypeAlias = Callable[..., None]

# Each flag's annotation and default, in the order of --help.
_RECOGNITION: dict[str, tuple[Any, Any]] = {
    "form": (options.Form, None),
    "top": (options.Top, 1),
    "allow": (options.Allow, None),
    "field": (options.Field, False),
    "length": (options.Length, None),
    "punctuation": (options.Punctuation, False),
    "spaces": (options.Spaces, False),
    "pattern": (options.Pattern, None),
    "values": (options.Values, None),
    "engine": (options.Engine, None),
    "engine_below": (options.EngineBelow, None),
    "subset": (options.Subset, None),
    "ink": (options.Ink, None),
}
_REJECTION: dict[str, tuple[Any, Any]] = {
    "max_error": (options.MaxError, None),
    "reject_rate": (options.RejectRate, None),
    "min_confidence": (options.MinConfidence, None),
    "no_reject": (options.NoReject, False),
}


def recognition(*, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Put flags in the place of a command's parameter `given: RecognitionOptions`."""
    flags = {name: flag for name, flag in _RECOGNITION.items() if name not in without}
    return lambda command: _grouped(command, "given", flags, _options)


def training(command: Command) -> Command:
    """Like `recognition`, with the few flags that describe images to learn from."""
    flags = {
        "form": _RECOGNITION["form"],
        "field": (options.TrainField, False),
        **{name: _RECOGNITION[name] for name in ("engine", "engine_below", "ink")},
    }
    return _grouped(command, "given", flags, _options)


def rejection(command: Command) -> Command:
    """Put flags in the place of a command's parameter `rule: Rule | None`."""
    return _grouped(command, "rule", _REJECTION, _rule)


def flags_of(given: object) -> str:
    """The flags that make these `RecognitionOptions`, for a message. The form is none of them."""
    words = []
    for name, (_, default) in _RECOGNITION.items():
        if name not in ("form", "field") and (value := getattr(given, name)) != default:
            is_shown = value is not True and name != "values"
            words.append(f"--{name.replace('_', '-')}" + f" {value}" * is_shown)
    return " ".join(words)


def _options(values: str | None = None, **flags: Any) -> object:
    from ocrpipe.pipeline.options import RecognitionOptions, valid_answers

    return RecognitionOptions(values=valid_answers(values), **flags)


def _rule(**flags: Any) -> object:
    from ocrpipe.reject.rules import Rule

    return Rule.from_options(**flags)


def _grouped(
    command: Command, name: str, flags: dict[str, tuple[Any, Any]], build: Callable[..., object]
) -> Command:
    @wraps(command)
    def run(**arguments: Any) -> None:
        with console.errors_explained():
            group = build(**{flag: arguments.pop(flag) for flag in flags})
        command(**arguments, **{name: group})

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
