"""Convolutions in 8-bit integers, which on x86 take about half the time."""

import logging
import platform
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn.utils.fusion import fuse_conv_bn_eval

_DEVIATIONS = 8  # above a channel's mean, its features are clipped
_LARGEST_WEIGHT = 63  # seven bits, or sums overflow on a CPU without VNNI


class Unit(NamedTuple):
    """A convolution, its normalisation, perhaps the input added, and a ReLU."""

    conv: Any
    norm: Any
    residual: bool


class Int8Stack:
    """Each channel has a step of its own, from its normalisation, so no data is needed."""

    def __init__(self, units: Sequence[Unit], head: Any) -> None:
        steps: list = []
        stage: list[Tensor] = []
        for unit in units:
            top = (unit.norm.bias + _DEVIATIONS * unit.norm.weight.abs()).detach().clip(1e-3)
            # A residual layer adds to its input, so the two share their steps.
            stage = [*stage, top] if unit.residual else [top]
            steps.append(None)
            steps[-len(stage) :] = [torch.stack(stage).norm(dim=0) / 255] * len(stage)
        before = [torch.full((2,), 1 / 255), *steps]
        self.layers = [_Int8Layer(*each) for each in zip(units, before, steps, strict=False)]
        self._head = (head.weight[:, :, 0, 0] * steps[-1]).detach().T, head.bias.detach()

    def logits(self, features: Tensor) -> Tensor:
        """Of the last layer's features, (n, channels)."""
        weight, bias = self._head
        return torch.addmm(bias, features.float(), weight)


class _Int8Layer:
    def __init__(self, unit: Unit, step_in: Tensor, step_out: Tensor) -> None:
        conv = fuse_conv_bn_eval(unit.conv, unit.norm)
        weight = conv.weight.detach() * step_in[:, None, None] / step_out[:, None, None, None]
        scale = weight.abs().amax((1, 2, 3)).clip(1e-9) / _LARGEST_WEIGHT
        whole = (weight / scale[:, None, None, None]).round().to(torch.int8)
        shape = [*conv.stride], [*conv.padding], [1, 1], 1
        packed = torch.ops.onednn.qconv_prepack(whole, scale, 1.0, 0, *shape, None)
        self._weights = packed, scale, torch.zeros(len(scale), dtype=torch.long)
        self._rest = conv.bias.detach() / step_out, *shape, 1.0, 0, None
        self._is_residual = unit.residual

    def __call__(self, features: Tensor) -> Tensor:
        convolve, given = torch.ops.onednn.qconv2d_pointwise, (features, 1.0, 0, *self._weights)
        if self._is_residual:
            summed: tuple = 1.0, 0, "sum", 1.0, "relu", [], ""
            return convolve.binary(*given, features.clone(), *self._rest, *summed)
        return convolve(*given, *self._rest, "relu", [], "")


def in_int8(units: Sequence[Unit], head: Any, height: int = 32) -> Int8Stack | None:
    """None on a GPU, on another kind of CPU, and where torch's integer path fails."""
    if head.weight.device.type != "cpu":
        return None
    if platform.machine().lower() not in ("x86_64", "amd64"):
        _say_slow()
        return None
    try:
        with torch.inference_mode():
            stack = Int8Stack(units, head)
            features = torch.zeros(1, height, height, 2, dtype=torch.uint8).permute(0, 3, 1, 2)
            for layer in stack.layers:
                features = layer(features)
    except (AttributeError, RuntimeError):
        _say_slow()
        return None
    return stack


@cache  # once a process
def _say_slow() -> None:
    logging.getLogger("tallyhand").warning(
        "8-bit arithmetic is unavailable on this %s CPU: reading takes about twice as long, and "
        "confidences differ slightly from those of other machines",
        platform.machine(),
    )
