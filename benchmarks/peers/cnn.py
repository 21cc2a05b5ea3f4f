"""The two convolutional networks that ocrpipe is measured against: PyTorch, then ONNX Runtime."""

import io
import math
import warnings
from collections.abc import Callable

import numpy as np
import onnxruntime
import torch
from PIL import Image
from torch import nn
from torch.nn import functional

BATCH = 128
FEWEST_SHOWN = 400_000  # twelve epochs of a small set would leave the network undertrained
LARGEST_SIDE = 40
CROPPED_SHARE = 20 / 28  # of the side, as in MNIST


def tuned(side: int, classes: int) -> nn.Module:
    def block(inputs: int, outputs: int) -> list[nn.Module]:
        convolution = nn.Conv2d(inputs, outputs, 5, padding=2)
        return [convolution, nn.MaxPool2d(2), nn.BatchNorm2d(outputs), nn.ReLU()]

    return nn.Sequential(*block(1, 16), *block(16, 32), *_head(32 * (side // 4) ** 2, classes))


def tutorial(side: int, classes: int) -> nn.Module:
    layers = [nn.Conv2d(1, 32, 3), nn.ReLU(), nn.Conv2d(32, 64, 3), nn.ReLU(), nn.MaxPool2d(2)]
    return nn.Sequential(*layers, *_head(64 * ((side - 4) // 2) ** 2, classes))


def _head(inputs: int, classes: int) -> list[nn.Module]:
    dense = [nn.Linear(inputs, 128), nn.ReLU(), nn.Linear(128, classes)]
    return [nn.Flatten(), *dense]


def _distorted(images: torch.Tensor) -> torch.Tensor:
    def uniform(limit: float) -> torch.Tensor:
        return (torch.rand(len(images)) * 2 - 1) * limit

    angle, scale = uniform(math.radians(12)), 1 + uniform(0.12)
    cos, sin = scale * angle.cos(), scale * angle.sin()
    rows = [cos, uniform(0.15) - sin, uniform(0.14), sin, cos, uniform(0.14)]
    matrices = torch.stack(rows, dim=1).view(-1, 2, 3)
    grid = functional.affine_grid(matrices, list(images.shape), align_corners=False)
    return functional.grid_sample(images, grid, align_corners=False)


def _cropped(ink: np.ndarray) -> np.ndarray:
    """The ink's bounding box, centred and scaled with its proportions kept."""
    rows, columns = np.nonzero(ink >= ink.max() / 4)
    side = (max(np.ptp(rows), np.ptp(columns)) + 1) / CROPPED_SHARE
    left, top = ((axis.min() + axis.max() + 1 - side) / 2 for axis in (columns, rows))
    box = left, top, left + side, top + side
    image = Image.fromarray(ink)
    return np.asarray(
        image.transform(image.size, Image.Transform.EXTENT, box, Image.Resampling.BICUBIC)
    )


def train(
    name: str, images: np.ndarray, labels: np.ndarray, crop: bool = False
) -> tuple[Callable[[np.ndarray], np.ndarray], int]:
    """Train "tuned" or "tutorial"; return its predictor and its size in bytes.

    `crop` is for characters that fill little of their frame.
    """
    torch.manual_seed(0)
    classes, codes = np.unique(labels, return_inverse=True)
    dark_ink = np.median(images[:100]) > 127

    def prepared(batch: np.ndarray) -> np.ndarray:
        ink = 255 - batch if dark_ink else batch
        ink = np.stack([_cropped(image) for image in ink]) if crop else ink
        ink = ink[:, None].astype(np.float32) / 255
        if ink.shape[-1] <= LARGEST_SIDE:
            return ink
        return functional.adaptive_avg_pool2d(torch.from_numpy(ink), LARGEST_SIDE).numpy()

    inputs, targets = torch.from_numpy(prepared(images)), torch.from_numpy(codes)
    network = (tuned if name == "tuned" else tutorial)(inputs.shape[-1], len(classes))
    network = network.to(memory_format=torch.channels_last)
    epochs = max(12, FEWEST_SHOWN // len(inputs)) if name == "tuned" else 5
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.01)
    steps = epochs * math.ceil(len(inputs) / BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 4e-3, total_steps=steps)
    for _ in range(epochs):
        for chosen in torch.randperm(len(inputs)).split(BATCH):
            batch = _distorted(inputs[chosen]) if name == "tuned" else inputs[chosen]
            optimizer.zero_grad()
            functional.cross_entropy(network(batch), targets[chosen]).backward()
            optimizer.step()
            schedule.step()

    exported = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network.eval(),
            (inputs[:2],),
            exported,
            input_names=["images"],
            dynamic_axes={"images": {0: "batch"}},
            dynamo=False,
        )
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = torch.get_num_threads()
    session = onnxruntime.InferenceSession(exported.getvalue(), options)

    def predict(stack: np.ndarray) -> np.ndarray:
        scores = [
            session.run(None, {"images": prepared(stack[start : start + BATCH])})[0]
            for start in range(0, len(stack), BATCH)
        ]
        return classes[np.concatenate(scores).argmax(axis=1)]

    return predict, len(exported.getvalue())
