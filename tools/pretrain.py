"""Rebuild the shipped networks from drawn scenes.

python -m tools.pretrain DATA [characters] [lines] [--effort SHARE] [--further]
"""

from functools import partial

import numpy as np

from ocrpipe.fields.network import BOX, FIRST_LABELS, Strip, training_steps
from ocrpipe.nets import pretrained
from ocrpipe.nets.descent import minibatches
from ocrpipe.nets.losses import cross_entropy
from ocrpipe.nets.network import Layer, Network, dense
from ocrpipe.nets.pretrained import Labelled, as_input
from ocrpipe.nets.training import Batch, Schedule, train
from ocrpipe.normalize.jitter import Jitter
from ocrpipe.parallel import using_cores
from ocrpipe.planes import Planes
from tools.data_sets import argument_parser
from tools.hands import Hands
from tools.scene_pools import character_views, line_strips

TRUNK = [
    Layer(1, 32, pool=(2, 2)),
    Layer(32, 64, pool=(2, 2)),
    Layer(64, 64),
    Layer(64, 128, pool=(2, 2)),
    Layer(128, 128, pool=(2, 2)),
]
CHARACTERS = {
    "digits": 36,
    "upper": 15,
    "lower": 11,
    "arabic": 7,
    "other_scripts": 17,
    "numbers": 5,
    "absent": 9,
}
LINES = {"digits": 32, "pen_digits": 20, "codes": 30, "upper": 5, "lower": 7, "alphanumeric": 6}
CHARACTER_SCENES, CHARACTER_STEPS = 360_000, 11_000
LINE_SCENES, LINE_STEPS, LAST_STEPS = 200_000, 15_000, 9_000
LINE_BATCH = (2, 16)

# Scenes vary by themselves; this only keeps a second pass from seeing the same pixels.
CHARACTER_JITTER = Jitter(shift=0.04, rotation=4, shear=0.08, stretch=0.08, elastic=0.012)
LINE_JITTER = Jitter(shift=0.025, rotation=1.5, shear=0.12, stretch=0.05, elastic=0.018)


def character_network(views: Planes, names: list[str], steps: int) -> Labelled:
    rng, (labels, y) = np.random.default_rng(0), np.unique(names, return_inverse=True)

    def batch(rows: np.ndarray, seed: int) -> Batch:
        varied = CHARACTER_JITTER.vary(views.take(rows).stack, np.random.default_rng(seed))
        return Batch(as_input(varied), cross_entropy(y[rows], 0.03))

    updates = (
        [partial(batch, half, int(rng.integers(2**63))) for half in np.split(rows, 2)]
        for rows in minibatches(len(y), 128, steps, rng)
    )
    plan = [*TRUNK, dense(4 * TRUNK[-1].outputs, 256, "all"), dense(256, len(labels))]
    network = train(Network.random(plan, rng), updates, Schedule(steps, 0.005, 0.06))
    return Labelled(network, labels.tolist())


def line_network(strips: list[Strip], characters: Labelled, steps: int) -> Labelled:
    """The character network's convolutions, which now keep the width, and two along the line."""
    written = {symbol for strip in strips for symbol in strip.symbols}
    labels = [*FIRST_LABELS, *sorted(written - set(FIRST_LABELS))]
    trunk = [*TRUNK[:3], *(layer._replace(pool=(2, 1)) for layer in TRUNK[3:])]
    along = [Layer(2 * TRUNK[-1].outputs, 192, (1, 3), gathers="rows"), Layer(192, 192, (1, 7))]
    fresh = Network.random([*along, dense(192, len(labels) + BOX)], np.random.default_rng(0))
    network = Network(
        [*trunk, *fresh.plan], [*characters.network.blocks[: len(trunk)], *fresh.blocks]
    )
    return trained_on_lines(Labelled(network, labels), strips, Schedule(steps, 0.003))


def trained_on_lines(start: Labelled, strips: list[Strip], schedule: Schedule) -> Labelled:
    rng = np.random.default_rng(schedule.steps)
    updates = training_steps(strips, start.labels, LINE_JITTER, LINE_BATCH, rng)
    sample = next(updates)[0]().maps
    return Labelled(train(start.network, updates, schedule, sample), start.labels).rounded()


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("names", nargs="*", default=["characters", "lines"], metavar="NAME")
    parser.add_argument("--effort", type=float, default=1.0, help="a share of the usual work")
    parser.add_argument(
        "--further", action="store_true", help="only the last round, on the shipped line network"
    )
    options = parser.parse_args()
    hands, effort = Hands(options.data), options.effort
    if "characters" in options.names:
        pool = character_views(hands, CHARACTERS, int(effort * CHARACTER_SCENES))
        with using_cores(None):
            network = character_network(*pool, int(effort * CHARACTER_STEPS))
        network.save(pretrained.FOLDER / "characters.safetensors")
    if "lines" in options.names:
        strips = line_strips(hands, LINES, int(effort * LINE_SCENES))
        with using_cores(None):
            if options.further:
                network = pretrained.shipped("lines")
            else:
                start = pretrained.shipped("characters")
                network = line_network(strips, start, int(effort * LINE_STEPS))
            network = trained_on_lines(network, strips, Schedule(int(effort * LAST_STEPS), 0.0015))
        network.save(pretrained.FOLDER / "lines.safetensors")


if __name__ == "__main__":
    main()
