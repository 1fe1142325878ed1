"""A small network that marks the middle of each digit in a line, so that they can be counted."""

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.fields import LINE_HEIGHT, LINE_MARGIN, Line
from tallyhand.pipeline.weights import Convolutions, Layer, Shape, Weights

COLUMNS_A_FRAME = 8
GUTTER = 16
"""Paper on either side of a line, in its own columns."""
COUNTER_LAYERS = (
    Shape(1, 16, kernel=(4, 4), stride=(2, 2)),
    Shape(16, 24),
    Shape(24, 48, stride=(2, 2)),
    Shape(48, 64, stride=(2, 1)),
    Shape(64, 96, padding=(0, 1)),
    Shape(96, 96, kernel=(1, 3), padding=(0, 1)),
)


class Counter:
    """The counting network as it reads."""

    def __init__(self, weights: Weights) -> None:
        layers = [
            Layer.of(shape, weights, f"layers.{n}.0", f"layers.{n}.1")
            for n, shape in enumerate(COUNTER_LAYERS)
        ]
        head, bias = (weights[f"layers.{len(layers)}.{name}"] for name in ("weight", "bias"))
        self._net = Convolutions(layers, head, bias, in_floats=True)  # one channel gains nothing

    def counts(self, line: Line) -> Floats:
        """The expected number of digits, and how many places are likely to hold one."""
        middles = 1 - self._net(counter_view(line)[None, ..., None])[0, :, -1]
        near = np.convolve(middles, np.ones(3), "same")
        peaks = near[(middles > np.roll(middles, 1)) & (middles >= np.roll(middles, -1))]
        return np.array([middles.sum(), *((peaks > level).sum() for level in (0.25, 0.5, 0.75))])


def counter_view(line: Line) -> Gray:
    """The line at half size, between gutters."""
    after = GUTTER + -line.mask.shape[1] % COLUMNS_A_FRAME
    ink = np.pad(
        line.mask[LINE_MARGIN : LINE_MARGIN + LINE_HEIGHT], ((0, 0), (GUTTER, after))
    ) * np.uint8(255)
    return cv2.resize(ink, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
