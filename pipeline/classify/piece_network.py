"""The modern classifier: a small network that sees a piece among its neighbours."""

from collections.abc import Sequence

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.cuts import SIDE
from tallyhand.pipeline.segment import NOT_ONE, Pieces
from tallyhand.pipeline.weights import Convolutions, Layer, Shape, Weights

PIECE_LAYERS = (
    Shape(2, 16, kernel=(4, 4), stride=(2, 2)),
    Shape(16, 24),
    Shape(24, 48, stride=(2, 2)),
    Shape(48, 48, residual=True),
    Shape(48, 80, stride=(2, 2)),
    Shape(80, 80, residual=True),
    Shape(80, 160, kernel=(SIDE // 8, SIDE // 8), padding=(0, 0)),
)
_BATCH = 32  # more leave the processor's cache


class PieceClassifier:
    """The piece network as it reads."""

    def __init__(self, weights: Weights) -> None:
        layers = [
            Layer.of(shape, weights, f"convs.{n}", f"norms.{n}")
            for n, shape in enumerate(PIECE_LAYERS)
        ]
        self._labels = len(weights["head.bias"])
        self._net = Convolutions(layers, weights["head.weight"], weights["head.bias"])

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        """As `Classifier.score`. All the lines' pieces go through the network together."""
        counts = [len(pieces.spans) for pieces in batch]
        none = np.zeros((0, SIDE, SIDE, 2), np.uint8)
        views = np.concatenate([none, *(pieces.views() for pieces in batch)])
        scores = np.empty((len(views), self._labels))
        for start in range(0, len(views), _BATCH):
            scores[start : start + _BATCH] = self._net(views[start : start + _BATCH])[:, 0]
        scores[:, NOT_ONE] = 0
        scores = scores[:, :NOT_ONE] if scores.shape[1] == NOT_ONE + 1 else scores
        return [*np.split(scores, np.cumsum(counts, dtype=int))[:-1]]
