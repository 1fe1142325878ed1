"""From similarities to probabilities."""

from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy.special import expit, softmax

from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import could_be_digit

EVIDENCE_WIDTH = 6


class Calibration(BaseModel):
    """What `evolve` fits on the digits that it kept aside."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    sharpness: Annotated[float, Field(gt=0)]
    """The factor on the class scores, before their softmax."""
    doubt: Annotated[float, Field(ge=0, le=1)]
    """The probability that is spread evenly, because few digits cannot prove certainty."""
    weights: Annotated[list[float], Field(min_length=EVIDENCE_WIDTH, max_length=EVIDENCE_WIDTH)]
    bias: float
    """With `weights`, the logistic model of whether a mark is one digit."""

    def probabilities(self, scores: Floats, outlines: Floats) -> Floats:
        """Each mark's probability (n, 10) of being each digit. The rest is "no digit"."""
        classes = softmax(self.sharpness * scores, axis=1)
        classes = (1 - self.doubt) * classes + self.doubt / scores.shape[1]
        one_digit = expit(digit_evidence(scores, outlines) @ self.weights + self.bias)
        return classes * (one_digit * could_be_digit(outlines))[:, None]


def digit_evidence(scores: Floats, outlines: Floats) -> Floats:
    """What speaks for or against each mark being one digit, (n, 6), on similar scales."""
    second, best = np.sort(scores, axis=1)[:, -2:].T
    aspect, boldness, tall = outlines.T
    columns = [
        20 * (best - 0.7),
        20 * (best - second),
        # A 1 is simple and matches far better than any other digit does; narrowness offsets that.
        3 * np.minimum(np.log(aspect / 0.6), 0),
        3 * np.maximum(np.log(aspect / 0.9), 0),
        np.maximum(boldness - 6, 0) / 2,
        2.0 * (tall > 1),
    ]
    return np.stack(columns, axis=1)
