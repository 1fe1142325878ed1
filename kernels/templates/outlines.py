"""What size normalisation hides about a mark, and tells one digit from a string or a blot."""

import cv2
import numpy as np

from tallyhand.kernels.base import Floats

from .normalize import half_width, ink_frame, normalize_size

OUTLINE_WIDTH = 3
_WIDEST_DIGIT = 2.5
_BOLDEST_DIGIT = 14


def outline(ink: Floats) -> Floats:
    """Width over height, half the stroke width once normalised, and the count of tall pieces."""
    *_, width, height = ink_frame(ink)
    _, _, stats, _ = cv2.connectedComponentsWithStats((ink > 0.3).astype(np.uint8))
    tall = (stats[1:, cv2.CC_STAT_HEIGHT] > 0.6 * len(ink)).sum()
    return np.array([width / height, half_width(normalize_size(ink)), tall], np.float32)


def could_be_digit(outlines: Floats) -> np.ndarray:
    """False for the outlines (n, 3) that no amount of likeness to a template makes one digit."""
    aspect, boldness, tall = outlines.T
    return (aspect < _WIDEST_DIGIT) & (boldness < _BOLDEST_DIGIT) & (tall < 3)
