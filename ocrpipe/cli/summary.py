"""What `ocrpipe recognize` says once it is done."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from ocrpipe import progress
from ocrpipe.cli import console
from ocrpipe.cli.advice import advice
from ocrpipe.io.tables import changed_by_excel
from ocrpipe.results import Result

if TYPE_CHECKING:
    from ocrpipe.pipeline.reader import Reader
    from ocrpipe.report.review import ReviewPage


class Tally:
    """Sees every result of a run, for the summary and the review page."""

    def __init__(self, page: "ReviewPage | None", csv_file: bool = False) -> None:
        self.counts: Counter[str] = Counter()
        self.examples: dict[str, Result] = {}
        self.page = page
        self.changed_by_excel = ""  # the first such label in a CSV file
        self.lost_marks: Result | None = None  # the first whose label lacks some of its text
        self._csv_file = csv_file

    def add(self, result: Result) -> None:
        self.counts[result.status] += 1
        if result.status == "rejected":
            self.counts[result.reason] += 1
            self.counts["several"] += result.several
            self.examples.setdefault("rejected", result)
        elif result.status == "error" and result.path.lower().endswith((".yaml", ".yml")):
            self.examples.setdefault("template", result)
        elif result.text and result.text != result.label:
            self.counts["lost marks"] += 1
            self.lost_marks = self.lost_marks or result
        if self._csv_file and not self.changed_by_excel:
            texts = result.label, result.text or ""
            self.changed_by_excel = next(filter(changed_by_excel, texts), "")
        if self.page:
            self.page.add(result)

    def watch(self, results: Iterable[Result]) -> Iterator[Result]:
        with progress.task("Recognizing") as advance:
            for count, result in enumerate(results, 1):
                self.add(result)
                if count % 64 == 0:
                    advance(64)
                yield result


def summarize(tally: Tally, reader: "Reader") -> None:
    counts = tally.counts
    total = counts["accepted"] + counts["rejected"] + counts["error"]
    reasons = [
        f"{counts[why]:,} {why}" for why in ("ambiguous", "unfamiliar", "blank") if counts[why]
    ]
    console.say(
        f"{total:,} image{'s' * (total != 1)}: {counts['accepted']:,} accepted, "
        f"{counts['rejected']:,} rejected"
        + (f" ({', '.join(reasons)})" if reasons else "")
        + (f", {counts['error']:,} unreadable" if counts["error"] else "")
        + f". Rule: {reader.threshold.description}."
    )
    for line in advice(counts, tally.examples, reader):
        console.say(line)
    if (lost := tally.lost_marks) is not None:
        count = counts["lost marks"]
        console.caution(
            f"{count:,} accepted field{'s' * (count != 1)} lost a sign or separator: {lost.text} "
            f"has the label {lost.label}. The column 'text' keeps them; --punctuation puts them in "
            "the label."
        )
    judged = counts["accepted"] + counts["ambiguous"] + counts["unfamiliar"]
    console.caution(reader.unexpected(judged - counts["accepted"], judged))
    if tally.changed_by_excel:
        console.say(
            f"Excel would change labels such as '{tally.changed_by_excel}' on opening this CSV;"
            " -o NAME.xlsx keeps them as they are."
        )
    if tally.page and not counts["rejected"]:
        console.say(f"Nothing was rejected, so {tally.page.path} has nothing to check.")
    elif tally.page:
        console.say(f"Open {tally.page.path} in a browser to check the rejected images.")
