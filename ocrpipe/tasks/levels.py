"""Characters, fields or forms, as a run's options say."""

from ocrpipe.pipeline.options import RecognitionOptions
from ocrpipe.pipeline.protocol import Level


def level_for(options: RecognitionOptions) -> Level:
    """Only the level that is needed is imported, which keeps the start quick."""
    if options.form is not None:
        from ocrpipe.forms.level import FormLevel

        return FormLevel(options)
    if options.is_field:
        from ocrpipe.fields.level import FieldLevel

        return FieldLevel(options)
    from ocrpipe.characters.level import CharacterLevel

    return CharacterLevel(options)
