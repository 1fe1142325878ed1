"""Ha's recogniser (section 4): one perceptron on projections, and one on the contour."""

from collections.abc import Sequence

import numpy as np

from tallyhand.kernels.base import Floats, Mask
from tallyhand.kernels.features import direction_elements, projections
from tallyhand.kernels.templates import normalize_size
from tallyhand.pipeline.segment import Pieces, digit_scores, specks
from tallyhand.pipeline.weights import Perceptron, Weights

_ZONES = (5,)


class TwoNetworks:
    """A class's score is the mean of the two networks' outputs."""

    def __init__(self, weights: Weights) -> None:
        self._networks = {name: Perceptron.of(weights, name) for name in ("projection", "contour")}

    def outputs(self, inks: Sequence[Floats | Mask]) -> Floats:
        """(n, 10), from 0 to 1."""
        if not inks:
            return np.zeros((0, 10))
        features = network_features(inks)
        return np.mean(
            [network(features[name]) for name, network in self._networks.items()], axis=0
        )

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        """As `Classifier.score`."""
        return [digit_scores(p, self.outputs(p.only(~specks(p)).masks())) for p in batch]


def network_features(inks: Sequence[Floats | Mask]) -> dict[str, Floats]:
    """By network, a row for each mark."""
    digits = [normalize_size(ink.astype(np.float32)) for ink in inks]
    return {
        "projection": np.array([projections(digit) for digit in digits]),
        "contour": np.array([direction_elements(digit, _ZONES) for digit in digits]),
    }
