"""The network in 8-bit integers, which on x86 takes about half the time."""

import platform
from typing import Any

import torch
from torch import Tensor
from torch.nn.utils.fusion import fuse_conv_bn_eval

from tallyhand.pipeline.readers.network._net import StringNet, Strip

_DEVIATIONS = 8  # above a channel's mean, its features are clipped
_LARGEST_WEIGHT = 63  # seven bits, or sums overflow on a CPU without VNNI


class Int8Net:
    """Each channel has a step of its own, from its normalisation, so no data is needed."""

    def __init__(self, net: StringNet) -> None:
        layers: list = [*net.eval().layers]
        steps: list = []
        stage: list[Tensor] = []
        for layer in layers:
            top = (layer.norm.bias + _DEVIATIONS * layer.norm.weight.abs()).detach().clip(1e-3)
            # A residual layer adds to its input, so the two share their steps.
            stage = [*stage, top] if layer.residual else [top]
            steps.append(None)
            steps[-len(stage) :] = [torch.stack(stage).norm(dim=0) / 255] * len(stage)
        before = [torch.full((2,), 1 / 255), *steps]
        self._layers = [_Int8Layer(*each) for each in zip(layers, before, steps, strict=False)]
        self._head = (net.head.weight[:, :, 0, 0] * steps[-1]).detach().T, net.head.bias.detach()  # type: ignore[union-attr]

    def __call__(self, strip: Strip) -> Tensor:
        features = strip.pixels.mul(255).round_().to(torch.uint8)
        gutters = (strip.inside[0, 0, 0] == 0).nonzero()[:, 0].numpy()
        for layer in self._layers:
            features = layer(features)
            by_frame = features[0].permute(1, 2, 0).numpy()
            by_frame.reshape(len(by_frame), strip.inside.shape[3], -1)[:, gutters] = 0
        weight, bias = self._head
        return torch.addmm(bias, features[0, :, 0].T.float(), weight).log_softmax(1)


class _Int8Layer:
    def __init__(self, layer: Any, step_in: Tensor, step_out: Tensor) -> None:
        conv = fuse_conv_bn_eval(layer.conv, layer.norm)
        weight = conv.weight.detach() * step_in[:, None, None] / step_out[:, None, None, None]
        scale = weight.abs().amax((1, 2, 3)).clip(1e-9) / _LARGEST_WEIGHT
        whole = (weight / scale[:, None, None, None]).round().to(torch.int8)
        shape = [*conv.stride], [*conv.padding], [1, 1], 1
        packed = torch.ops.onednn.qconv_prepack(whole, scale, 1.0, 0, *shape, None)
        self._weights = packed, scale, torch.zeros(len(scale), dtype=torch.long)
        self._rest = conv.bias.detach() / step_out, *shape, 1.0, 0, None
        self._is_residual = layer.residual

    def __call__(self, features: Tensor) -> Tensor:
        convolve, given = torch.ops.onednn.qconv2d_pointwise, (features, 1.0, 0, *self._weights)
        if self._is_residual:
            summed: tuple = 1.0, 0, "sum", 1.0, "relu", [], ""
            return convolve.binary(*given, features.clone(), *self._rest, *summed)
        return convolve(*given, *self._rest, "relu", [], "")


def quickest(net: StringNet, probe: Strip) -> Int8Net | StringNet:
    """In floats on a GPU, on another kind of CPU, and where torch's integer path fails."""
    on_x86 = platform.machine().lower() in ("x86_64", "amd64")
    if on_x86 and net.head.weight.device.type == "cpu":
        try:
            with torch.inference_mode():
                (quick := Int8Net(net))(probe)
            return quick
        except (AttributeError, RuntimeError):
            pass
    return net.freeze()
