"""The ink of one isolated digit, from a grey image of either polarity."""

import cv2
import numpy as np

from tallyhand.kernels._types import Floats, Gray

_FAINTEST_INK = 20
_GRAIN_DEVIATIONS = 6
_SMALLEST_DIGIT = 0.15
_SMALLEST_PIECE = 0.05


def find_digit(gray: Gray) -> Floats | None:
    """Ink strength from 0 to 1, cropped to the writing, or None where nothing is written.

    Specks and the rules of a surrounding box are left out.
    """
    if gray.size == 0:
        return None
    ink = _departure_from_paper(255 - gray if _is_light_on_dark(gray) else gray)
    if ink is None:
        return None
    level, strong = cv2.threshold(ink, 0, 1, cv2.THRESH_OTSU)
    strength = np.minimum(ink / np.float32(ink[ink > level].mean()), 1)
    strength[_box_rules(strong)] = 0
    strength[:, _box_rules(strong.T)] = 0
    writing = _without_specks(strength > 0.3)
    left, top, width, height = cv2.boundingRect(writing)
    if max(width, height) < max(4, _SMALLEST_DIGIT * min(gray.shape)):
        return None
    # The soft edge of a stroke lies just outside the threshold.
    strength *= cv2.dilate(writing, np.ones((3, 3), np.uint8))
    return np.pad(strength, 1)[top : top + height + 2, left : left + width + 2]


def _is_light_on_dark(gray: Gray) -> bool:
    dark = gray <= cv2.threshold(gray, 0, 1, cv2.THRESH_OTSU)[0]
    border = np.concatenate([dark[0], dark[-1], dark[:, 0], dark[:, -1]])
    # A dark border alone may be the box round a digit.
    return bool(border.mean() > 0.6 and dark.mean() > 0.4)


def _departure_from_paper(gray: Gray) -> Gray | None:
    # Bold writing in a tight crop covers more than half of it, so the median may be ink.
    counts = np.bincount(gray.ravel(), minlength=256).cumsum()
    paper, lighter = counts.searchsorted([0.7 * gray.size, 0.92 * gray.size]).tolist()
    grain = lighter - paper
    darkest = int(cv2.blur(gray, (2, 2)).min())
    if paper - darkest < max(_FAINTEST_INK, min(_GRAIN_DEVIATIONS * grain, 0.4 * paper)):
        return None
    floor = min(2 * grain, 0.3 * (paper - darkest))
    return np.clip(np.float32(paper - floor) - gray, 0, 255).astype(np.uint8)


def _box_rules(strong: np.ndarray) -> np.ndarray:
    """Rows near the top or bottom that a thin line crosses from edge to edge."""
    height = len(strong)
    covered = cv2.dilate(strong, np.ones((3, 1), np.uint8))
    ruled = covered.mean(axis=1) > 0.95
    # A stroke that fills a narrow crop from side to side also crosses the middle rows.
    if ruled[height // 4 : height - height // 4].any() or ruled.mean() > 0.3:
        return np.zeros(height, bool)
    ruled &= covered[:, 0].astype(bool) & covered[:, -1].astype(bool)
    return ruled


def _without_specks(ink: np.ndarray) -> Gray:
    _, labels, stats, _ = cv2.connectedComponentsWithStats(ink.astype(np.uint8))
    areas = stats[:, cv2.CC_STAT_AREA]
    areas[0] = 0
    return (areas > _SMALLEST_PIECE * areas.max()).astype(np.uint8)[labels]
