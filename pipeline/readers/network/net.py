"""The network: convolutions over a strip of fields, and a label for every fourth column."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.fields import FRAMES_IN_HEIGHT, VIEW_HEIGHT
from tallyhand.pipeline.weights import beside

from .alphabet import LABEL_COUNT
from .files import LINE_LAYERS


@dataclass(frozen=True)
class Strip:
    """Views side by side, a frame apart.

    The network empties the gutters after every layer, so each view is read exactly as if it were
    alone, and a batch of mixed widths needs no padding.
    """

    pixels: Tensor
    """(1, 2, height, width)"""
    inside: Tensor
    """(1, 1, 1, frames): 1 within a view, 0 in a gutter."""
    spans: list[tuple[int, int]]
    """Each view's first frame, and the one after its last."""


def make_strip(views: Sequence[Gray], frames: int) -> Strip:
    """Of views of one height, which must fit into so many frames."""
    frame = len(views[0]) // FRAMES_IN_HEIGHT
    pixels = np.zeros((1, len(views[0]), frames * frame, 2), np.float32)
    inside = torch.zeros(1, 1, 1, frames)
    spans, start = [], 0
    for view in views:
        stop = start + _frames_of(view)
        pixels[0, :, start * frame : stop * frame] = view
        inside[..., start:stop] = 1
        spans.append((start, stop))
        start = stop + 1
    return Strip(torch.from_numpy(pixels).div_(255).permute(0, 3, 1, 2), inside, spans)


def fill_strips(views: Sequence[Gray], frames: int) -> list[slice]:
    """Runs of views, in order, that each fit a strip of so many frames."""
    starts, used = [], frames
    for index, view in enumerate(views):
        if used + _frames_of(view) > frames:
            starts.append(index)
            used = 0
        used += _frames_of(view) + 1
    return [slice(start, stop) for start, stop in pairwise([*starts, len(views)])]


def _frames_of(view: Gray) -> int:
    return view.shape[1] * FRAMES_IN_HEIGHT // len(view)


class _Layer(nn.Module):
    def __init__(
        self,
        inputs: int,
        outputs: int,
        kernel: tuple[int, int] = (3, 3),
        stride: tuple[int, int] = (1, 1),
        padding: tuple[int, int] = (1, 1),
    ) -> None:
        super().__init__()
        self.conv = nn.Conv2d(inputs, outputs, kernel, stride, padding, bias=False)
        self.norm: nn.Module = nn.BatchNorm2d(outputs, momentum=0.05)
        self.residual = inputs == outputs and stride == (1, 1) and any(padding)

    def forward(self, features: Tensor, inside: Tensor) -> Tensor:
        out = self.norm(self.conv(features))
        if self.residual:
            out += features
        return out.mul_(inside.repeat_interleave(out.shape[3] // inside.shape[3], 3)).relu_()


class StringNet(nn.Module):
    """It sees about three digits at once: enough to part them, too few to learn whole values."""

    def __init__(
        self,
        channels: Sequence[int],
        height: int = VIEW_HEIGHT,
        labels: int = LABEL_COUNT,
        line_layers: int = LINE_LAYERS,
    ) -> None:
        super().__init__()
        self.height, step = height, height // 16
        fine, middle, coarse, line = channels
        self.layers = nn.ModuleList(
            [
                _Layer(2, fine, (step + 2, step + 2), (step, step)),
                _Layer(fine, fine),
                _Layer(fine, middle, stride=(2, 2)),
                _Layer(middle, middle),
                _Layer(middle, middle),
                _Layer(middle, coarse, stride=(2, 1)),
                _Layer(coarse, coarse),
                _Layer(coarse, line, (4, 1), padding=(0, 0)),
                *(_Layer(line, line, (1, 3), padding=(0, 1)) for _ in range(line_layers)),
            ]
        )
        self.head = nn.Conv2d(line, labels, 1)

    def forward(self, strip: Strip) -> Tensor:
        """Log probabilities, (frames, labels)."""
        # On a CPU, channels last is the faster order for reading and the slower for training.
        features = beside(self, strip.pixels.contiguous() if self.training else strip.pixels)
        inside = beside(self, strip.inside)
        for layer in self.layers:
            features = layer(features, inside)
        return self.head(features)[0, :, 0].T.log_softmax(1)

    def freeze(self) -> "StringNet":
        """Fold the normalisation into the convolutions, for reading only."""
        self.eval()
        for layer in self.modules():
            if isinstance(layer, _Layer) and isinstance(layer.norm, nn.BatchNorm2d):
                layer.conv, layer.norm = fuse_conv_bn_eval(layer.conv, layer.norm), nn.Identity()
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        return self.requires_grad_(False)
