"""The ink of one isolated digit, from a grey image of either polarity."""

from dataclasses import dataclass

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray

_SOLID_RULE = 0.95
_DOTTED_RULE = 0.6

_FAINTEST_INK = 20
_GRAIN_DEVIATIONS = 6
# These two are shares of the image's shorter side.
_SMALLEST_MARK = 0.1
_SMALLEST_DIGIT = 0.2
_SMALLEST_PIECE = 0.05
_EDGE_BAND = 0.2
# On average. More are grain or hatching.
_MOST_STROKES_IN_A_ROW = 4


@dataclass(frozen=True)
class Mark:
    """What was written in an image of one digit."""

    ink: Floats | None
    """Strength from 0 to 1, cropped to the writing. None where nothing is written."""
    isolated: bool = True
    """False where this may be a black margin, a rule, or only part of what was written."""


def find_mark(gray: Gray) -> Mark:
    """The writing in an image, without specks or the rules of a box round it."""
    if gray.size == 0:
        return Mark(None)
    if is_light_on_dark(gray):
        gray = 255 - gray
    strength = _ink_strength(gray)
    box = None if strength is None else inside_box((strength > 0.4).astype(np.uint8))
    if box is not None:
        # Measured again, since writing is often fainter than print.
        strength = _ink_strength(gray[box])
    if strength is None:
        return Mark(None)
    writing, lost = _writing(strength > 0.3, boxed=box is not None)
    left, top, width, height = cv2.boundingRect(writing)
    if max(width, height) < max(4, _SMALLEST_MARK * min(gray.shape)):
        return Mark(None, isolated=not lost)
    # The soft edge of a stroke lies just outside the threshold.
    strength *= cv2.dilate(writing, np.ones((3, 3), np.uint8))
    ink = np.pad(strength, 1)[top : top + height + 2, left : left + width + 2]
    return Mark(ink, isolated=not lost and _is_isolated(writing, boxed=box is not None))


def _is_isolated(writing: Gray, boxed: bool) -> bool:
    """Whether the writing stands clear of the edges, or the image was cropped close round it."""
    left, top, width, height = cv2.boundingRect(writing)
    if height < max(6, _SMALLEST_DIGIT * min(writing.shape)):
        return False
    if (writing[:, 1:] > writing[:, :-1]).sum() > _MOST_STROKES_IN_A_ROW * height:
        return False
    size = np.array(writing.shape[::-1])
    before, after = np.array([left, top]), size - (left + width, top + height)
    if before.all() and after.all():
        return True
    moments = cv2.moments(writing)
    centre = (np.array([moments["m10"], moments["m01"]]) / moments["m00"] + 0.5) / size
    centred = (abs(before - after) <= 0.2 * size.max()).all() and (abs(centre - 0.5) < 0.25).all()
    pieces = cv2.connectedComponents(writing)[0] - 1
    return bool(centred and not boxed and pieces <= 2)


def is_light_on_dark(gray: Gray) -> bool:
    """Whether an image of one digit is a negative."""
    _, dark = cv2.threshold(gray, 0, 1, cv2.THRESH_BINARY_INV | cv2.THRESH_OTSU)
    sides = np.array([side.mean() for side in (dark[0], dark[-1], dark[:, 0], dark[:, -1])])
    # One dark side is a margin, and four round a light middle are a box.
    return bool(sides.mean() > 0.6 and sides.min() > 0.2 and dark.mean() > 0.4)


def _ink_strength(gray: Gray) -> Floats | None:
    # Bold writing in a tight crop covers more than half of it, so the median may be ink.
    counts = np.bincount(gray.ravel(), minlength=256).cumsum()
    paper, lighter = counts.searchsorted([0.7 * gray.size, 0.92 * gray.size]).tolist()
    if paper < lighter / 2:
        paper = lighter
    grain = lighter - paper
    contrast = paper - int(cv2.blur(gray, (2, 2)).min())
    if contrast < max(_FAINTEST_INK, min(_GRAIN_DEVIATIONS * grain, 0.4 * paper)):
        return None
    floor = min(2 * grain, 0.3 * contrast)
    ink = np.clip(np.float32(paper - floor) - gray, 0, 255).astype(np.uint8)
    level, _ = cv2.threshold(ink, 0, 1, cv2.THRESH_OTSU)
    return np.minimum(ink / np.float32(ink[ink > level].mean()), 1)


def _writing(ink: np.ndarray, boxed: bool) -> tuple[Gray, bool]:
    """The ink without specks and remains of rules, and whether those may have held writing."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(ink.astype(np.uint8))
    size = np.array(ink.shape[::-1])
    start, extent, areas = stats[:, :2] / size, stats[:, 2:4] / size, stats[:, 4]
    areas[0] = 0
    along_edge = (start + extent < _EDGE_BAND) | (start > 1 - _EDGE_BAND)
    remains = (along_edge & (boxed | (extent[:, ::-1] > 0.95))).any(axis=1)
    kept = ~remains & (areas > _SMALLEST_PIECE * areas[~remains].max(initial=0))
    lost = remains & (stats[:, 2] > 2) & (extent[:, 1] > 0.25)
    return kept.astype(np.uint8)[labels], bool(lost.any())


def inside_box(ink: Gray) -> tuple[slice, slice] | None:
    """The rows and columns within the rules round `ink` (0 or 1), or None without a box."""
    coverages = [_coverage(ink), _coverage(ink.T)]
    solid = [side for coverage in coverages for side in _rules(coverage > _SOLID_RULE) if side]
    # One side alone may be the bar of a 7 that was cropped without a margin.
    if len(solid) < 2:
        return None
    (top, bottom), (left, right) = (_rules(coverage > _DOTTED_RULE) for coverage in coverages)
    return slice(top, len(ink) - bottom), slice(left, ink.shape[1] - right)


def _coverage(ink: Gray) -> np.ndarray:
    """How much of each row a line covers, allowing for a little skew."""
    return cv2.dilate(ink, np.ones((3, 1), np.uint8)).mean(axis=1)


def _rules(ruled: np.ndarray) -> tuple[int, int]:
    """How many rows the rules, and what lies outside them, take at the top and at the bottom."""
    band = len(ruled) // 4
    # A bold stroke in a narrow crop covers the middle rows as well.
    if ruled[band : len(ruled) - band].mean() > 0.3:
        return 0, 0
    top, bottom = (np.flatnonzero(rows[:band]).max(initial=-1) + 1 for rows in (ruled, ruled[::-1]))
    return int(top), int(bottom)
