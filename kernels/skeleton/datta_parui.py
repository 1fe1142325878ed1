"""Smoothing, and Datta and Parui's parallel thinning, as Jou (section 2) uses them."""

import cv2
import numpy as np

from tallyhand.kernels.base import Mask, jit
from tallyhand.kernels.ink import remove_noise

_SQUARE = np.ones((3, 3), np.uint8)


def smooth(mask: Mask) -> Mask:
    """Without spurs and small holes, and with no stroke narrower than three pixels."""
    pixels = remove_noise(mask, 3).view(np.uint8)
    narrow = pixels - cv2.morphologyEx(pixels, cv2.MORPH_OPEN, _SQUARE)
    return cv2.medianBlur(pixels | cv2.dilate(narrow, _SQUARE), 3) > 0


def thin_in_parallel(mask: Mask) -> Mask:
    """Peels each of the four sides in turn, keeping ends and points that hold parts together."""
    padded = np.pad(mask, 1)
    _peel(padded.ravel(), padded.shape[1])
    return padded[1:-1, 1:-1]


@jit
def _peel(image: Mask, width: int) -> None:
    changed = True
    while changed:
        changed = False
        for out, along in ((-1, width), (-width, 1), (1, width), (width, 1)):
            before = image.copy()
            for p in np.flatnonzero(before):
                if before[p + out] or not before[p - out]:
                    continue
                bridge = company = False
                for side in (p - along, p + along):
                    bridge |= before[side + out] and not before[side]
                    company |= before[side] or before[side - out]
                if company and not bridge:
                    image[p], changed = False, True
