"""`ocrpipe.nets` against PyTorch, for values and for the speed of training, on the same cores.

python -m benchmarks.nets
"""

import itertools
import time
from functools import partial

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from benchmarks.common import print_table
from ocrpipe.nets.ctc import ctc_gradient
from ocrpipe.nets.losses import cross_entropy
from ocrpipe.nets.network import Network
from ocrpipe.nets.pretrained import shipped
from ocrpipe.nets.training import Minibatch, Schedule, gradients, train, unfolded
from ocrpipe.runtime.parallel import available_cores, using_cores

SHAPES = {"characters": (128, 32, 32, 1), "lines": (32, 32, 128, 1)}
STEPS, TURNS = 12, 3


class Twin(nn.Module):
    """The same layers, with the same weights."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.plan, self.given = network.plan, nn.ParameterList()
        for number, values in enumerate(unfolded(network)):
            if values.ndim == 2:
                layer = self.plan[number // 3]
                values = values.reshape(*layer.window, layer.inputs, -1).transpose(3, 2, 0, 1)
            self.given.append(torch.tensor(values))

    def forward(self, maps: torch.Tensor) -> torch.Tensor:
        for number, layer in enumerate(self.plan):
            if layer.gathers == "rows":
                maps = maps.transpose(1, 2).flatten(1, 2)[:, :, None]
            elif layer.gathers == "all":
                maps = maps.permute(0, 2, 3, 1).flatten(1)[..., None, None]
            maps = functional.conv2d(maps, self.given[3 * number], padding="same")
            maps = functional.max_pool2d(maps, layer.pool) if layer.pool != (1, 1) else maps
            if number < len(self.plan) - 1:
                gain, shift = self.given[3 * number + 1], self.given[3 * number + 2]
                maps = functional.batch_norm(maps, None, None, gain, shift, True).relu()
        return maps.permute(0, 2, 3, 1)[:, 0].float() + self.given[-1]


def compare(name: str) -> list[str]:
    rng, lines = np.random.default_rng(0), name == "lines"
    network = Network.random(shipped(name).network.plan, rng)
    maps = rng.standard_normal(SHAPES[name], np.float32)
    truth = rng.integers(1, 10, (len(maps), 6 if lines else 1))
    twin = Twin(network).to(memory_format=torch.channels_last)

    def batch(rows: slice) -> Minibatch:
        if lines:
            return Minibatch(maps[rows], lambda out: ctc_gradient(out[:, 0], list(truth[rows]))[0])
        return Minibatch(maps[rows], cross_entropy(truth[rows, 0], 0))

    def their_loss(rounded: bool = False) -> torch.Tensor:
        with torch.autocast("cpu", enabled=rounded):
            logits, wanted = twin(torch.tensor(maps).permute(0, 3, 1, 2)), torch.tensor(truth)
        if not lines:
            return functional.cross_entropy(logits[:, 0], wanted[:, 0])
        lengths = [logits.shape[1]] * len(maps), [truth.shape[1]] * len(maps)
        probabilities = logits.log_softmax(2).transpose(0, 1)
        return functional.ctc_loss(probabilities, wanted, *lengths, reduction="sum") / len(maps)

    their_loss().backward()
    ours, _ = gradients(network.plan, unfolded(network), batch(slice(None)), rough=False)
    gaps = []
    for mine, parameter in zip(ours, twin.given, strict=True):
        theirs = parameter.grad.permute(2, 3, 1, 0) if mine.ndim == 2 else parameter.grad
        theirs = theirs.numpy().reshape(mine.shape)
        gaps.append(np.linalg.norm(mine - theirs) / np.linalg.norm(theirs))

    def train_ours() -> None:
        halves = [partial(batch, slice(first, None, 2)) for first in range(2)]
        with using_cores(None):
            train(network, itertools.repeat(halves), Schedule(STEPS, 1e-3))

    def train_theirs(rounded: bool) -> None:
        optimizer = torch.optim.AdamW(twin.parameters())
        for _ in range(STEPS):
            optimizer.zero_grad()
            their_loss(rounded).backward()
            optimizer.step()

    contenders = train_ours, partial(train_theirs, False), partial(train_theirs, True)
    best = np.min([list(map(_seconds, contenders)) for _ in range(TURNS)], axis=0)
    speeds = f"{STEPS * len(maps) / best[0]:,.0f}", *(f"{each / best[0]:.2f}" for each in best[1:])
    return [name, f"{max(gaps):.0e}", *speeds]


def _seconds(work: partial) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


if __name__ == "__main__":
    torch.set_num_threads(available_cores())
    header = ["network", "largest relative gap between gradients", "samples a second"]
    print_table([*header, "times PyTorch's", "with its bfloat16 autocast"], map(compare, SHAPES))
