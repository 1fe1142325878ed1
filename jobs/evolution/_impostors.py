"""Marks that are not one digit, to teach the calibration what to doubt."""

from collections.abc import Sequence

import cv2
import numpy as np

from tallyhand.kernels._types import Floats

_SIDE = 48


def make_impostor(digits: Sequence[Floats], rng: np.random.Generator) -> Floats:
    """A string of these digits, a blot or a scribble, as ink strengths."""
    kind = rng.random()
    if kind < 0.6:
        return _string([digits[i] for i in rng.integers(len(digits), size=2 + (kind < 0.1))], rng)
    canvas = np.zeros((2 * _SIDE, 2 * _SIDE), np.uint8)
    extent = _SIDE * rng.uniform(0.6, 1, 2)
    corners = (_SIDE / 2 + extent * rng.random((rng.integers(6, 14), 2))).astype(np.int32)
    if kind < 0.75:
        cv2.fillConvexPoly(canvas, cv2.convexHull(corners), (1,))
    cv2.polylines(canvas, [corners], False, (1,), int(rng.integers(2, 6)))
    left, top, width, height = cv2.boundingRect(canvas)
    return np.pad(canvas[top : top + height, left : left + width], 1).astype(np.float32)


def _string(digits: Sequence[Floats], rng: np.random.Generator) -> Floats:
    widths = [min(max(1, round(_SIDE * ink.shape[1] / len(ink))), 2 * _SIDE) for ink in digits]
    canvas = np.zeros((_SIDE, sum(widths) + _SIDE), np.float32)
    left = 0
    for ink, width in zip(digits, widths, strict=True):
        place = canvas[:, left : left + width]
        np.maximum(place, cv2.resize(ink, (width, _SIDE), interpolation=cv2.INTER_AREA), out=place)
        left += max(1, width + int(rng.integers(-_SIDE // 6, _SIDE // 6)))
    return canvas
