"""Making the network's confidence a probability, on fields that it did not learn from."""

import copy

import numpy as np
from sklearn.linear_model import LogisticRegression

from tallyhand.kernels._types import Gray
from tallyhand.pipeline.readers.network._net import StringNet
from tallyhand.pipeline.readers.network._reader import NetworkReader, log_odds

_LEAST_OF_EACH_OUTCOME = 20


def examine(net: StringNet, fields: list[tuple[Gray, str]]) -> list[tuple[float, bool]]:
    """For each field, the network's probability of its reading, and whether that was right."""
    beliefs = NetworkReader(copy.deepcopy(net)).beliefs([image for image, _ in fields])
    return [
        (max(belief.values()), max(belief, key=belief.__getitem__) == text)
        for belief, (_, text) in zip(beliefs, fields, strict=True)
    ]


def fit_calibration(outcomes: list[tuple[float, bool]]) -> tuple[float, float] | None:
    """Slope and intercept on the log odds (Platt, 1999), or None where there is too little."""
    right = np.array([was_right for _, was_right in outcomes], bool)
    if min(right.sum(), (~right).sum()) < _LEAST_OF_EACH_OUTCOME:
        return None
    odds = np.array([[log_odds(probability)] for probability, _ in outcomes])
    fit = LogisticRegression(C=100).fit(odds, right)
    return round(float(fit.coef_[0, 0]), 4), round(float(fit.intercept_[0]), 4)
