"""The `multi-module` and `primitives` readers, for one isolated digit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.templates import could_be_digit
from tallyhand.pipeline.base import Reading
from tallyhand.pipeline.classify import MultiModule, PrimitiveTree, mark_outlines
from tallyhand.pipeline.readers.templates import read_marks


@dataclass(frozen=True)
class DigitReader:
    """Reads one isolated digit with a paper's classifier."""

    classifier: MultiModule | PrimitiveTree
    calibration: Floats
    """Weights on `digit_evidence`: a logistic model of whether the best digit is right."""

    def read(self, fields: Sequence[Gray]) -> list[Reading]:
        """As `Reader.read`."""
        return read_marks(fields, self.probabilities)

    def probabilities(self, inks: Sequence[Floats]) -> Floats:
        """The probability (n, 10) that each mark is each digit. The rest is "no digit"."""
        if not inks:
            return np.zeros((0, 10))
        outputs = self.classifier.opinions(inks)["combined"]
        outlines = mark_outlines(inks)
        right = expit(digit_evidence(outputs, outlines) @ self.calibration)[:, None]
        rivals = np.minimum(outputs / outputs.sum(axis=1, keepdims=True).clip(1), right)
        best = np.arange(len(outputs)), outputs.argmax(axis=1)
        rivals[best] = 0
        chances = rivals * (1 - right)
        chances[best] = right[:, 0]
        return chances * could_be_digit(outlines)[:, None]


def digit_evidence(outputs: Floats, outlines: Floats) -> Floats:
    """(n, 5): what speaks for or against each mark's best output being right."""
    second, best = logit(np.sort(outputs, axis=1)[:, -2:].clip(1e-6, 1 - 1e-6)).T
    aspect, _, tall = outlines.T
    wide = 3 * np.maximum(np.log(aspect / 0.9), 0)
    return np.stack([np.ones(len(best)), best, second, wide, tall > 1], axis=1)
