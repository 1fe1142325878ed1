"""Where the writing lies in a field, so that it can be scaled to one size."""

from typing import NamedTuple

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray, Ints, jit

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
    _, labels, stats, _ = cv2.connectedComponentsWithStats((smooth > level).view(np.uint8))
    boxes = _group_lines(smooth, labels, stats, most)
    return [Box(*box) for box in boxes.tolist()]


@jit
def _group_lines(ink: Gray, labels: Ints, stats: Ints, most: int) -> Floats:
    height, width = ink.shape
    count = len(stats)
    weight = np.zeros(count)
    spread = 0.1 if height < 1.3 * width else 0.05
    for y in range(height):
        central = np.exp(-(((y + 0.5) / height - 0.5) ** 2) / spread)
        for x in range(width):
            weight[labels[y, x]] += ink[y, x] * central
    left, top = stats[:, 0], stats[:, 1]
    right, bottom = left + stats[:, 2], top + stats[:, 3]
    for i in range(1, count):
        # Slivers are the remains of rules, or underlines.
        across, down = stats[i, 2], stats[i, 3]
        weight[i] *= min(1.0, 2.5 * down / across) ** 2
        if down > 0.7 * min(height, width) and across < 0.22 * down:
            weight[i] *= 0.1
        if min(right[i], width - left[i]) < 0.22 * min(height, width):
            weight[i] *= 0.15
        if stats[i, 4] < 4:
            weight[i] = 0
    weight[0] = 0

    boxes = np.zeros((most, 4))
    first = 0.0
    for found in range(most):
        seed = np.argmax(weight)
        if weight[seed] <= 0.05 * first:
            return boxes[:found]
        first = max(first, weight[seed])
        heaviest = weight[seed]
        x0, y0, x1, y1 = left[seed], top[seed], right[seed], bottom[seed]
        weight[seed] = 0
        for _ in range(3):
            for i in range(count):
                if weight[i] < 0.02 * heaviest:
                    continue
                overlap = min(y1, bottom[i]) - max(y0, top[i])
                gap = max(left[i] - x1, x0 - right[i])
                beside = overlap >= 0.4 * min(y1 - y0, stats[i, 3])
                broken = overlap > -0.12 * (y1 - y0) and gap < 0 and 0 < top[i] < bottom[i] < height
                if not (beside or broken):
                    continue
                substantial = weight[i] > 0.12 * heaviest
                if substantial or gap < y1 - y0:
                    x0, x1 = min(x0, left[i]), max(x1, right[i])
                    if substantial:
                        y0, y1 = min(y0, top[i]), max(y1, bottom[i])
                    weight[i] = 0
        boxes[found] = (x0, y0, x1, y1)
    return boxes
