"""Reads one isolated digit by its best-matching templates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.templates import BLOCK, class_scores, find_mark
from tallyhand.pipeline.base import Candidate, Reader, Reading, unwritten
from tallyhand.pipeline.classify import DIGITS, Calibration, mark_features, mark_outlines
from tallyhand.pipeline.weights import Model

from .files import parse_files

_CANDIDATES = 5
# The calibration knows only isolated marks, so anything else is left to a person.
_TRUST_AMID_CLUTTER = 0.5


@dataclass(frozen=True)
class TemplateReader:
    """The `templates` reader."""

    templates: Floats
    """In double precision, so that rounding does not vary with the size of the batch."""
    calibration: Calibration

    def read(self, fields: Sequence[Gray]) -> list[Reading]:
        """As `Reader.read`."""
        return read_marks(fields, self.probabilities)

    def probabilities(self, inks: Sequence[Floats]) -> Floats:
        """The probability (n, 10) that each mark, as ink strengths from 0 to 1, is each digit."""
        scores = class_scores(self.templates, mark_features(inks))
        return self.calibration.probabilities(scores, mark_outlines(inks))


def build_reader(model: Model) -> Reader:
    """The reader of a model from `load_model`."""
    return TemplateReader(*parse_files(model.files))


def read_marks(
    fields: Sequence[Gray], probabilities: Callable[[Sequence[Floats]], Floats]
) -> list[Reading]:
    """Read one digit in each field, with any classifier of marks."""
    readings = []
    for start in range(0, len(fields), BLOCK):
        block = fields[start : start + BLOCK]
        marks = [find_mark(field) for field in block]
        written = iter(probabilities([m.ink for m in marks if m.ink is not None]))
        for field, mark in zip(block, marks, strict=True):
            trust = 1.0 if mark.isolated else _TRUST_AMID_CLUTTER
            blank = mark.ink is None
            readings.append(unwritten(field, trust) if blank else _ranked(trust * next(written)))
    return readings


def _ranked(probabilities: Floats) -> Reading:
    # Rounded down, so that the sum stays at most one.
    confidences = np.floor(probabilities * 1e8) / 1e8
    order = np.argsort(-probabilities, kind="stable")[:_CANDIDATES]
    candidates = [Candidate(DIGITS[i], float(confidences[i])) for i in order if confidences[i] > 0]
    return Reading(
        tuple(candidates), no_number=float(np.floor((1 - probabilities.sum()) * 1e8) / 1e8)
    )
