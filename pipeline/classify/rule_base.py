"""Jayarathna's rule base of the fuzzy features of a character's strokes (3.6 and 3.7)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from tallyhand.kernels.base import Floats, Gray, Ints, Mask
from tallyhand.kernels.features import best_equalities
from tallyhand.pipeline.segment import (
    STRAY,
    Pieces,
    describe,
    digit_scores,
    specks,
)

_SHARPNESS = 40
_LEAST_EQUALITY = 0.7


@dataclass(frozen=True)
class RuleBase:
    """Rule i says that the segments `terms[starts[i] : starts[i + 1]]` make `labels[i]`."""

    terms: Gray
    starts: Ints
    labels: Ints

    def equalities(self, characters: Sequence[Mask]) -> Floats:
        """(n, labels): how equal each character is to the best rule for each label."""
        count = max(STRAY, self.labels.max()) + 1
        rules = self.terms, self.starts, self.labels
        found = [best_equalities(describe(mask), *rules, count) for mask in characters]
        return np.reshape(found, (-1, count))

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        scores = []
        for pieces in batch:
            equal = self.equalities(pieces.only(~specks(pieces)).masks())
            known = expit(_SHARPNESS / 2 * (equal - _LEAST_EQUALITY))
            known *= np.isin(np.arange(equal.shape[1]), self.labels)
            scores.append(digit_scores(pieces, known * softmax(_SHARPNESS * equal, axis=1)))
        return scores
