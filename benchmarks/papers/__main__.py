"""Rerun the papers' experiments: python -m benchmarks.papers DATA [EXPERIMENT...]"""

import time
from pathlib import Path

from benchmarks.common import argument_parser
from benchmarks.papers import arabic, glvq, glvq_plane, letters, masks, masks_japanese, mirror
from benchmarks.papers.task import Setting
from ocrpipe.errors import OcrpipeError
from ocrpipe.runtime.parallel import using_cores

EXPERIMENTS = {
    "glvq-plane": glvq_plane.run,
    "glvq-printed": glvq.printed,
    "glvq-digits": glvq.digits,
    "letters": letters.run,
    "arabic": arabic.run,
    "masks": masks.run,
    "masks-japanese": masks_japanese.run,
    "mirror": mirror.run,
}


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("experiments", nargs="*", help=f"of {', '.join(EXPERIMENTS)}; default: all")
    parser.add_argument("--pictures", type=Path, help="a folder for the pictures")
    parser.add_argument("--fonts", type=Path, default=Path("/usr/share/fonts"))
    parser.add_argument("--validate", action="store_true", help="measure on a fifth of train")
    parser.add_argument("--jobs", type=int, help="cores to use; default: all")
    options = parser.parse_args()
    if unknown := set(options.experiments) - set(EXPERIMENTS):
        parser.error(f"unknown experiment {', '.join(unknown)}; there are {', '.join(EXPERIMENTS)}")
    if options.pictures:
        options.pictures.mkdir(parents=True, exist_ok=True)
    setting = Setting(options.data, options.fonts, options.pictures, options.validate)
    for name in options.experiments or EXPERIMENTS:
        print(f"\n## {name}")
        started = time.process_time()
        try:
            with using_cores(options.jobs):
                EXPERIMENTS[name](setting)
        except OcrpipeError as error:
            raise SystemExit(f"{error}. docs/benchmarks.md lists the data and fonts.") from None
        print(f"\n{time.process_time() - started:.0f} s of processor time", flush=True)


main()
