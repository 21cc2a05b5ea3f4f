"""Characters, fields or forms, as a run's options say. This is the one place that chooses."""

from typing import NamedTuple

from ocrpipe.pipeline.level import Level
from ocrpipe.pipeline.options import RecognitionOptions


def level_for(options: RecognitionOptions) -> Level:
    """Only the level that is needed is imported, which keeps the start quick."""
    if options.kind == "forms":
        from ocrpipe.forms.level import FormLevel

        return FormLevel(options)
    if options.kind == "fields":
        from ocrpipe.fields.level import FieldLevel

        return FieldLevel(options)
    from ocrpipe.characters.level import CharacterLevel

    return CharacterLevel(options)


class AnswerStyle(NamedTuple):
    """What a page needs to know to show a level's answers.

    Attributes
    ----------
    strings : they are typed as text, and not with a single key.
    on_pages : they have names, and places on a page.
    nothing : what it means to give no label.
    """

    strings: bool
    on_pages: bool
    nothing: str


ANSWER_STYLES = {
    "characters": AnswerStyle(strings=False, on_pages=False, nothing="not a character"),
    "fields": AnswerStyle(strings=True, on_pages=False, nothing="not readable"),
    "forms": AnswerStyle(strings=True, on_pages=True, nothing="empty"),
}
