"""A whole field's reading from its best paths, with a probability that was fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit, logsumexp, softmax

from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.base import Candidate, Reading, unwritten
from tallyhand.pipeline.fields import LINE_HEIGHT
from tallyhand.pipeline.segment import STRAY, Analyser, Analysis, SplitMergeAnalyser, log_scores

RIGHT, OTHER_NUMBER, BLANK, NO_NUMBER = OUTCOMES = range(4)
_FIELDS_AT_ONCE = 32
_MOST_CANDIDATES = 6
_FLOOR = -12.0


@dataclass(frozen=True)
class StringReader:
    """Reads a field by cutting it, with any analyser."""

    analyser: Analyser
    calibration: Floats
    """(evidence, outcomes): a logistic model of what the field holds."""

    def read(self, fields: Sequence[Gray]) -> list[Reading]:
        """As `Reader.read`."""
        readings: list[Reading] = []
        for start in range(0, len(fields), _FIELDS_AT_ONCE):
            block = fields[start : start + _FIELDS_AT_ONCE]
            readings += map(self.reading, block, self.analyser.analyse(block))
        return readings

    def reading(self, field: Gray, analysis: Analysis) -> Reading:
        """The analysis's texts, with calibrated probabilities."""
        if analysis.line is None:
            return unwritten(field)
        texts = [text for text in analysis.paths if text]
        if not texts:
            return Reading(no_number=1.0)
        # Rounded down, so that the sum stays at most one.
        chances = np.floor(softmax(evidence(analysis) @ self.calibration) * 1e6) / 1e6
        shares = softmax([analysis.paths[text].score for text in texts])
        rivals = chances[OTHER_NUMBER] * shares[1:] / max(shares[1:].sum(), 1e-300)
        # Some of the doubt is about readings that no path gives.
        confidences = [chances[RIGHT], *np.minimum(0.8 * rivals, chances[RIGHT])]
        candidates = tuple(map(Candidate, texts[:_MOST_CANDIDATES], map(float, confidences)))
        return Reading(candidates, float(chances[BLANK]), float(chances[NO_NUMBER]))


def evidence_width(analyser: Analyser) -> int:
    """How many numbers `evidence` gives for this analyser's analyses."""
    return 16 + isinstance(analyser, SplitMergeAnalyser)


def evidence(analysis: Analysis) -> Floats:
    """What speaks for or against the best path that writes a number."""
    line, pieces = analysis.line, analysis.pieces
    assert line is not None and pieces is not None
    best, *rivals = (path for text, path in analysis.paths.items() if text)
    margin = best.score - logsumexp([best.score + _FLOOR, *(path.score for path in rivals)])
    empty = analysis.paths[""].score if "" in analysis.paths else -np.inf
    logs = log_scores(analysis.scores[best.pieces, best.labels])
    total = np.clip(logs.sum(), _FLOOR, 0)
    written = np.flatnonzero(best.labels != STRAY)
    heights = pieces.boxes[best.pieces, 3] - pieces.boxes[best.pieces, 1]
    own_rule = (
        [] if analysis.standing is None else [logit(np.clip(analysis.standing, 0.01, 0.9999))]
    )
    return np.array(
        [
            1.0,
            total,
            np.log(1e-4 - total),
            logs.min(),
            margin,
            min(margin, 3),
            np.clip(empty - best.score, _FLOOR, -_FLOOR),
            np.log(len(written)),
            (best.labels[written] == 1).all(),
            (best.labels[written] > 9).any(),
            (best.labels[written[0] : written[-1]] == STRAY).any(),
            heights[best.labels == STRAY].max(initial=0) / LINE_HEIGHT,
            np.log(line.strength),
            np.log(line.size),
            abs(line.offset),
            np.log(line.mask.mean()),
            *own_rule,
        ]
    )
