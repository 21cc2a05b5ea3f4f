"""Rebuild the shipped networks from drawn scenes. A run that was stopped goes on where it was.

python -m tools.pretrain DATA [characters] [lines] [--effort SHARE]
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ocrpipe.fields.network import BOX, FIRST_LABELS, training_steps
from ocrpipe.nets import pretrained
from ocrpipe.nets.descent import minibatches
from ocrpipe.nets.losses import cross_entropy
from ocrpipe.nets.network import Layer, Network, dense
from ocrpipe.nets.pretrained import LabelledNetwork, as_input
from ocrpipe.nets.training import Minibatch, Schedule, Update
from ocrpipe.normalize.jitter import Jitter
from ocrpipe.runtime.parallel import using_cores
from tools.data_sets import argument_parser
from tools.muon import Muon
from tools.rounds import train_in_rounds
from tools.scenes.pools import Mix, character_labels, character_views, line_samples
from tools.scenes.sources import GlyphSources
from tools.scenes.texts import SYMBOLS

TRUNK = [
    Layer(1, 32, pool=(2, 2)),
    Layer(32, 64, pool=(2, 2)),
    Layer(64, 64),
    Layer(64, 128, pool=(2, 2)),
    Layer(128, 128, pool=(2, 2)),
]
ALONG = [
    Layer(2 * TRUNK[-1].outputs, 192, (1, 3), gathers="rows"),
    Layer(192, 192, (1, 5)),
    Layer(192, 192, (1, 7)),
]
CHARACTERS = {
    "digits": 36,
    "upper": 15,
    "lower": 11,
    "accented_upper": 2,
    "accented_lower": 1.5,
    "arabic": 7,
    "other_scripts": 15,
    "numbers": 4,
    "absent": 9,
}
LINES = {
    "written_number": 30,
    "written_capitals": 13,
    "written_words": 4,
    "written_code": 3.5,
    "real_words": 2,
    "printed_number": 17,
    "printed_words": 5,
    "printed_code": 8.5,
    "display": 9,
    "nothing": 2.5,
    "unreadable": 3,
    "lost_in_a_cell": 2.5,
}
CHARACTER_ROUNDS, CHARACTERS_A_ROUND, CHARACTER_BATCH = 8, 64_000, (2, 128)
LINE_ROUNDS, LINES_A_ROUND, LINE_BATCH = 20, 30_000, (2, 24)
CHARACTER_PASSES, LINE_PASSES = 3, 2

# Scenes vary by themselves; this only keeps a second pass from seeing the same pixels.
CHARACTER_JITTER = Jitter(shift=0.04, rotation=4, shear=0.08, stretch=0.08, elastic=0.012)
LINE_JITTER = Jitter(shift=0.025, rotation=1.5, shear=0.12, stretch=0.05, elastic=0.018)


def character_network(sources: GlyphSources, rounds: int) -> LabelledNetwork:
    labels, size = character_labels(sources, CHARACTERS), np.prod(CHARACTER_BATCH)

    def updates_of(round: int) -> Iterator[Update]:
        views, names = character_views(sources, CHARACTERS, CHARACTERS_A_ROUND, round)
        rng, y = np.random.default_rng(round), np.searchsorted(labels, names)

        def batch(rows: np.ndarray, seed: int) -> Minibatch:
            varied = CHARACTER_JITTER.vary(views.take(rows).stack, np.random.default_rng(seed))
            return Minibatch(as_input(varied), cross_entropy(y[rows], 0.03))

        for rows in minibatches(len(y), size, 2**62, rng):
            parts = np.split(rows, CHARACTER_BATCH[0])
            yield [partial(batch, part, int(rng.integers(2**63))) for part in parts]

    plan = [*TRUNK, dense(4 * TRUNK[-1].outputs, 256, "all"), dense(256, len(labels))]
    steps = rounds * CHARACTER_PASSES * CHARACTERS_A_ROUND // size
    schedule = Schedule(steps, 0.008, 0.06, description="characters", optimizer=Muon)
    start = Network.random(plan, np.random.default_rng(0))
    return LabelledNetwork(train_in_rounds(start, updates_of, rounds, schedule), labels)


def untrained_lines(characters: LabelledNetwork) -> LabelledNetwork:
    """The character network's convolutions, which now keep the width, and three along the line."""
    labels = [*FIRST_LABELS, *SYMBOLS]
    trunk = [*TRUNK[:3], *(layer._replace(pool=(2, 1)) for layer in TRUNK[3:])]
    fresh = Network.random([*ALONG, dense(192, len(labels) + BOX)], np.random.default_rng(0))
    blocks = [*characters.network.blocks[: len(trunk)], *fresh.blocks]
    return LabelledNetwork(Network([*trunk, *fresh.plan], blocks), labels)


def trained_on_lines(
    start: LabelledNetwork,
    sources: GlyphSources,
    mix: Mix,
    rounds: int,
    rate: float,
    name: str,
    fixed_rounds: int = 0,
) -> LabelledNetwork:
    def updates_of(round: int) -> Iterator[Update]:
        samples, rng = (
            line_samples(sources, mix, LINES_A_ROUND, round),
            np.random.default_rng(round),
        )
        return training_steps(samples, start.labels, LINE_JITTER, LINE_BATCH, rng)

    steps = rounds * LINE_PASSES * LINES_A_ROUND // np.prod(LINE_BATCH)
    schedule = Schedule(steps, rate, description=name, optimizer=Muon)
    network = train_in_rounds(start.network, updates_of, rounds, schedule, True, fixed_rounds)
    return LabelledNetwork(network, start.labels).rounded()


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("names", nargs="*", default=["characters", "lines"], metavar="NAME")
    parser.add_argument("--effort", type=float, default=1.0, help="a share of the usual work")
    options = parser.parse_args()
    sources, effort = GlyphSources(options.data), options.effort
    with using_cores(None):
        if "characters" in options.names:
            network = character_network(sources, max(round(effort * CHARACTER_ROUNDS), 1))
            network.save(pretrained.FOLDER / "characters.safetensors")
        if "lines" in options.names:
            start, rounds = (
                untrained_lines(pretrained.shipped("characters")),
                round(effort * LINE_ROUNDS),
            )
            network = trained_on_lines(start, sources, LINES, max(rounds, 1), 0.004, "lines")
            network.save(pretrained.FOLDER / "lines.safetensors")


if __name__ == "__main__":
    main()
