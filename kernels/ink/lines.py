"""Where the writing lies in a field, so that it can be scaled to one size."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from tallyhand.kernels.base import Gray, Ints, jit

from .blobs import find_blobs
from .cleaning import FAINTEST_MARK

_STROKE_SHARE = 0.25  # of the darkest ink; chosen on the training strings


class Box(NamedTuple):
    """A rectangle, in pixels."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def joined(self, other: "Box") -> "Box":
        """The least box that holds both."""
        left, top = min(self.left, other.left), min(self.top, other.top)
        return Box(left, top, max(self.right, other.right), max(self.bottom, other.bottom))


def find_lines(writing: Gray, most: int = 3) -> list[Box]:
    """Boxes round the lines of writing in a rule-free ink map, the likeliest first.

    A line is likely when it is heavy and near the middle: what hugs the top or the bottom edge
    tends to be a neighbour's.
    """
    smooth = cv2.blur(writing, (2, 2))
    # Dark print at the edge must not hide faint writing in the middle.
    rows, columns = (side // 7 for side in smooth.shape)
    middle = smooth[rows : smooth.shape[0] - rows, columns : smooth.shape[1] - columns]
    level = max(FAINTEST_MARK, _STROKE_SHARE * int(middle.max()))
    labels, stats = find_blobs(smooth > level)
    return [Box(*map(float, box)) for box in _group_lines(smooth, labels, stats, most)]


@jit
def _group_lines(ink: Gray, labels: Ints, stats: Ints, most: int) -> list[tuple[int, ...]]:
    height, width = ink.shape
    count = len(stats)
    weight = np.zeros(count)
    spread = 0.1 if height < 1.3 * width else 0.05
    for y in range(height):
        central = math.exp(-(((y + 0.5) / height - 0.5) ** 2.0) / spread)
        for x in range(width):
            if labels[y, x]:
                weight[labels[y, x]] += ink[y, x] * central
    left, top = stats[:, 0], stats[:, 1]
    for i in range(1, count):
        # Slivers are the remains of rules, or underlines.
        across, down = stats[i, 2], stats[i, 3]
        weight[i] *= min(1.0, 2.5 * down / across) ** 2.0
        if down > 0.7 * min(height, width) and across < 0.22 * down:
            weight[i] *= 0.1
        if min(left[i] + across, width - left[i]) < 0.22 * min(height, width):
            weight[i] *= 0.15
        if stats[i, 4] < 4:
            weight[i] = 0

    boxes: list[tuple[int, ...]] = []
    first = 0.0
    for _ in range(most):
        seed = 0
        for i in range(count):  # argmax takes numba a second to compile
            seed = i if weight[i] > weight[seed] else seed
        if weight[seed] <= 0.05 * first:
            break
        first = max(first, weight[seed])
        heaviest = weight[seed]
        x0, y0 = left[seed], top[seed]
        x1, y1 = x0 + stats[seed, 2], y0 + stats[seed, 3]
        weight[seed] = 0
        for _ in range(3):
            for i in range(count):
                if weight[i] < 0.02 * heaviest:
                    continue
                right, bottom = left[i] + stats[i, 2], top[i] + stats[i, 3]
                overlap = min(y1, bottom) - max(y0, top[i])
                gap = max(left[i] - x1, x0 - right)
                beside = overlap >= 0.4 * min(y1 - y0, stats[i, 3])
                broken = overlap > -0.12 * (y1 - y0) and gap < 0 and 0 < top[i] < bottom < height
                if not (beside or broken):
                    continue
                substantial = weight[i] > 0.12 * heaviest
                if substantial or gap < y1 - y0:
                    x0, x1 = min(x0, left[i]), max(x1, right)
                    if substantial:
                        y0, y1 = min(y0, top[i]), max(y1, bottom)
                    weight[i] = 0
        boxes.append((x0, y0, x1, y1))
    return boxes
