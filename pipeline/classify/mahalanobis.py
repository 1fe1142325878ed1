"""Lei's recogniser (2.2): Mahalanobis distances, on direction elements at several scales."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats, Mask
from tallyhand.kernels.features import direction_elements
from tallyhand.kernels.templates import normalize_size
from tallyhand.pipeline.segment import Pieces, digit_scores, specks


@dataclass(frozen=True)
class Mahalanobis:
    """Each digit has subsets. Each subset's covariance is kept as its leading axes, with one
    variance for all the others."""

    means: Floats
    """(10, subsets, features)"""
    axes: Floats
    """(10, subsets, axes, features)"""
    variances: Floats
    """(10, subsets, axes + 1)"""

    def distances(self, features: Floats) -> Floats:
        """(n, 10): squared, to each digit's nearest subset, and about 1 for a usual digit."""
        apart = features[:, None, None].astype(np.float64) - self.means
        along = np.einsum("ndsf,dsaf->ndsa", apart, self.axes.astype(np.float64)) ** 2
        rest = ((apart**2).sum(axis=3) - along.sum(axis=3)).clip(0)[..., None]
        squares = (np.concatenate([along, rest], axis=3) / self.variances).sum(axis=3)
        return squares.min(axis=2) / features.shape[1]

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        """As `Classifier.score`: equation 1, whose alpha is left to the search."""
        scores = []
        for pieces in batch:
            masks = pieces.only(~specks(pieces)).masks()
            outputs = (
                np.exp(-self.distances(element_features(masks))) if masks else np.zeros((0, 10))
            )
            scores.append(digit_scores(pieces, outputs))
        return scores


def element_features(inks: Sequence[Floats | Mask]) -> Floats:
    """(n, 180), of one mark or more."""
    return np.array([direction_elements(normalize_size(ink.astype(np.float32))) for ink in inks])
