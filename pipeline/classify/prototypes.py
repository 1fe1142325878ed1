"""Yan's optimised nearest-neighbour classifier, which Lu's chapter 5 uses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from tallyhand.kernels.base import Floats, Mask
from tallyhand.kernels.features import intensity_features
from tallyhand.kernels.templates import normalize_size
from tallyhand.pipeline.segment import Pieces, digit_scores, specks

from .multi_module import ZONED

TOLERANT_RADIUS = 2.0
"""A digit is accepted within this many times its class's mean distance."""


@dataclass(frozen=True)
class Prototypes:
    """Points in the space of the intensity features, some for each digit."""

    prototypes: Floats
    """(10, n, 64)"""
    mean_distances: Floats
    """For each class, from a rightly read training digit to its nearest prototype."""

    def distances(self, features: Floats) -> Floats:
        """(n, 10): the recognition measure, to each class's nearest prototype."""
        flat = self.prototypes.reshape(-1, features.shape[1]).astype(np.float64)
        squares = (features**2).sum(1)[:, None] - 2 * features @ flat.T + (flat**2).sum(1)
        nearest = squares.reshape(len(features), *self.prototypes.shape[:2]).min(axis=2)
        return np.sqrt(nearest.clip(0))

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        """As `Classifier.score`."""
        scores = []
        for pieces in batch:
            masks = pieces.only(~specks(pieces)).masks()
            distances = self.distances(prototype_features(masks))
            near = expit(4 * (TOLERANT_RADIUS - 0.5 - distances / self.mean_distances))
            scores.append(digit_scores(pieces, near * softmax(-(distances**2), axis=1)))
        return scores


def prototype_features(inks: Sequence[Floats | Mask]) -> Floats:
    """(n, 64): the ink of each normalised mark, zone by zone."""
    digits = (normalize_size(ink.astype(np.float32)) for ink in inks)
    return np.reshape([intensity_features(digit[ZONED]) for digit in digits], (-1, 64))
