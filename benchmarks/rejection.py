"""Whether the promised error rate, the confidence and the unfamiliar test hold up.

python -m benchmarks.rejection DATA [--parts promise splits simulated writers ...]
"""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from scipy.stats import binom

import ocrpipe
from benchmarks import junk
from benchmarks.cheques import cheque_digits
from benchmarks.common import argument_parser, load, print_table, split
from ocrpipe.characters.branches import Predictor
from ocrpipe.reject.confidence import distance_limit_for
from ocrpipe.reject.held_out import HeldOut
from ocrpipe.reject.ink_confidence import InkConfidence
from ocrpipe.reject.rules import Rule, Threshold
from ocrpipe.synth import Specimens
from tools import fonts

Rows = Iterator[list[str]]
RATES = (0.002, 0.005, 0.01, 0.02)


def promise(folder: Path) -> Rows:
    yield ["`digits` on", "rule", "rejected", "wrong among accepted"]
    mnist = load(folder, "mnist", "test")
    sample, others = split(cheque_digits(folder), folds=2)
    for data, rule, found in [
        ("MNIST's test set", "its own", ocrpipe.evaluate("digits", mnist)),
        ("MNIST's test set", "0.1%", ocrpipe.evaluate("digits", mnist, max_error="0.1%")),
        (
            "half of the cheque digits",
            "3%, not calibrated",
            ocrpipe.evaluate("digits", others, max_error="3%"),
        ),
        (
            "half of the cheque digits",
            "3%, calibrated on the other half",
            ocrpipe.evaluate(ocrpipe.calibrate("digits", sample, max_error="3%"), others),
        ),
    ]:
        yield [data, rule, f"{found.rejection_rate:.2%}", f"{found.error_rate:.3%}"]


def splits(folder: Path, trials: int = 200) -> Rows:
    """A failure is a test half whose error is significantly above the stated rate."""
    yield ["`nist-upper`: rate", f"failures in {trials}", "mean error", "mean rejected"]
    model = ocrpipe.train(load(folder, "nist-upper", "train"))
    test = load(folder, "nist-upper", "test")
    planes = model.pipeline.ink.transform(test.images)
    evidence, y = (
        Predictor(model).predict_planes(planes),
        np.searchsorted(model.labels, test.labels),
    )
    logits, distances = evidence.logits, evidence.novelty
    right = logits.argmax(axis=1) == y
    rng, outcomes = np.random.default_rng(0), {rate: [] for rate in RATES}
    for _ in range(trials):
        # These are the steps of `calibrate`, on scores that are computed once.
        first, second = np.array_split(rng.permutation(len(y)), 2)
        confidence = model.ink_confidence.confidence.refit(logits[first], right[first])
        of_ink = InkConfidence(confidence, distance_limit_for(distances[first]))
        answers = of_ink.held_out(logits[first], distances[first], y[first], True, None)
        probabilities = confidence.probabilities(logits[second]).max(axis=1)
        for rate in RATES:
            threshold = answers.threshold(Rule("max_error", rate))
            accepted = threshold.accepts(probabilities, of_ink.novelty(distances[second]))
            errors, count = int((accepted & ~right[second]).sum()), int(accepted.sum())
            failed = binom.sf(errors - 1, count, threshold.max_error or 1) < 0.05
            outcomes[rate].append((failed, errors / count, 1 - accepted.mean()))
    for rate, found in outcomes.items():
        failed, error, rejected = np.mean(found, axis=0)
        yield [f"{rate:.1%}", f"{failed * trials:.0f}", f"{error:.2%}", f"{rejected:.1%}"]


def simulated(_folder: Path, trials: int = 1000, samples: int = 6000) -> Rows:
    """Each trial is judged against the rate that it states, which after a warning is higher.

    Flat, just above the rate, is the worst case: every threshold that passes is a miss.
    """
    yield ["simulated: true error", "rate", "warned", f"above the stated rate, of {trials:,}"]
    rng = np.random.default_rng(0)
    for flat, rate in product((False, True), RATES):
        outcomes = []
        for _ in range(trials):
            confidence = rng.uniform(0.9, 1, samples).astype(np.float32)
            right = rng.random(samples) > (1.001 * rate if flat else 1 - confidence)
            answers = HeldOut(confidence, right, 0 * confidence, True)
            threshold = answers.threshold(Rule("max_error", rate))
            error = 1.001 * rate if flat else (1 - threshold.min_confidence) / 2
            outcomes.append((bool(threshold.warning), _misses(threshold, error)))
        shares = (f"{share:.1%}" for share in np.mean(outcomes, axis=0))
        yield ["flat" if flat else "1 - confidence", f"{rate:.1%}", *shares]


def writers(folder: Path, trials: int = 400) -> Rows:
    """A test set's writers are the population, so a threshold's true error is known."""
    figures = ["missed", "rejected", "median stated rate"]
    yield ["`glvq` on", "rate", "writers", *(f"as if independent: {n}" for n in figures), *figures]
    rng = np.random.default_rng(0)
    for name, rate in (("nist-digits", 0.001), ("nist-upper", 0.01), ("nist-lower", 0.05)):
        model = ocrpipe.train(load(folder, name, "train"), "glvq")
        test = load(folder, name, "test")
        everyone = ocrpipe.calibrate(model, test).calibration.held_out
        assert len(everyone) == len(test), "an image was blank, so the writers do not line up"
        own = [np.flatnonzero(np.array(test.writers) == who) for who in sorted(set(test.writers))]
        for count in (12, 100):
            outcomes = []
            for _ in range(trials):
                drawn = [own[who] for who in rng.integers(len(own), size=count)]
                rows = np.concatenate(drawn)
                sample = everyone.confidence[rows], everyone.right[rows], everyone.novelty[rows]
                for known in (None, np.repeat(np.arange(count), list(map(len, drawn)))):
                    threshold = HeldOut(*sample, True, known).threshold(Rule("max_error", rate))
                    rejected, error = everyone.outcome(threshold)
                    outcomes.append((_misses(threshold, error), rejected, threshold.max_error or 1))
            row = [f"`{name}`", f"{rate:.1%}", str(count)]
            for missed, rejected, stated in np.reshape(outcomes, (trials, 2, 3)).transpose(1, 2, 0):
                row += [
                    f"{missed.mean():.1%}",
                    f"{rejected.mean():.1%}",
                    f"{np.median(stated):.2%}",
                ]
            yield row


def _misses(threshold: Threshold, true_error: float) -> bool:
    return threshold.max_error is not None and true_error > threshold.max_error


def calibration(folder: Path) -> Rows:
    sets = ["mnist", "nist-upper", "nist-lower", "ahcd", "hmbd"]
    yield ["expected calibration error", *sets]
    for pipeline in ("default", "glvq", "digits-mirror"):
        row = [f"`{pipeline}`"]
        for name in sets[:1] if pipeline == "digits-mirror" else sets:
            model = ocrpipe.train(load(folder, name, "train"), pipeline)
            row.append(
                f"{ocrpipe.evaluate(model, load(folder, name, 'test')).calibration_error:.2%}"
            )
        yield row


def no_digits(folder: Path, count: int = 1000) -> Rows:
    yield ["not a digit", "accepted by `digits`", "called unfamiliar"]
    rng, model = np.random.default_rng(0), ocrpipe.load("digits")
    mnist, arabic = load(folder, "mnist", "test"), load(folder, "ahcd", "test")
    # Alef, heh, waw, dal and others look like digits; the rest are also counted apart.
    unlike = np.flatnonzero(np.isin(arabic.labels, list("بتثسشصضظفقكي")))
    faces = fonts.find({"fonts-noto-cjk": "NotoS*CJK-Regular.ttc"})
    kanji = Specimens(faces, [chr(code) for code in range(0x4F11, 0x9F00, 41)], 1).dataset()
    faces = fonts.find({"fonts-noto-core": "NotoS*Devanagari-*.ttf"})
    devanagari = Specimens(faces, "अआकखगघचछजझञणतथधनपफबभमयलवशषस", 5).dataset()
    for kind, images in {
        "empty paper": [junk.empty_paper(rng) for _ in range(count)],
        "scribbles": [junk.scribble(rng) for _ in range(count)],
        "crossings-out": [junk.crossed_out(255 - image, rng) for image in mnist.images[:count]],
        "noise": [junk.noise(rng) for _ in range(count)],
        "handwritten Arabic, all 28 letters": arabic.images,
        "the 12 of them least like digits": arabic.take(unlike).images,
        "printed Chinese": kanji.images,
        "printed Devanagari": devanagari.images,
    }.items():
        reasons = np.array([result.reason for result in model.recognize(images)])
        yield [kind, f"{np.mean(reasons == ''):.1%}", f"{np.mean(reasons == 'unfamiliar'):.1%}"]


PARTS = {
    part.__name__: part for part in (promise, splits, simulated, writers, calibration, no_digits)
}

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    for part in options.parts:
        rows = PARTS[part](options.data)
        print_table(next(rows), rows)
