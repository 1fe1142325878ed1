"""The string network's design, and running a trained one over many views."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import safetensors.numpy

from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.weights import Convolutions, Layer, Shape

_VIEWS_AT_ONCE = 16  # more leave the processor's cache


def layer_shapes(channels: Sequence[int], height: int, line_layers: int) -> list[Shape]:
    """It sees about three digits at once: enough to part them, too few to learn whole values."""
    (fine, middle, coarse, line), step = channels, height // 16
    return [
        Shape(2, fine, (step + 2, step + 2), (step, step)),
        Shape(fine, fine, residual=True),
        Shape(fine, middle, stride=(2, 2)),
        *[Shape(middle, middle, residual=True)] * 2,
        Shape(middle, coarse, stride=(2, 1)),
        Shape(coarse, coarse, residual=True),
        Shape(coarse, line, (4, 1), padding=(0, 0)),
        *[Shape(line, line, (1, 3), padding=(0, 1), residual=True)] * line_layers,
    ]


class Scanner:
    """`weights` is what the network's safetensors file holds."""

    def __init__(self, weights: bytes, shapes: Sequence[Shape]) -> None:
        arrays = safetensors.numpy.load(weights)
        layers = [
            Layer.of(shape, arrays, f"layers.{n}.conv", f"layers.{n}.norm")
            for n, shape in enumerate(shapes)
        ]
        self._net = Convolutions(layers, arrays["head.weight"], arrays["head.bias"])

    def frames(self, views: Sequence[Gray]) -> list[Floats]:
        """For each view, the probabilities (frames, labels). Views of one width go together."""
        by_width, found = defaultdict(list), dict[int, Floats]()
        for number, view in enumerate(views):
            by_width[view.shape[1]].append(number)
        for numbers in by_width.values():
            for start in range(0, len(numbers), _VIEWS_AT_ONCE):
                batch = numbers[start : start + _VIEWS_AT_ONCE]
                found.update(
                    zip(batch, self._net(np.stack([views[n] for n in batch])), strict=True)
                )
        return [found[number] for number in range(len(views))]
