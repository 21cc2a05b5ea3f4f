"""A scripted person, for piles whose folders are named after their labels."""

import csv
import shutil
from pathlib import Path

SAMPLES = Path(__file__).parents[2] / "sample_images"


def copy_pile(part="train", classes="0123456789", to="pile"):
    for label in classes:
        shutil.copytree(SAMPLES / part / label, Path(to, label))
    return to


def truth_of(path):
    return Path(path).parent.name.replace("junk", "") or None


def work(job, max_error=None, truth=truth_of, pages=None):
    """Returns the batches that were decided."""
    done = []
    for batch in job.batches(max_error):
        batch.decide([truth(each.path) for each in batch.answers])
        done.append(batch)
        if len(done) == pages:
            break
    return done


def paths_in(batches):
    return [each.path for batch in batches for each in batch.answers]


def exported(job):
    job.export("table.csv")
    with open("table.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def wrong_in(rows, truth=truth_of):
    return [row["path"] for row in rows if row["label"] != (truth(row["path"]) or "")]
