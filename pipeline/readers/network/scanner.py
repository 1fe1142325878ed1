"""Running a trained network over many views, as quickly as this machine can."""

from collections.abc import Callable, Sequence
from functools import partial

import torch
from torch import Tensor

from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.weights import Int8Stack, Unit, in_int8

from .net import StringNet, Strip, fill_strips, make_strip

# One width for every strip: torch then takes one code path, whatever the batch.
_STRIP_FRAMES = 256


class Scanner:
    """The network is given up to it, and cannot be trained afterwards."""

    def __init__(self, net: StringNet) -> None:
        self._net = quickest(net)

    def frames(self, views: Sequence[Gray]) -> list[Floats]:
        """For each view, the probabilities (frames, labels)."""
        frames = []
        for run in fill_strips(views, _STRIP_FRAMES):
            strip = make_strip(views[run], _STRIP_FRAMES)
            with torch.inference_mode():
                probabilities = self._net(strip).exp().contiguous().cpu().numpy()
            frames += [probabilities[a:b] for a, b in strip.spans]
        return frames


def quickest(net: StringNet) -> Callable[[Strip], Tensor]:
    """The network in 8-bit integers where that works, or else frozen."""
    layers: list = [*net.eval().layers]
    stack = in_int8(
        [Unit(layer.conv, layer.norm, layer.residual) for layer in layers], net.head, net.height
    )
    return net.freeze() if stack is None else partial(_in_integers, stack)


def _in_integers(stack: Int8Stack, strip: Strip) -> Tensor:
    features = strip.pixels.mul(255).round_().to(torch.uint8)
    gutters = (strip.inside[0, 0, 0] == 0).nonzero()[:, 0].numpy()
    for layer in stack.layers:
        features = layer(features)
        by_frame = features[0].permute(1, 2, 0).numpy()
        by_frame.reshape(len(by_frame), strip.inside.shape[3], -1)[:, gutters] = 0
    return stack.logits(features[0, :, 0].T).log_softmax(1)
