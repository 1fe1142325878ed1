"""From a grey field to its ink, and the ink parted into printed rules and writing."""

from functools import cache

import cv2
import numpy as np

from tallyhand.kernels.base import Gray, Mask

# Ink at least this much darker than its paper is stretched to full strength. Below it lies
# grain, which must stay weak.
_FAINTEST_INK = 40
# Noise in a black margin would look like ink if it were measured against that black.
_DARKEST_PAPER = 0.55
FAINTEST_MARK = 10
"""Ink any weaker is no stroke, however clean the paper."""
_BLACK = 0.4  # of the brightest paper
_UNFADED = 128
_CLEAR_OF_GRAIN = 8


def rescaled(gray: Gray, scale: float) -> Gray:
    """Averaged where it shrinks and cubic where it grows, so that thin strokes survive both."""
    size = max(1, round(gray.shape[1] * scale)), max(1, round(gray.shape[0] * scale))
    return cv2.resize(gray, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)


def trim_black_margins(gray: Gray) -> Gray:
    """Without the wide, solid black bands that film leaves along a page's edges."""
    # A band would take in two corners.
    if min(gray.item(y, x) for y in (0, -1) for x in (0, -1)) >= _BLACK * 255:
        return gray
    least = 0.2 * min(gray.shape)
    kept = []
    for axis in (1, 0):
        brightest = gray.max(axis=axis)
        paper = np.flatnonzero(brightest >= _BLACK * brightest.max())
        start, stop = paper[0], paper[-1] + 1
        kept.append(slice(start * (start > least), stop if len(brightest) - stop > least else None))
    return gray[kept[0], kept[1]]


def ink_map(gray: Gray, reach: int | None = None) -> Gray:
    """How much darker each pixel is than the paper round it, 0 to 255.

    Shadows and tints wider than `reach` pixels count as paper. The default suits one field.
    """
    height, width = gray.shape
    reach = (reach or max(5, round(0.3 * min(height, max(width, 0.8 * height))))) | 1
    paper = cv2.morphologyEx(cv2.blur(gray, (3, 3)), cv2.MORPH_CLOSE, _block(reach, reach))
    darkest = max(8, round(_DARKEST_PAPER * int(paper.max())))
    return cv2.divide(cv2.subtract(paper, gray), np.maximum(paper, darkest), scale=255)


def paint_out(gray: Gray, unwanted: Mask) -> Gray:
    """With the paper round about in place of the unwanted ink. The mask may have another size."""
    if not unwanted.any():
        return gray
    reach = max(5, len(gray) // 2) | 1
    paper = cv2.morphologyEx(cv2.blur(gray, (3, 3)), cv2.MORPH_CLOSE, _block(reach, reach))
    cover = cv2.resize(unwanted.astype(np.float32), gray.shape[::-1])
    return (gray + cover * cv2.subtract(paper, gray)).astype(np.uint8)


def find_rules(ink: Gray) -> Gray:
    """The strength of the straight lines across a field: solid or dotted, a little askew."""
    height, width = ink.shape
    # Anything shorter may be the feet of a row of fat digits.
    across = round(0.88 * min(width, 5 * height))
    down = min(round(0.93 * height), max(round(1.3 * width), round(0.5 * height)))
    level = long_runs(cv2.dilate(ink, _block(2, 4)), (1, max(3, across - 1) | 1))
    upright = long_runs(cv2.dilate(ink, _block(3, 3)), (max(3, down - 1) | 1, 1))
    return cv2.dilate(np.maximum(level, upright), _block(3, 3))


def is_empty_frame(ink: Gray) -> bool:
    """Whether the only ink is a ruled box round the field, whose edges may be thick or broken."""
    height, width = ink.shape
    if ink[height // 3 : -height // 3, width // 3 : -width // 3].max(initial=0) >= _FAINTEST_INK:
        return False
    strong = ink > ink.max() / 2
    rows, columns = (np.flatnonzero(strong.mean(axis) > 0.5) for axis in (1, 0))
    for edges, side in ((rows, height), (columns, width)):
        gaps = np.diff(edges)
        if (gaps > 1).sum() != 1 or gaps.max() < side / 2:
            return False
    # A squared 0 is taller than it is wide.
    if np.ptp(columns) < 0.9 * np.ptp(rows):
        return False
    frame = np.zeros_like(ink)
    frame[rows, columns[0] : columns[-1] + 1] = frame[rows[0] : rows[-1] + 1, columns] = 1
    rest = ink * (cv2.dilate(frame, _block(5, 5)) == 0)
    return bool(cv2.blur(rest, (2, 2)).max() < FAINTEST_MARK)


def fading(ink: Gray, rules: Gray) -> float:
    """By what factor a field has faded. Only its rules can tell: bare paper is just as pale."""
    if (peak := int(ink.max())) >= _UNFADED:
        return 1.0
    grain = max(float(np.median(ink)), 1.0)
    is_ruled = rules.max() >= max(0.7 * peak, _CLEAR_OF_GRAIN * grain)
    return _UNFADED / peak if is_ruled else 1.0


def clear_of_rules(ink: Gray, rules: Gray) -> Gray:
    """The ink that is clearly no part of a rule, whose strength varies along its length."""
    return cv2.addWeighted(ink, 1, rules, -2, 0)


def remove_rules(ink: Gray, rules: Gray) -> Gray:
    """The writing alone. A stroke that crosses a rule keeps its pixels on the rule."""
    writing = clear_of_rules(ink, rules)
    # Such a stroke has writing on both sides of the rule, so closing the gap finds it again.
    span = max(5, round(0.16 * min(ink.shape))) | 1
    joined = cv2.morphologyEx(
        cv2.dilate(writing, _block(3, 3)),
        cv2.MORPH_CLOSE,
        _block(span, span),
        borderType=cv2.BORDER_CONSTANT,
        borderValue=0,
    )
    return np.maximum(writing, np.minimum(joined, ink))


def ink_gain(writing: Gray) -> float:
    """The factor that brings the strongest strokes to full strength."""
    return 255 / max(int(cv2.blur(writing, (2, 2)).max()), _FAINTEST_INK)


def long_runs(ink: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The ink that fills a line of this height and width, one of them 1, within the image.

    It is an opening, in steps that double: OpenCV's time grows with the line's length.
    """
    if shape[0] > ink.shape[0] or shape[1] > ink.shape[1]:
        return np.zeros_like(ink)
    # In one flat array, a column of paper keeps each row from the next.
    framed = cv2.copyMakeBorder(ink, 0, 0, 0, 1, cv2.BORDER_CONSTANT, value=0)
    length, stride = max(shape), framed.shape[1] if shape[0] > 1 else 1
    ends = np.zeros((length - 1) * stride, ink.dtype)
    core = np.concatenate([ends, _sliding(np.minimum, framed.ravel(), length, stride), ends])
    return _sliding(np.maximum, core, length, stride).reshape(framed.shape)[:, :-1]


def _sliding(extreme: np.ufunc, values: np.ndarray, length: int, stride: int) -> np.ndarray:
    covered = 1
    while step := min(covered, length - covered):
        values, covered = extreme(values[: -step * stride], values[step * stride :]), covered + step
    return values


@cache
def _block(height: int, width: int) -> Gray:
    return np.ones((height, width), np.uint8)
