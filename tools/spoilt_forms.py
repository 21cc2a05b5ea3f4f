"""Drawn forms that are filled in by untidy hands, and then crossed, creased and streaked."""

from typing import Any

import cv2
import numpy as np
from numpy.random import Generator

from ocrpipe.forms.registration.geometry import Box, View
from ocrpipe.io.datasets import Dataset
from ocrpipe.io.images import read_picture
from ocrpipe.runtime.arrays import Bytes, Doubles, Floats
from tools.drawn_forms import Paper

_WIDTH, _HEIGHT, _OPTIONS = 1000, 1300, "ABCD"
_COMB, _LINE, _CHOICE, _SIGNATURE = range(4)
_TICK = [[-0.25, 0], [-0.1, 0.25], [0.25, -0.3]]


class DrawnForm:
    """Stacks of combs, of lines, of choices and of signatures. `entries` are its template's."""

    def __init__(self, rng: Generator, digits: dict[str, list[Floats]]) -> None:
        self._rng, self._digits = rng, digits
        self.blank = Paper(int(rng.integers(2**31)), _WIDTH, _HEIGHT)
        self.entries: dict[str, dict[str, Any]] = {}
        self._stacks: list[list[str]] = []
        self._boxes: dict[str, Box] = {}
        for top in (200, 700):
            for left, kind in zip(
                (70, 380, 690), rng.choice(4, 3, False, [0.28, 0.28, 0.32, 0.12]), strict=True
            ):
                self._add_stack(f"s{len(self._stacks)}_", kind, left, top)

    @staticmethod
    def inks_of(data: Dataset) -> dict[str, list[Floats]]:
        """Tightly framed ink planes by label, from dark digits on light paper."""
        inks: dict[str, list[Floats]] = {}
        for at in np.random.default_rng(0).permutation(len(data))[:3000].tolist():
            ink = 1 - read_picture(data.images[at]) / np.float32(255)
            left, top, width, height = cv2.boundingRect((ink > 0.2).view(np.uint8))
            side = 1.3 * max(width, height)
            middle = left + (width - 1) / 2, top + (height - 1) / 2
            framed = cv2.getRectSubPix(ink / ink.max(), (round(side),) * 2, middle)
            inks.setdefault(data.labels[at], []).append(framed)
        return inks

    def filled(self) -> tuple[Bytes, dict[str, str | None]]:
        """A scan, and its true values. Writing that is crossed out has None."""
        rng, page = self._rng, self.blank.copy()
        pen = {"width": int(rng.integers(1, 4)), "tone": int(rng.uniform(20, 130))}
        truth: dict[str, str | None] = {}
        for stack in self._stacks:
            # Registration may miss a slip among faint bubbles, and their marks are then all off.
            slip = rng.uniform(-1, 1, 2) * rng.permutation([0, rng.random() < 0.06])
            truth |= {name: self._fill(page, name, pen, slip) for name in stack}
        for stack in self._stacks:
            if rng.random() < 0.1:
                self._cross_rows(page, stack, truth, pen)
        for _ in range(rng.integers(4)):
            self._stray_line(page, pen)
        return self._scanned(page.grey), truth

    def _add_stack(self, stem: str, kind: int, left: int, top: int) -> None:
        rng, tone = self._rng, int(self._rng.choice([0, 0, 150]))
        height, cells = int(rng.uniform(32, 58)), int(rng.integers(2, 5))
        pitch = height + (0 if kind == _CHOICE else int(rng.choice([0, 0, 12, 25])))
        names = [f"{stem}{row}" for row in range(1, 420 // pitch + 1)]
        width = int(0.9 * height) * cells if kind == _COMB else 4 * height
        names = names[:2] if kind != _CHOICE and rng.random() < 0.25 else names
        for row, name in enumerate(names):
            self._boxes[name] = box = Box(left, top + row * pitch, width, height)
            self.blank.print(f"{row + 1}.", left - 35, box.centre[1] + 5)
            if kind != _CHOICE:
                self.blank.box(box, cells if kind == _COMB else 1, tone=tone)
                own = {_COMB: {"cells": cells}, _LINE: {}, _SIGNATURE: {"kind": "presence"}}
                self.entries[name] = {"box": list(box)} | own[kind]
        if kind == _CHOICE:
            radius, is_round = int(height * rng.uniform(0.25, 0.36)), rng.random() < 0.5
            whole = Box(left, top, width, pitch * len(names))
            for x, y in (each.centre for each in whole.split(len(_OPTIONS), len(names))):
                if is_round:
                    self.blank.ring(x, y, radius)
                else:
                    self.blank.box((x - radius, y - radius, 2 * radius, 2 * radius))
            entry = {"box": list(whole), "options": _OPTIONS, "rows": len(names)}
            self.entries[f"{names[0]}..{len(names)}"] = entry
        self._stacks.append(names)

    def _fill(self, page: Paper, name: str, pen: dict[str, int], slip: Doubles) -> str:
        rng, box = self._rng, self._boxes[name]
        if name not in self.entries:
            return self._choose(page, box, pen, slip)
        if "kind" in self.entries[name]:
            return self._sign(page, box, pen)
        return "" if rng.random() < 0.3 else self._write(page, name, pen)

    def _choose(self, page: Paper, box: Box, pen: dict[str, int], slip: Doubles) -> str:
        rng, unit = self._rng, box.height
        if rng.random() < 0.06:  # a checker's tick, mostly at a question that was answered
            page.stroke(*(box.corners[1] + unit * (np.array(_TICK) + 0.4)), **pen)
            is_empty = rng.random() < 0.05
        else:
            is_empty = rng.random() < 0.3
        if is_empty:
            return ""
        at = int(rng.integers(len(_OPTIONS)))
        middle = box.split(len(_OPTIONS))[at].centre + rng.normal(0, 0.05 * unit, 2)
        if (style := rng.integers(3)) == 0 or slip.any():
            page.ring(*(middle + unit * slip), int(0.3 * unit), width=-1)
        elif rng.random() < 0.03:  # beside the last option, as if that had no box
            middle = box.centre + np.array([0.5 * box.width + 0.3 * unit, 0])
            page.stroke(*(middle + unit * np.array(_TICK)), **pen)
            return _OPTIONS[-1]
        elif rng.random() < 0.03:  # well off its option, towards the next
            page.stroke(*(middle + unit * np.add(_TICK, (0.45, 0))), **pen)
        elif style == 1:
            page.cross(Box(*middle, 0, 0).grown(unit * rng.uniform(0.2, 0.6)), **pen)
        else:  # a tick, whose tail may reach into the rows above
            tail = rng.lognormal(-0.4, 0.6) * np.array([rng.uniform(0.5, 1.2), -1])
            page.stroke(*(middle + unit * np.array([[-0.2, -0.1], [0, 0.15], tail])), **pen)
        return _OPTIONS[at]

    def _sign(self, page: Paper, box: Box, pen: dict[str, int]) -> str:
        """A scrawl that may be larger than its box, a mere slash, or nothing."""
        rng = self._rng
        if rng.random() < 0.05:  # a piece of the wall, where the paper is bent
            start = box.corners[0] + (rng.uniform(0, 0.5) * box.width, rng.uniform(5, 8))
            page.stroke(start, start + np.array([rng.uniform(30, 80), 0]), width=2, tone=120)
        if rng.random() < 0.45:
            return ""
        turns = 2 if rng.random() < 0.03 else int(rng.integers(6, 16))
        across = np.linspace(-0.35, 0.35, turns) + rng.normal(0, 0.06, turns)
        down = rng.uniform(0.2, 0.7) * rng.uniform(0.3, 1, turns) * (-1) ** np.arange(turns)
        page.stroke(*(box.centre + np.column_stack([across, down]) * box[2:]), **pen)
        return "yes"

    def _write(self, page: Paper, name: str, pen: dict[str, int]) -> str:
        rng, box = self._rng, self._boxes[name]
        cells = self.entries[name].get("cells", 0)
        text = "".join(map(str, rng.integers(10, size=cells or rng.integers(1, 5))))
        size = box.height * rng.uniform(0.8, 1.35)
        top = box.centre[1] - size / 2 + rng.normal(0, 0.08 * box.height)
        if not cells and rng.random() < 0.04:  # after its box, which is left empty
            after = Box(box.left + box.width + 4, box.top, box.height, box.height)
            page.write(text[0], after, rng, 1, self._digits)
            return text[0]
        page.write(text, (box.left, top, box.width, size), rng, cells, self._digits)
        if (
            cells and rng.random() < 0.05
        ):  # one digit more than there are cells, or a checker's tick
            beside = Box(box.left + box.width + 2, box.top, box.width / cells, box.height)
            if rng.random() < 0.5:
                page.stroke(*(beside.centre + box.height * np.array(_TICK)), **pen)
            else:
                page.write(more := str(rng.integers(10)), beside, rng, 1, self._digits)
                text += more
        if rng.random() < 0.06:  # the long tail of a last digit
            start = box.centre + box.height * np.array([rng.uniform(-0.5, 0.5), 0.3])
            page.stroke(start, start + box.height * np.array([-0.3, rng.uniform(0.4, 1.2)]), **pen)
        return text

    def _cross_rows(
        self, page: Paper, stack: list[str], truth: dict[str, str | None], pen: dict[str, int]
    ) -> None:
        """People cross out the rows that they do not need, and now and then some that they used."""
        first = int(self._rng.integers(len(stack) - 1))
        names = stack[first : first + int(self._rng.integers(2, 7))]
        box = Box.around(np.vstack([self._boxes[name].corners for name in names]))
        if is_unused := self._rng.random() < 0.8:
            window = View(Box(0, 0, _WIDTH, _HEIGHT), 1).window(box)
            page.grey[window] = self.blank.grey[window]
        if is_unused or "kind" not in self.entries.get(names[0], {}):
            truth |= {name: "" if is_unused or not truth[name] else None for name in names}
        a, b, c, d = box.corners + self._rng.normal(0, 4, (4, 2))
        for line in ([(a, c), (b, d)], [(b, d)], [(a, b), (b, d), (d, c)])[self._rng.integers(3)]:
            page.stroke(*line, **pen)

    def _stray_line(self, page: Paper, pen: dict[str, int]) -> None:
        """A crease, a streak over a part of the page, or a slip of the pen."""
        rng = self._rng
        start, kind = rng.uniform((0, 150), (_WIDTH, _HEIGHT - 100)), rng.integers(3)
        if kind == 0:
            way = np.array([_WIDTH, rng.normal(0, 20)])
            page.stroke(start - way, start + way, width=2, tone=int(rng.uniform(130, 220)))
        elif kind == 1:
            end = start + np.array([0, rng.choice([-1, 1]) * rng.uniform(200, 900)])
            page.stroke(start, end, width=int(rng.integers(1, 4)), tone=int(rng.uniform(0, 170)))
        else:
            page.stroke(*(start + rng.normal(0, 50, (4, 2)).cumsum(axis=0)), **pen)

    def _scanned(self, grey: Bytes) -> Bytes:
        rng = self._rng
        turn = cv2.getRotationMatrix2D((_WIDTH / 2, _HEIGHT / 2), rng.normal(0, 0.6), 1)
        page = cv2.warpAffine(grey, turn, grey.shape[::-1], borderValue=(255,)).astype(np.float32)
        for left in rng.integers(_WIDTH, size=rng.integers(4)).tolist():
            page[:, left : left + int(rng.integers(1, 7))] *= rng.uniform(0, 0.4)
        page = cv2.GaussianBlur(page, (0, 0), rng.uniform(0.4, 1)) * rng.uniform(0.7, 0.97)
        return np.asarray((page + rng.normal(0, 2, page.shape)).clip(0, 255), np.uint8)
