"""Characters, fields or forms, as a run's options say. This is the one place that chooses."""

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
