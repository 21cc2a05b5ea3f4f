"""Write the job that the tests keep for the current format, with the table that it exports.

python -m tools.kept_job
"""

import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import cv2
from typer.testing import CliRunner

from ocrpipe.cli.app import app
from ocrpipe.jobs import answers
from ocrpipe.jobs.audit import widen_audit
from ocrpipe.jobs.file import FORMAT_VERSION, open_job

ROOT = Path(__file__).parents[1]
KEPT = ROOT / "tests" / "cli" / "kept_jobs" / f"format-{FORMAT_VERSION}.db"


def main() -> None:
    if KEPT.exists():
        raise SystemExit(f"{KEPT} stands for users' jobs, and is never written again")
    KEPT.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in ("form.yaml", "blank.png", "pages/4-two-marks.jpg"):
            shutil.copy(ROOT / "sample_images" / "forms" / name, folder)
        page = cv2.imread("4-two-marks.jpg", cv2.IMREAD_GRAYSCALE)
        cv2.imwrite(
            "page.jpg", cv2.resize(page, None, fx=0.7, fy=0.7, interpolation=cv2.INTER_AREA)
        )
        run = CliRunner().invoke
        run(app, ["recognize", "page.jpg", "--form", "form.yaml", "--into", "job.db"])
        with open_job("job.db") as job:
            stored = job.setting("run")
            job.set("run", stored | {"form": stored["form"][:1]})  # without this folder's name
            job.execute("UPDATE places SET file = ?", (b"/scans/page.jpg",))
            widen_audit(job, 4)
            with job.transaction():
                for count, (number, _) in enumerate(answers.find(job, "audit")):
                    answer = answers.answer_in(job, number)
                    answers.record(job, answer, answer["label"] if count else "=7", True, "review")
            job.execute("VACUUM")
        KEPT.with_suffix(".jsonl").write_text(
            run(app, ["export", "job.db", "--format", "jsonl"]).stdout
        )
        shutil.copy("job.db", KEPT)


if __name__ == "__main__":
    main()
