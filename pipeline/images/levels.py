"""A page as dark ink on light paper, whatever the film and the scanner made of it."""

import cv2
import numpy as np

from tallyhand.kernels.base import Gray

_SAMPLED_SIDE = 1200
_MOST_GAIN = 6
_ENOUGH_CONTRAST = 0.6


def is_negative(page: Gray) -> bool:
    """Strokes are thin and paper is wide, so most pixels are paper, and ink is the long tail."""
    sample = _middle(page)
    detail = sample.astype(np.float32) - cv2.medianBlur(sample, 31)
    return bool((detail**3).sum() > 0.3 * (abs(detail) ** 3).sum())


def levelled(page: Gray) -> Gray:
    """A negative inverted, and faded ink brought back towards black."""
    if is_negative(page):
        page = 255 - page
    darkest, paper = np.percentile(_middle(page), (0.2, 80))
    if paper - darkest >= _ENOUGH_CONTRAST * paper:
        return page
    gain = min(paper / max(paper - darkest, 1), _MOST_GAIN)
    return cv2.LUT(page, (paper + gain * (np.arange(256) - paper)).clip(0, 255).astype(np.uint8))


def _middle(page: Gray) -> Gray:
    """Without the film round the sheet."""
    rows, columns = (side // 6 for side in page.shape)
    step = 1 + max(page.shape) // _SAMPLED_SIDE
    middle = page[rows : len(page) - rows : step, columns : page.shape[1] - columns : step]
    return np.ascontiguousarray(middle)
