"""What `ocrpipe recognize` says once it is done."""

from typing import TYPE_CHECKING

from ocrpipe.cli import console
from ocrpipe.cli.advice import advice, cautions
from ocrpipe.cli.tally import Tally

if TYPE_CHECKING:
    from ocrpipe.pipeline.options import RecognitionOptions
    from ocrpipe.pipeline.protocol import Reader


def summarize(tally: Tally, reader: "Reader", given: "RecognitionOptions") -> None:
    """The counts, then what the user should know or might try."""
    rows, of_pages = tally.rows, given.form is not None
    unit, skipped = (
        "document" if reader.joins_pages else "page" if of_pages else "image",
        tally.kinds["skipped"],
    )
    console.say(
        f"{rows.total():,} {unit}{'s' * (rows.total() != 1)}: "
        f"{rows['accepted']:,} accepted, {(_pages_to_check if of_pages else _rejected)(tally)}"
        + f", {rows['error']:,} unreadable" * bool(rows["error"])
        + f". Rule: {reader.description}."
    )
    if skipped:
        console.say(f"Skipped {skipped:,} empty or separator page{'s' * (skipped != 1)}.")
    if count := tally.kinds["incomplete"]:
        console.say(
            f"{count:,} incomplete, the first at {tally.examples['incomplete'].title}: a page is"
            " missing or doubled there, so the pages near it cannot be paired with certainty."
        )
    for line in () if of_pages else advice(tally, reader, given):
        console.say(line)
    console.caution(*cautions(tally, reader, given))
    if tally.changed_by_excel:
        console.say(
            f"Excel would change labels such as '{tally.changed_by_excel}' on opening this CSV;"
            " -o NAME.xlsx keeps them as they are."
        )
    if tally.review and not rows["rejected"]:
        console.say(f"Nothing was rejected, so {tally.review.path} has nothing to check.")
    elif tally.review:
        what = "fields" if of_pages else "images"
        console.say(f"Open {tally.review.path} in a browser to check the rejected {what}.")


def _rejected(tally: Tally) -> str:
    kinds = tally.kinds
    reasons = [
        f"{kinds[why]:,} {why}" for why in ("ambiguous", "unfamiliar", "blank") if kinds[why]
    ]
    return f"{tally.rows['rejected']:,} rejected" + f" ({', '.join(reasons)})" * bool(reasons)


def _pages_to_check(tally: Tally) -> str:
    others, fields = tally.kinds["unfamiliar"], tally.fields
    return (
        f"{tally.rows['rejected'] - others:,} to check"
        f" ({fields['rejected']:,} of {fields.total():,} fields)"
        + f", {others:,} not this form"
        * bool(others)
    )
