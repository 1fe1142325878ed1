"""Ha's method: groups that are plainly one digit are read whole, and the rest split and merged."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import erfc

from tallyhand.kernels.base import Floats, Ints, Mask
from tallyhand.kernels.cuts import mean_transitions, partial_images, singular_segments
from tallyhand.kernels.skeleton import skeleton_graph
from tallyhand.pipeline.fields import LINE_HEIGHT, LINE_MARGIN, Line

from .analysis import Analysis, log_scores
from .pieces import STRAY, Pieces, specks
from .shapes import ShapeAnalyser, shapes_of

_DETECTED = 0.02  # T_digit: the middle of Ha's range
_SURE_DIGIT = 0.98  # a detected digit is never taken apart, so the classifier must be sure too
_KNEE = 0.85  # P: the middle of Ha's range
_WORTH_MEASURING = 0.001  # no transition quality saves a shape that scores less
_LEAST_QUALITY = 0.01  # so that an unusual number of transitions alone rules no digit out


@dataclass(frozen=True)
class SegmentCutter:
    """A long, level segment is spare: it may be the dummy symbol."""

    at_turns: bool = True
    """The paper splits only at junctions."""

    def cut(self, line: Line) -> Pieces:
        """As `Cutter.cut`."""
        graph = skeleton_graph(line.skeleton)
        return shapes_of(
            line, graph, *singular_segments(graph, self.at_turns), partial_images(line.mask)
        )


@dataclass(frozen=True, kw_only=True)
class SplitMergeAnalyser(ShapeAnalyser):
    """A sixth constant weighs the transition quality."""

    transitions: Floats
    """(2, 10): each digit's mean number of transitions in a row, and its spread."""

    def scored(self, batch: list[Pieces]) -> list[tuple[Pieces, Floats]]:
        """Digit detection (section 4). A detected digit's group is not taken apart."""
        wholes = [pieces.only(whole_groups(pieces)) for pieces in batch]
        left = []
        for pieces, whole, scores in zip(batch, wholes, self.classifier.score(wholes), strict=True):
            first, stop = pieces.spans.T[:, :, None]
            begins, ends = whole.spans[self._detected(whole, scores[:, :10])].T
            within = (first >= begins) & (stop <= ends) & (stop - first < ends - begins)
            left.append(pieces.only(~within.any(axis=1)))
        return super().scored(left)

    def concluded(self, analysis: Analysis) -> Analysis:
        """The global decision (section 6): the highest t at which the string is still accepted."""
        path = next((path for text, path in analysis.paths.items() if text), None)
        if path is None or analysis.pieces is None:
            return analysis
        weakest = float(analysis.scores[path.pieces, path.labels][path.labels != STRAY].min())
        unsplit = np.isin(path.pieces, whole_groups(analysis.pieces)).all()
        return replace(analysis, standing=_KNEE + (1 - _KNEE) * weakest if unsplit else weakest)

    def _detected(self, whole: Pieces, scores: Floats) -> Mask:
        quality = (scores * self._transition_quality(whole)).mean(axis=1)
        return (quality > _DETECTED) & (scores.sum(axis=1) > _SURE_DIGIT)

    def _shape_logs(self, pieces: Pieces, scores: Floats) -> Floats:
        """Equations 1, 4 and 5, for each class."""
        logs, likely = log_scores(scores), scores[:, :10].max(axis=1) > _WORTH_MEASURING
        quality = np.zeros((len(logs), 10))
        quality[likely] = self._transition_quality(pieces.only(likely))
        level = _level(pieces)
        logs[:, :10] += (
            self.constants[5] * np.log(quality + _LEAST_QUALITY) - np.log1p(level**2)[:, None]
        )
        return logs

    def _transition_quality(self, pieces: Pieces) -> Floats:
        """Equation 2 over the root of two: the chance of a normal count lying further out."""
        return erfc(self._deviations(pieces) / np.sqrt(2))

    def _deviations(self, pieces: Pieces) -> Floats:
        counts = np.array([mean_transitions(mask) for mask in pieces.masks()])
        return abs(counts[:, None] - self.transitions[0]) / self.transitions[1]


@dataclass(frozen=True, kw_only=True)
class PublishedSplitMerge(SplitMergeAnalyser):
    """With the paper's own shape score and costs. The sixth constant takes the place of the 1 in
    equation 9, beside which a score of at most 0.1 could hardly choose a path."""

    def _detected(self, whole: Pieces, scores: Floats) -> Mask:
        return (scores * self._transition_quality(whole)).mean(axis=1) > _DETECTED

    def _shape_logs(self, pieces: Pieces, scores: Floats) -> Floats:
        """Equations 1, 4, 5 and 9: one cost for a shape, summed over the classes."""
        digits = log_scores(scores[:, :10])
        valid = (scores[:, :10] * self._transition_quality(pieces)).mean(axis=1)
        cost = 1 / (self.constants[5] + valid / (1 + _level(pieces) ** 2))
        logs = np.full(scores.shape, -np.inf)
        # The best class is the reading, and the others are only its alternatives.
        logs[:, :10] = digits - digits.max(axis=1, keepdims=True) - cost[:, None]
        logs[specks(pieces), STRAY] = log_scores(scores[specks(pieces), STRAY])
        return logs

    def _transition_quality(self, pieces: Pieces) -> Floats:
        return erfc(self._deviations(pieces))


def _level(pieces: Pieces) -> Floats:
    """How far each piece's middle lies below the line's, in line heights."""
    return (pieces.boxes[:, 1] + pieces.boxes[:, 3] - 2 * LINE_MARGIN) / 2 / LINE_HEIGHT - 0.5


def whole_groups(pieces: Pieces) -> Ints:
    """The pieces that no other overlaps from outside: each is all of one partial image."""
    first, stop = pieces.spans.T
    crossed = np.zeros(len(pieces.borders), np.bool_)
    for a, b in pieces.spans.tolist():
        crossed[a + 1 : b] = True
    return np.flatnonzero(~crossed[first] & ~crossed[stop])
