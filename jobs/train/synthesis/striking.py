"""A real number struck out, on the view that a network has of it."""

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Floats, Gray

_FINER = 4
_TAKEN_FOR_A_RULE = 0.2  # of level strokes: the cleaning leaves only their crossings


def struck_through(view: Gray, rng: Generator) -> Gray | None:
    """Of a (height, width, 2) view. None where it shows too little to aim at."""
    height, width = view.shape[:2]
    rows, columns = np.nonzero(view[height // 8 : -height // 8, :, 1] > 110)
    if len(rows) < height:
        return None
    top, bottom = np.percentile(rows, (4, 96)) + height // 8
    left, right = np.percentile(columns, (2, 98)) + rng.uniform(0, 0.45, 2) * (top - bottom) * (
        1,
        -1,
    )
    fine = np.zeros((_FINER * height, _FINER * width), np.uint8)
    thickness = round(_FINER * height * rng.uniform(0.025, 0.085))
    for stroke in (strokes := _strokes(rng)):
        points = (left, top) + stroke * (right - left, bottom - top)
        cv2.polylines(fine, [(_FINER * points).astype(np.int32)], False, 255, thickness)
    ink = cv2.resize(fine, (width, height), interpolation=cv2.INTER_AREA)
    ink = cv2.convertScaleAbs(cv2.GaussianBlur(ink, (0, 0), 0.7), alpha=rng.uniform(0.6, 1.15))
    is_level = len(strokes) == 1 and np.ptp(strokes[0][:, 1]) < 0.15
    kept = ink // 4 if is_level and rng.random() < _TAKEN_FOR_A_RULE else ink
    return np.maximum(view, cv2.merge([ink, kept]))


def _strokes(rng: Generator) -> list[Floats]:
    """Points (x, y), from 0 to 1 across the number and down it."""
    along, kind = np.linspace(0, 1, 9), rng.random()

    def stroke(start: float, end: float, spread: float) -> Floats:
        start, end = rng.normal((start, end), spread)
        bow = rng.normal(0, 0.15) * along * (1 - along)
        return np.column_stack([along, start + (end - start) * along + bow])

    if kind < 0.42:
        return [stroke(0.53, 0.47, 0.1)]
    if kind < 0.57:
        return [stroke(level, level, 0.06) for level in (0.35, 0.65)]
    rising, falling = stroke(0.92, 0.08, 0.1), stroke(0.08, 0.92, 0.1)
    if kind < 0.9:
        return [rising] if kind < 0.74 else [falling] if kind < 0.81 else [rising, falling]
    return [stroke(0.5, 0.5, 0.23) for _ in range(rng.integers(3, 6))]
