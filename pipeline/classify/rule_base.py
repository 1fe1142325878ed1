"""Jayarathna's rule base of the fuzzy features of a character's strokes (3.6 and 3.7)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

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

# The search needs scores, where Jayarathna has a best rule and a threshold.
_SHARPNESS = 40  # of the softmax that stands for the best rule
_LEAST_EQUALITY = 0.7  # the threshold: among thousands of rules, the paper's 0.5 refuses nothing


@dataclass(frozen=True)
class RuleBase:
    """Rule i says that the segments `terms[starts[i] : starts[i + 1]]` make `labels[i]`."""

    terms: Gray
    starts: Ints
    labels: Ints

    @cached_property
    def _has_rules(self) -> Mask:
        return np.bincount(self.labels, minlength=STRAY + 1) > 0

    def equalities(self, characters: Sequence[Mask]) -> Floats:
        """(n, labels): how equal each character is to the best rule for each label."""
        count = len(self._has_rules)
        rules = self.terms, self.starts, self.labels
        found = [best_equalities(describe(mask), *rules, count) for mask in characters]
        return np.reshape(found, (-1, count))

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        """As `Classifier.score`."""
        scores = []
        for pieces in batch:
            equal = self.equalities(pieces.only(~specks(pieces)).masks())
            known = expit(_SHARPNESS / 2 * (equal - _LEAST_EQUALITY))
            known *= self._has_rules
            scores.append(digit_scores(pieces, known * softmax(_SHARPNESS * equal, axis=1)))
        return scores
