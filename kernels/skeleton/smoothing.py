"""Smoothing a digit before it is thinned (Jou, section 2)."""

import cv2
import numpy as np

from tallyhand.kernels.base import Ints, Mask
from tallyhand.kernels.ink import remove_noise

_SQUARE = np.ones((3, 3), np.uint8)
_NARROW = 3  # the paper's
# Jou cites the rest, so these are the plainest reading: neighbours of eight, and pixels.
_SPUR, _NOTCH = 3, 6
_SMALL_HOLE = 4


def smooth(mask: Mask) -> Mask:
    """Without spurs and small holes, and with no stroke narrower than three pixels."""
    pixels = remove_noise(mask, 3).view(np.uint8)
    narrow = pixels - cv2.morphologyEx(pixels, cv2.MORPH_OPEN, _SQUARE)
    return cv2.medianBlur(pixels | cv2.dilate(narrow, _SQUARE), 3) > 0


def smooth_and_compensate(mask: Mask) -> Mask:
    """The paper's two steps. Spurs go and notches and small holes are filled; then each level or
    upright run of three pixels or fewer is lengthened, at the end that has more ink round it.

    `mask` has three pixels of paper all round it.
    """
    from skimage.morphology import remove_small_holes  # slow to import; the default needs none

    round_it = _ink_round(mask)
    # A spur is a pixel that stands out from a solid stroke. A hairline has no solid ink beside it.
    solid = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_OPEN, _SQUARE)
    is_spur = (solid == 0) & (round_it <= _SPUR) & (round_it == _ink_round(solid > 0))
    ink = (mask & ~is_spur) | (round_it >= _NOTCH)
    ink = remove_small_holes(ink, max_size=_SMALL_HOLE)
    for _ in range(2):
        ink = _lengthened(ink).T.copy()
    return ink


def _lengthened(mask: Mask) -> Mask:
    mask = mask.copy()
    for _ in range(_NARROW):
        influence = np.pad(_ink_round(mask), ((0, 0), (1, 1)), constant_values=-1)
        rows, edges = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
        rows, starts, stops = rows[::2], edges[::2], edges[1::2]
        ends = np.where(influence[rows, starts] > influence[rows, stops + 1], starts - 1, stops)
        short = (stops - starts <= _NARROW) & (ends < mask.shape[1])
        mask[rows[short], ends[short]] = True
    return mask


def _ink_round(mask: Mask) -> Ints:
    """Of each pixel's eight neighbours."""
    return (
        cv2.filter2D(mask.view(np.uint8), cv2.CV_16S, _SQUARE, borderType=cv2.BORDER_CONSTANT)
        - mask
    )
