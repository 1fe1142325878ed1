"""A small network that marks the middle of each digit in a line, so that they can be counted."""

from functools import partial

import cv2
import numpy as np
import torch
from torch import Tensor, nn

from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.fields import LINE_HEIGHT, LINE_MARGIN, Line
from tallyhand.pipeline.weights import Weights, beside

COLUMNS_A_FRAME = 8
GUTTER = 16
"""Paper on either side of a line, in its own columns."""


class CounterNet(nn.Module):
    """The counting network as it is trained."""

    def __init__(self) -> None:
        super().__init__()
        conv = partial(nn.Conv2d, bias=False)
        convs = [
            conv(1, 16, kernel_size=4, stride=2, padding=1),
            conv(16, 24, kernel_size=3, padding=1),
            conv(24, 48, kernel_size=3, stride=2, padding=1),
            conv(48, 64, kernel_size=3, stride=(2, 1), padding=1),
            conv(64, 96, kernel_size=3, padding=(0, 1)),
            conv(96, 96, kernel_size=(1, 3), padding=(0, 1)),
        ]
        units = (nn.Sequential(c, nn.BatchNorm2d(c.out_channels), nn.ReLU()) for c in convs)
        self.layers = nn.Sequential(*units, nn.Conv2d(96, 11, 1))

    def forward(self, view: Gray) -> Tensor:
        """Logits (frames, 11): the digit whose middle lies in each frame, or none.

        Only the count is used, but naming the digits teaches it where one ends.
        """
        return self.layers(beside(self, torch.as_tensor(view))[None, None] / 255)[0, :, 0].T


class Counter:
    """The counting network as it reads."""

    def __init__(self, weights: Weights) -> None:
        self._net = CounterNet().eval()
        self._net.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})

    def counts(self, line: Line) -> Floats:
        """The expected number of digits, and how many places are likely to hold one."""
        with torch.inference_mode():
            middles = 1 - self._net(counter_view(line)).softmax(1)[:, -1].cpu().numpy()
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
