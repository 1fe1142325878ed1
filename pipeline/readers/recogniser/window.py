"""What the recogniser sees of a field that holds words."""

import cv2
import numpy as np

from tallyhand.kernels.ink import Box
from tallyhand.pipeline.fields import FieldInk

RECOGNISER_HEIGHT = 48
WORD_STRETCH = 1.15
"""Cramped letters need about two frames each."""
_WEAKEST_STROKE = 10
_STROKE_SHARE = 0.2


def word_window(ink: FieldInk, room: float = 1.0) -> Box:
    """Wider and taller than a number's: a word may have no tall letter, and a dash is a ditto."""
    field = ink.whole
    height, middle = field.height, field.height / 2
    if ink.lines:
        line = ink.lines[0]
        height = min(height, max(1.7 * line.height, 0.75 * min(field.width, field.height)))
        middle = min(max((line.top + line.bottom) / 2, height / 2), field.height - height / 2)
    band = ink.layers[int(middle - 0.25 * height) : int(middle + 0.35 * height) + 1, :, 1]
    columns = cv2.blur(np.ascontiguousarray(band), (2, 2)).max(axis=0)
    edge = round(0.25 * height)  # where the rules and the neighbours are
    inner = columns[edge : len(columns) - edge]
    level = max(_WEAKEST_STROKE, _STROKE_SHARE * int(inner.max(initial=0)))
    inked = edge + np.flatnonzero(inner > level)
    left, right = 0.0, field.width
    if len(inked):
        left, right = max(inked[0] - 0.45 * height, left), min(inked[-1] + 0.45 * height, right)
    return Box(float(left), middle - room * height / 2, float(right), middle + room * height / 2)
