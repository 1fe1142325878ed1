"""Fitting the reader's probabilities on the digits that were kept aside."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression

from tallyhand.kernels.base import Floats, Ints
from tallyhand.kernels.templates import class_scores, could_be_digit
from tallyhand.pipeline.classify import EVIDENCE_WIDTH, Calibration, digit_evidence

from .store import Store

# Impostors are as many as the digits here, and rarer than that on a form.
_IMPOSTOR_WEIGHT = 0.05
_SHARPNESS_RANGE = (1, 200)


def calibrate(store: Store, templates: Floats) -> Calibration:
    """The reader's parameters for these templates; cautious ones where none was kept aside."""
    count = store.validation_count
    # Laplace's rule of succession: n right answers leave a chance of 1 in n + 2 for a wrong one.
    doubt = 1 / (count + 2)
    if not count:
        return Calibration(sharpness=50, doubt=doubt, weights=[0] * EVIDENCE_WIDTH, bias=3)
    features, outlines = store.read("work/validation"), store.read("work/outlines")
    digits, impostors = (class_scores(templates, features[:, kind]) for kind in (0, 1))
    # Those that the outline alone rules out would only flatter the model.
    doubtful = could_be_digit(outlines[:, 1])
    doubtful[0] = True
    evidence = [
        digit_evidence(digits, outlines[:, 0]),
        digit_evidence(impostors[doubtful], outlines[doubtful, 1]),
    ]
    is_digit = np.repeat([True, False], [len(rows) for rows in evidence])
    model = LogisticRegression(C=10, max_iter=1000).fit(
        np.concatenate(evidence, dtype=np.float64),
        is_digit,
        sample_weight=np.where(is_digit, 1, _IMPOSTOR_WEIGHT),
    )
    return Calibration(
        sharpness=_sharpness(digits, store.read("work/labels").astype(int), doubt),
        doubt=doubt,
        weights=model.coef_[0].tolist(),
        bias=model.intercept_[0],
    )


def _sharpness(scores: Floats, labels: Ints, doubt: float) -> float:
    """The likeliest factor. Softened targets keep it finite when every digit is read rightly."""
    classes = scores.shape[1]
    targets = (1 - doubt) * np.eye(classes)[labels] + doubt / classes

    def loss(sharpness: float) -> float:
        return -(targets * log_softmax(sharpness * scores.astype(np.float64), axis=1)).sum()

    return float(minimize_scalar(loss, bounds=_SHARPNESS_RANGE, method="bounded").x)
