"""Draw the README's picture: sample digits with what the built-in model says of them.

python -m tools.readme_picture
"""

from matplotlib.figure import Figure

import ocrpipe
from ocrpipe.io.images import read_picture
from tools.data_sets import SAMPLES

PICTURE = SAMPLES.parent / "docs" / "pictures" / "answers.png"


def main() -> None:
    results = ocrpipe.load().recognize(SAMPLES / "test")
    shown = [*results[3::12], min(results, key=lambda result: result.confidence)]
    figure = Figure((0.85 * len(shown), 1.35), layout="constrained")
    for axes, result in zip(figure.subplots(1, len(shown)), shown, strict=True):
        accepted = result.status == "accepted"
        axes.imshow(read_picture(result.path), "gray")
        axes.set(xticks=[], yticks=[])
        caption = f"{result.label if accepted else 'to review'}\n{result.confidence:.3f}"
        axes.set_xlabel(caption, color="black" if accepted else "#c05000")
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main()
