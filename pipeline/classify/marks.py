"""Marks of ink, as the rows that matching and calibration take."""

from collections.abc import Sequence

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import OUTLINE_WIDTH, WIDTH, digit_features, digit_map, outline

DIGITS = "0123456789"
# Distance maps are 25 times the size of their features, and these few stay in the cache.
_MAPS_AT_ONCE = 16


def mark_features(inks: Sequence[Floats]) -> Floats:
    """The rows (n, 634) that templates are matched to, from ink strengths."""
    features = np.empty((len(inks), WIDTH), np.float32)
    for start in range(0, len(inks), _MAPS_AT_ONCE):
        rows = slice(start, start + _MAPS_AT_ONCE)
        features[rows] = digit_features(np.stack([digit_map(ink) for ink in inks[rows]]))
    return features


def mark_outlines(inks: Sequence[Floats]) -> Floats:
    """The `outline` (n, 3) of each mark."""
    return np.array([outline(ink) for ink in inks], np.float32).reshape(-1, OUTLINE_WIDTH)
