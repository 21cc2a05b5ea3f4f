"""Pack labelled images into the .npz file that the benchmarks read.

python -m tools.pack SOURCE... FILE.npz [--side PIXELS]
"""

import argparse
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from ocrpipe.io.datasets import load_dataset
from ocrpipe.io.images import read_picture


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+", metavar="SOURCE")
    parser.add_argument("target", type=Path)
    parser.add_argument("--side", type=int, help="fit each image into a square, on its own paper")
    options = parser.parse_args()
    data = load_dataset(*options.sources)
    greys = [Image.fromarray(read_picture(image)).convert("L") for image in data.images]
    if options.side:
        square = options.side, options.side
        greys = [ImageOps.pad(grey, square, color=int(np.median(grey))) for grey in greys]
    if len({grey.size for grey in greys}) > 1:
        parser.error("the images differ in size; give --side")
    options.target.parent.mkdir(parents=True, exist_ok=True)
    writers = {"writers": data.writers} if data.writers else {}
    np.savez_compressed(options.target, images=np.stack(greys), labels=data.labels, **writers)


if __name__ == "__main__":
    main()
