"""Options that mean the same in every command that has them."""

from typing import Annotated, Literal

from typer import Argument, Option

GUESSES_FOR_REVIEW = 3
"""How many guesses a person is offered, whatever --top says."""

Data = Annotated[
    list[str],
    Argument(
        metavar="DATA...",
        help="Labelled images: a folder with a subfolder per label, a CSV of paths and labels, "
        "an .npz, an IDX file or a job. With --form, a table of pages and their true values.",
        show_default=False,
    ),
]
_MODEL = Option(
    "--model",
    "-m",
    metavar="MODEL",
    help="A model file, or a name from 'list models'. [default: digits, or a job's own]",
)
Model = Annotated[str | None, _MODEL]
Models = Annotated[list[str] | None, _MODEL]
ModelOutput = Annotated[
    str, Option("--output", "-o", metavar="FILE", help="Where to save the model (.ocrp).")
]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change one value of the pipeline, such as features.pca.components=80.",
    ),
]
Seed = Annotated[int | None, Option(metavar="N", min=0, help="[default: the pipeline's]")]
Json = Annotated[bool, Option("--json", help="Print the figures as JSON.")]
Top = Annotated[int, Option(metavar="K", min=1, help="Give the K best guesses.")]
Allow = Annotated[
    str | None,
    Option(
        metavar="CHARS",
        help="Answer only with these: characters (0123), ranges (A-F), or labels with commas.",
    ),
]
Field = Annotated[bool, Option("--field", help="Read each image as a line of characters.")]
TrainField = Annotated[bool, Option("--field", help="Learn to read lines of characters.")]
Length = Annotated[
    int | None,
    Option(metavar="N", min=1, help="Each field has exactly N characters. Implies --field."),
]
Punctuation = Annotated[
    bool,
    Option(
        "--punctuation", help="Keep signs, points and separators in the label. Implies --field."
    ),
]
Spaces = Annotated[
    bool, Option("--spaces", help="Keep one space between words in the label. Implies --field.")
]
Pattern = Annotated[
    str | None,
    Option(metavar="REGEX", help="Each whole field matches this. Implies --punctuation."),
]
Values = Annotated[
    str | None,
    Option(metavar="FILE", help="The valid answers, one a line. Implies --punctuation."),
]
Engine = Annotated[
    str | None,
    Option(metavar="pp-ocr|FILE.onnx", help="Add a second reader of fields. Implies --field."),
]
EngineBelow = Annotated[
    float | None,
    Option(metavar="P", help="Ask the engine only where our confidence is under P, such as 0.99."),
]
Form = Annotated[
    str | None,
    Option(metavar="FORM.yaml", help="Read whole pages of the form that this template describes."),
]
Subset = Annotated[
    str | None,
    Option(metavar="NAME", help="For a model with subset classifiers: the images' subset."),
]
Ink = Annotated[
    Literal["dark", "light"] | None,
    Option(help="Whether the ink is darker or lighter than the paper. [default: found out]"),
]
Jobs = Annotated[
    int | None, Option("--jobs", "-j", metavar="N", min=1, help="Cores to use. [default: all]")
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Run on a Dask cluster, such as tcp://HOST:8786."),
]
MaxError = Annotated[
    str | None,
    Option(metavar="RATE", help="Accept answers only up to this error rate, such as 0.1%."),
]
RejectRate = Annotated[
    str | None, Option(metavar="RATE", help="Reject about this share of images, such as 2%.")
]
MinConfidence = Annotated[
    str | None, Option(metavar="P", help="Reject answers less sure than this, such as 0.9.")
]
NoReject = Annotated[bool, Option("--no-reject", help="Accept everything but blanks.")]
Port = Annotated[
    int, Option(metavar="N", min=0, max=65535, help="[default: any free one]", show_default=False)
]
NoBrowser = Annotated[bool, Option("--no-browser", help="Only print the address.")]
