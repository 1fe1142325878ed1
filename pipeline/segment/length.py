"""How many digits a line has (Lu, chapter 3)."""

from dataclasses import dataclass

import cv2
import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.features import length_features, membership_grades
from tallyhand.kernels.skeleton import skeleton_graph
from tallyhand.pipeline.fields import Line
from tallyhand.pipeline.weights import Perceptron

from .counter import Counter

LENGTHS = 4
"""The last grade stands for this many digits or more."""


@dataclass(frozen=True)
class LengthEstimator:
    """A network on a line's features, and its mean output for each length."""

    network: Perceptron
    centres: Floats
    counter: Counter | None = None
    """Its counts join the thesis's 17 features, which alone are often one digit off."""

    def grades(self, line: Line) -> Floats:
        """The membership grades of one digit to `LENGTHS`. They sum to one."""
        features = line_features(line)
        if self.counter is not None:
            features = np.concatenate([features, self.counter.counts(line)])
        return membership_grades(self.network(features[None]), self.centres)[0]


def line_features(line: Line) -> Floats:
    """The thesis's 17 features of a line."""
    left, top, width, height = cv2.boundingRect(line.mask.view(np.uint8))
    box = np.s_[top : top + height, left : left + width]
    return length_features(line.mask[box], skeleton_graph(line.skeleton[box]))
