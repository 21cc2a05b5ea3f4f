"""The values of `--set` and `--vary`."""

import json
from contextlib import suppress

from ocrpipe.errors import OcrpipeError


def overrides_of(settings: list[str] | None) -> dict[str, object]:
    """Each key of `--set` with its value, which is YAML."""
    usage = "KEY=VALUE, as in features.pca.components=80"
    return dict(_split("--set", setting, usage) for setting in settings or [])


def values_to_vary(settings: list[str] | None) -> dict[str, list[object]]:
    """Each key of `--vary` with its values. A comma inside brackets or quotes separates none."""
    import yaml

    varied: dict[str, list[object]] = {}
    usage = "KEY=A,B,C, as in features.pca.components=32,64"
    for setting in settings or []:
        key, values = _split("--vary", setting, usage)
        text = f"[{values}]"
        try:
            root = yaml.compose(text, yaml.SafeLoader)
        except (yaml.YAMLError, RecursionError):
            raise OcrpipeError(f"--vary {setting}: write {usage}") from None
        assert root is not None
        texts = (text[item.start_mark.index : item.end_mark.index].strip() for item in root.value)
        varied.setdefault(key, []).extend(map(_typed, texts))
    return varied


def _split(option: str, setting: str, usage: str) -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not (key.strip() and equals):
        raise OcrpipeError(f"{option} {setting}: write {usage}")
    return key.strip(), value


def _typed(text: str) -> object:
    """Numbers and truth values are those in the JSON output too; all else stays YAML."""
    with suppress(ValueError):
        value = json.loads(text, parse_constant=str)
        if isinstance(value, int | float) and abs(value) != float("inf"):
            return value
    return text
