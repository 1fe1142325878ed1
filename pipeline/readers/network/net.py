"""The network: convolutions over a strip of fields, and a label for every fourth column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.fields import FRAME, VIEW_HEIGHT
from tallyhand.pipeline.weights import Int8Stack, Unit, beside, in_int8

from .alphabet import LABEL_COUNT


@dataclass(frozen=True)
class Strip:
    """Views side by side, a frame apart.

    The network empties the gutters after every layer, so each view is read exactly as if it were
    alone, and a batch of mixed widths needs no padding.
    """

    pixels: Tensor
    """(1, 2, HEIGHT, width)"""
    inside: Tensor
    """(1, 1, 1, frames): 1 within a view, 0 in a gutter."""
    spans: list[tuple[int, int]]
    """Each view's first frame, and the one after its last."""


def make_strip(views: Sequence[Gray], width: int) -> Strip:
    pixels = np.zeros((1, VIEW_HEIGHT, width, 2), np.float32)
    inside = torch.zeros(1, 1, 1, width // FRAME)
    spans, start = [], 0
    for view in views:
        stop = start + view.shape[1] // FRAME
        pixels[0, :, start * FRAME : stop * FRAME] = view
        inside[..., start:stop] = 1
        spans.append((start, stop))
        start = stop + 1
    return Strip(torch.from_numpy(pixels).div_(255).permute(0, 3, 1, 2), inside, spans)


def fill_strips(views: Sequence[Gray], width: int) -> list[slice]:
    """Runs of views, in order, that each fit a strip of `width` columns."""
    starts, used = [], width
    for index, view in enumerate(views):
        if used + view.shape[1] > width:
            starts.append(index)
            used = 0
        used += view.shape[1] + FRAME
    return [slice(start, stop) for start, stop in pairwise([*starts, len(views)])]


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

    def __init__(self, channels: Sequence[int]) -> None:
        super().__init__()
        fine, middle, coarse, line = channels
        self.layers = nn.ModuleList(
            [
                _Layer(2, fine, (4, 4), (2, 2)),
                _Layer(fine, fine),
                _Layer(fine, middle, stride=(2, 2)),
                _Layer(middle, middle),
                _Layer(middle, middle),
                _Layer(middle, coarse, stride=(2, 1)),
                _Layer(coarse, coarse),
                _Layer(coarse, line, (VIEW_HEIGHT // 8, 1), padding=(0, 0)),
                *(_Layer(line, line, (1, 3), padding=(0, 1)) for _ in range(3)),
            ]
        )
        self.head = nn.Conv2d(line, LABEL_COUNT, 1)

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


def quickest(net: StringNet) -> Callable[[Strip], Tensor]:
    layers: list = [*net.eval().layers]
    stack = in_int8([Unit(layer.conv, layer.norm, layer.residual) for layer in layers], net.head)
    return net.freeze() if stack is None else partial(_in_integers, stack)


def _in_integers(stack: Int8Stack, strip: Strip) -> Tensor:
    features = strip.pixels.mul(255).round_().to(torch.uint8)
    gutters = (strip.inside[0, 0, 0] == 0).nonzero()[:, 0].numpy()
    for layer in stack.layers:
        features = layer(features)
        by_frame = features[0].permute(1, 2, 0).numpy()
        by_frame.reshape(len(by_frame), strip.inside.shape[3], -1)[:, gutters] = 0
    return stack.logits(features[0, :, 0].T).log_softmax(1)
