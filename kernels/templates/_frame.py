"""The paper inside the printed box round a field."""

import cv2
import numpy as np

from tallyhand.kernels._types import Gray

_SOLID_RULE = 0.95
_DOTTED_RULE = 0.6


def inside_box(ink: Gray) -> tuple[slice, slice] | None:
    """The rows and columns within the rules round `ink` (0 or 1), or None without a box."""
    coverages = [_coverage(ink), _coverage(ink.T)]
    solid = [side for coverage in coverages for side in _rules(coverage > _SOLID_RULE) if side]
    # One side alone may be the bar of a 7 that was cropped without a margin.
    if len(solid) < 2:
        return None
    (top, bottom), (left, right) = (_rules(coverage > _DOTTED_RULE) for coverage in coverages)
    return slice(top, len(ink) - bottom), slice(left, ink.shape[1] - right)


def _coverage(ink: Gray) -> np.ndarray:
    """How much of each row a line covers, allowing for a little skew."""
    return cv2.dilate(ink, np.ones((3, 1), np.uint8)).mean(axis=1)


def _rules(ruled: np.ndarray) -> tuple[int, int]:
    """How many rows the rules, and what lies outside them, take at the top and at the bottom."""
    band = len(ruled) // 4
    # A bold stroke in a narrow crop covers the middle rows as well.
    if ruled[band : len(ruled) - band].mean() > 0.3:
        return 0, 0
    top, bottom = (np.flatnonzero(rows[:band]).max(initial=-1) + 1 for rows in (ruled, ruled[::-1]))
    return int(top), int(bottom)
