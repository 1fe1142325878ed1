"""Smoothing a digit before it is thinned (Jou, section 2)."""

import cv2
import numpy as np

from tallyhand.kernels.base import Mask
from tallyhand.kernels.ink import remove_noise

_SQUARE = np.ones((3, 3), np.uint8)


def smooth(mask: Mask) -> Mask:
    """Without spurs and small holes, and with no stroke narrower than three pixels."""
    pixels = remove_noise(mask, 3).view(np.uint8)
    narrow = pixels - cv2.morphologyEx(pixels, cv2.MORPH_OPEN, _SQUARE)
    return cv2.medianBlur(pixels | cv2.dilate(narrow, _SQUARE), 3) > 0
