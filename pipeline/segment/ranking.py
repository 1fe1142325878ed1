"""The final order of a line's best paths, with the estimate of its length."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.cuts import Path
from tallyhand.pipeline.fields import Line

from .length import LENGTHS, LengthEstimator
from .pieces import STRAY

# Both were chosen on held-out training fields. A bare product favours leaving a digit out.
_SYMBOL_BONUS = 0.6
_LENGTH_WEIGHT = 0.5
_CLOSE = 3.0  # in log score: the length is not asked about paths further apart


class Ranking(Protocol):
    """Orders the few paths that the search found."""

    def rescore(self, paths: list[Path], logs: Floats, line: Line) -> list[float]:
        """A new log score for each path. `logs` are the pieces' log scores."""


@dataclass(frozen=True)
class ByMean:
    """Equation 5.19: the geometric mean over the digits, times the grade of their number."""

    length: LengthEstimator

    def rescore(self, paths: list[Path], logs: Floats, line: Line) -> list[float]:
        """As `Ranking.rescore`."""
        grades, scores = self.length.grades(line), []
        for path in paths:
            own, written = logs[path.pieces, path.labels], path.labels != STRAY
            # Ink that was passed over counts in full, or it would be a way to raise the mean.
            score = own[~written].sum()
            if written.any():
                score += own[written].mean() + np.log(grades[_length_class(path)])
            scores.append(float(score))
        return scores


@dataclass(frozen=True)
class ByProduct:
    """For scores that are probabilities. The length is asked only where two lengths are close."""

    length: LengthEstimator

    def rescore(self, paths: list[Path], logs: Floats, line: Line) -> list[float]:
        """As `Ranking.rescore`."""
        scores = np.array([p.score + _SYMBOL_BONUS * (p.labels != STRAY).sum() for p in paths])
        classes, best = np.array([_length_class(path) for path in paths]), scores.argmax()
        if (classes[scores > scores[best] - _CLOSE] != classes[best]).any():
            grades = np.log(self.length.grades(line))[classes]
            scores += _LENGTH_WEIGHT * (grades - grades[best])
        return scores.tolist()


def _length_class(path: Path) -> int:
    return min(max(int((path.labels < 10).sum()), 1), LENGTHS) - 1
