"""A trained stack of convolutions, run by ONNX Runtime: in 8-bit integers, or in floats."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from tallyhand.kernels.base import Floats, Gray

from .arrays import Weights
from .device import CPU, providers
from .graph import ELEMENT_TYPES, INPUT, Graph

_DEVIATIONS = 8  # above a channel's mean, its features are clipped
_LARGEST_WEIGHT = 63  # seven bits, or sums overflow on a CPU without VNNI
_STEP_OF_A_SUMMAND = 1.5  # it has a sign, so its 256 values must span more
_NORM_EPSILON = 1e-5  # as in training


class Shape(NamedTuple):
    """Of one layer. Pairs are down and across."""

    inputs: int
    outputs: int
    kernel: tuple[int, int] = (3, 3)
    stride: tuple[int, int] = (1, 1)
    padding: tuple[int, int] = (1, 1)
    residual: bool = False
    """Whether its input is added to its output."""


class Layer(NamedTuple):
    """A convolution with its normalisation folded in, and then a ReLU."""

    shape: Shape
    weight: Floats
    bias: Floats
    top: Floats
    """By channel, the largest output that is kept."""

    @classmethod
    def of(cls, shape: Shape, weights: Weights, conv: str, norm: str) -> Self:
        """From the arrays below the names `conv` and `norm`."""
        gain, shift, mean, variance = (
            weights[f"{norm}.{name}"] for name in ("weight", "bias", "running_mean", "running_var")
        )
        scale = gain / np.sqrt(variance + _NORM_EPSILON)
        top = (shift + _DEVIATIONS * abs(gain)).clip(1e-3)
        weight = weights[f"{conv}.weight"] * scale[:, None, None, None]
        return cls(shape, weight, shift - mean * scale, top)


class Convolutions:
    """The layers, a linear head, and a softmax. The last layer must be one pixel high.

    It computes in floats on a GPU, and where `in_floats` asks for them.
    """

    def __init__(
        self, layers: Sequence[Layer], head: Floats, bias: Floats, in_floats: bool = False
    ) -> None:
        import onnxruntime  # most commands only check a model

        graph, asked = Graph(), providers.get()
        features, steps = (_floats if in_floats or asked != CPU else _integers)(graph, layers)
        logits = graph.add("MatMul", features, np.float32(head[:, :, 0, 0] * steps).T)
        last = graph.add("Softmax", graph.add("Add", logits, np.float32(bias)), axis=3)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        # Every batch has another shape, so plans and pools of memory would only grow.
        options.enable_mem_pattern = options.enable_cpu_mem_arena = False
        options.log_severity_level = 3
        self._session = onnxruntime.InferenceSession(graph.model(last), options, asked)

    def __call__(self, views: Gray) -> Floats:
        """Probabilities (n, frames, labels), of views (n, height, width, channels).

        Sums of integers are exact, so on a CPU a view's result does not depend on its batch.
        """
        return self._session.run(None, {INPUT: views})[0][:, 0]


def _floats(graph: Graph, layers: Sequence[Layer]) -> tuple[str, Floats]:
    features = graph.add("DequantizeLinear", INPUT, np.float32(1 / 255))
    features = graph.add("Transpose", features, perm=(0, 3, 1, 2))
    for shape, weight, bias, _ in layers:
        out = graph.add(
            "Conv", features, weight, bias, strides=shape.stride, pads=shape.padding * 2
        )
        features = graph.add("Relu", graph.add("Add", out, features) if shape.residual else out)
    return graph.add("Transpose", features, perm=(0, 2, 3, 1)), np.ones(1)


def _integers(graph: Graph, layers: Sequence[Layer]) -> tuple[str, Floats]:
    """The features, and what one unit of each channel is worth. Clipping at 0 is the ReLU."""
    features, before = INPUT, np.full(layers[0].shape.inputs, 1 / 255)
    plain, signed = (np.float32(1), np.uint8(0)), (np.float32(_STEP_OF_A_SUMMAND), np.uint8(128))
    for (shape, weight, bias, _), after in zip(layers, _steps(layers), strict=True):
        weight = weight * before[:, None, None] / after[:, None, None, None]
        scale = abs(weight).max(axis=(1, 2, 3)).clip(1e-6) / _LARGEST_WEIGHT
        whole = (weight / scale[:, None, None, None]).round().astype(np.int8)
        out = graph.add(
            "com.microsoft.QLinearConv",
            *(features, *plain),
            *(whole, np.float32(scale), np.int8(0)),
            *(signed if shape.residual else plain),
            (bias / after / scale).round().clip(-(2**30), 2**30).astype(np.int32),
            strides=shape.stride,
            pads=shape.padding * 2,
            channels_last=1,
        )
        if shape.residual:
            out = graph.add("com.microsoft.QLinearAdd", out, *signed, features, *plain, *plain)
        features, before = out, after
    return graph.add("Cast", features, to=ELEMENT_TYPES["float32"]), before


def _steps(layers: Sequence[Layer]) -> list[Floats]:
    """Each channel has a step of its own, from its normalisation, so no data is needed."""
    steps: list[Floats] = []
    stage: list[Floats] = []
    for layer in layers:
        # A residual layer adds to its input, so the two share their steps.
        stage = [*stage, layer.top] if layer.shape.residual else [layer.top]
        steps[len(steps) + 1 - len(stage) :] = [np.linalg.norm(stage, axis=0) / 255] * len(stage)
    return steps
