"""A page as dark ink on light paper, whatever the film and the scanner made of it."""

import cv2
import numpy as np

from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import FAINTEST_MARK, rescaled

_SAMPLED_SIDE = 1200
_MOST_GAIN = 6
_ENOUGH_CONTRAST = 0.6
_SPARSE, _ROUND_A_STROKE = 3, 5  # a page's paper shows in every third pixel, within so many
_FIELD_HEIGHT = 40
_WIDEST_STROKE = 13  # at that height
_CLEARLY_LIGHTER = 2.0  # chosen on the training strings, as they are and inverted


def is_negative(page: Gray) -> bool:
    """Strokes are thin and paper is wide, so most pixels are paper, and ink is the long tail."""
    sample = _middle(page)
    paper = cv2.resize(_median(sample[::_SPARSE, ::_SPARSE], _ROUND_A_STROKE), sample.shape[::-1])
    cubes = (sample.astype(np.float32) - paper).ravel()
    cubes *= cubes * cubes
    return bool(cubes.sum() > 0.3 * abs(cubes).sum())


def dark_on_light(field: Gray) -> Gray:
    """One field's image, inverted if its strokes are lighter than what lies round them."""
    scale = min(_FIELD_HEIGHT / min(field.shape), _SAMPLED_SIDE / max(field.shape), 1)
    small = rescaled(field, scale)
    paper = _median(small, _WIDEST_STROKE)
    block = np.ones((_WIDEST_STROKE, _WIDEST_STROKE), np.uint8)
    # Only what is thin counts: paper between black margins is lighter than they are, too.
    light = np.minimum(cv2.subtract(small, paper), cv2.morphologyEx(small, cv2.MORPH_TOPHAT, block))
    dark = np.minimum(
        cv2.subtract(paper, small), cv2.morphologyEx(small, cv2.MORPH_BLACKHAT, block)
    )
    lighter, darker = (cv2.norm(each, cv2.NORM_L2SQR) for each in (light, dark))
    if light.max() < 2 * FAINTEST_MARK:  # grain has no polarity
        return field
    return 255 - field if lighter > _CLEARLY_LIGHTER * darker else field


def levelled(page: Gray) -> Gray:
    """A negative inverted, and faded ink brought back towards black."""
    if is_negative(page):
        page = 255 - page
    counts = cv2.calcHist([_middle(page)], [0], None, [256], [0, 256]).cumsum()
    darkest, paper = np.searchsorted(counts, (0.002 * counts[-1], 0.8 * counts[-1])).tolist()
    if paper - darkest >= _ENOUGH_CONTRAST * paper:
        return page
    gain = min(paper / max(paper - darkest, 1), _MOST_GAIN)
    return cv2.LUT(page, (paper + gain * (np.arange(256) - paper)).clip(0, 255).astype(np.uint8))


def _median(gray: Gray, reach: int) -> Gray:
    framed = cv2.copyMakeBorder(gray, *[reach] * 4, cv2.BORDER_REFLECT)
    return cv2.medianBlur(framed, 2 * reach + 1)[reach:-reach, reach:-reach]


def _middle(page: Gray) -> Gray:
    """Without the film round the sheet."""
    rows, columns = (side // 6 for side in page.shape)
    step = 1 + max(page.shape) // _SAMPLED_SIDE
    middle = page[rows : len(page) - rows : step, columns : page.shape[1] - columns : step]
    return np.ascontiguousarray(middle)
