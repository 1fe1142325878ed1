"""Finding the ruled tables and boxes of a form that has no layout yet."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import cv2
import numpy as np
from scipy.signal import find_peaks

from tallyhand.kernels.base import Floats, Gray, Ints, Mask
from tallyhand.kernels.ink import band_profiles, ink_map, level_lines, straighten, upright_lines
from tallyhand.pipeline.images import levelled

from .grid import LEAST_ROWS, SMALLEST_CELL, FoundTable, ruled_table
from .registration import resized

_SIDE = 2000  # all lengths below are pixels of the page at this size
_RULE = 30
_PITCHES = (12, 200)
_MOST_MISSING = 5  # rules in a row that may be worn away
_STRIPS = 15
_MOST_TRIES = 12
_BOX_HEIGHTS = (18, 200)
_PRINTED_O = 34  # in a title it is as closed and as square as a small box
# Chosen on the census training sheets and the sample forms.
_WEAKEST_RULE, _MISSING_RULE = 0.12, 0.4  # the latter is what one costs a chain
_OFF_PITCH = 0.13
_HEADING, _FOOTNOTE = 0.4, 0.1  # how far they lie from a table, in its heights
_WEAKEST_SIDE, _SIDE_SHARE = 0.2, 0.4
_RECTANGULAR = 0.82  # the share of its bounds that a box fills
_WIDEST_COMB_BOX, _ALIKE = 1.4, 0.3  # in heights

Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class Survey:
    """What a form offers to be read."""

    tables: list[FoundTable]
    boxes: list[tuple[Box, int]]
    """Each with its number of cells: more than one for a comb."""


def survey(page: Gray) -> Survey:
    """The ruled tables and closed boxes of an upright, flat scan."""
    scale, page = _SIDE / max(page.shape), levelled(page)
    if min(page.shape) * scale < 4 * _RULE:
        return Survey([], [])
    ink = ink_map(resized(page, scale), reach=15)
    tables = sorted(_tables(page, ink, scale), key=lambda table: table.y)
    tables = [t for t in tables if not any(_is_margin_of(other, t) for other in tables)]
    apart = [b for b, frame in _boxes(ink) if not any(_overlaps(frame / scale, t) for t in tables)]
    boxes = [
        (cast(Box, tuple(round(number / scale) for number in box)), cells)
        for box, cells in _combs(apart)
        if min(box[2] / cells, box[3]) / scale >= SMALLEST_CELL
    ]
    return Survey(tables, boxes)


def _tables(page: Gray, ink: Gray, scale: float) -> Iterator[FoundTable]:
    strength = _rule_strength(level_lines(ink, _RULE))
    peaks = find_peaks(strength, height=_WEAKEST_RULE, distance=4)[0]
    for _ in range(_MOST_TRIES):
        if (chain := _best_chain(peaks, strength)) is None:
            return
        rules, rows = chain
        if table := ruled_table(page, (rules[0] + 0.5) / scale, (rules[-1] + 0.5) / scale, rows):
            yield table
            peaks = peaks[(peaks < table.y[0] * scale - 2) | (peaks > table.y[1] * scale + 2)]
        peaks = np.setdiff1d(peaks, rules)


def _is_margin_of(table: FoundTable, other: FoundTable) -> bool:
    """Headings and footnotes have rules too."""
    height = table.y[1] - table.y[0]
    is_near = (
        other.y[1] > table.y[0] - _HEADING * height and other.y[0] < table.y[1] + _FOOTNOTE * height
    )
    return is_near and table.rows > 5 * other.rows


def _overlaps(frame: Floats, table: FoundTable) -> bool:
    x, y, width, height = frame
    beside = x > table.columns[-1][1] or x + width < table.columns[0][0]
    return not (beside or y > table.y[1] or y + height < table.y[0])


def _rule_strength(level: Floats) -> Floats:
    """For each row of pixels at the page's middle. Rules may bend, otherwise at each height."""
    height, reach, found = len(level), 2 * _RULE, []
    for rows in np.array_split(np.arange(height), 5):
        top = max(rows[0] - reach, 0)
        profiles = band_profiles(level[top : rows[-1] + reach].T, _STRIPS)
        found.append(straighten(profiles, _RULE, _STRIPS // 2)[1][rows - top])
    strength = np.concatenate(found)
    return strength / np.percentile(strength, 97).clip(0.02)


def _best_chain(peaks: Ints, strength: Floats) -> tuple[Ints, int] | None:
    """The evenly spaced rules with the most strength, and the rows between the outer two."""
    best, most = None, 0.0
    for index, first in enumerate(peaks):
        for second in peaks[index + 1 : index + 6]:
            if _PITCHES[0] <= second - first <= _PITCHES[1]:
                rules, rows = _follow(peaks, strength, first, second - first)
                merit = np.minimum(strength[rules], 1).sum() - _MISSING_RULE * (
                    rows + 1 - len(rules)
                )
                if rows >= LEAST_ROWS and merit > most:
                    best, most = (rules, rows), merit
    return best


def _follow(peaks: Ints, strength: Floats, first: int, pitch: float) -> tuple[Ints, int]:
    rules, places, step = [first], [0], 1
    while step <= (_MOST_MISSING if len(rules) > LEAST_ROWS else 1):
        near = peaks[abs(peaks - rules[-1] - step * pitch) <= max(2, _OFF_PITCH * pitch)]
        if len(near):
            rules.append(near[strength[near].argmax()])
            places.append(places[-1] + step)
            pitch, step = (rules[-1] - first) / places[-1], 1
        else:
            step += 1
    # Past a gap, only a run of rules shows that the table goes on.
    while gaps := [n for n in range(len(places))[1:][-2:] if places[n] - places[n - 1] > 1]:
        del rules[gaps[0] :], places[gaps[0] :]
    return np.array(rules), places[-1]


def _boxes(ink: Gray) -> list[tuple[Box, Floats]]:
    """Closed rectangles, each with the frame of all the rules that it hangs together with."""
    lines = np.maximum.reduce(
        [find(ink, n) for find in (level_lines, upright_lines) for n in (21, 45)]
    )
    ruled: Mask = lines > max(_WEAKEST_SIDE, _SIDE_SHARE * np.percentile(lines, 99.5))
    ruled = cv2.dilate(ruled.view(np.uint8), np.ones((3, 3), np.uint8))
    outlines, family = cv2.findContours(ruled, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    found = []
    for outline, (*_, parent) in zip(outlines, family[0] if outlines else (), strict=True):
        x, y, width, height = cv2.boundingRect(outline)
        is_box = _BOX_HEIGHTS[0] <= height <= _BOX_HEIGHTS[1] and width >= 0.5 * height
        area = cv2.contourArea(cv2.convexHull(outline))
        if parent >= 0 and is_box and area > _RECTANGULAR * width * height:
            box = max(x - 2, 0), max(y - 2, 0), width + 2, height + 2
            found.append((box, np.array(cv2.boundingRect(outlines[parent]))))
    return found


def _combs(boxes: list[Box]) -> list[tuple[Box, int]]:
    """Narrow boxes of one size, side by side, are the cells of one field."""
    combs: list[tuple[Box, int]] = []
    for x, y, width, height in sorted(boxes):
        for index, ((left, top, across, down), cells) in enumerate(combs):
            unlike = max(abs(y - top), abs(height - down), abs(width - across / cells))
            if (
                width < _WIDEST_COMB_BOX * height
                and max(unlike, abs(x - left - across)) < _ALIKE * height
            ):
                combs[index] = (left, top, x + width - left, down), cells + 1
                break
        else:
            combs.append(((x, y, width, height), 1))
    combs = [(box, cells) for box, cells in combs if max(box[2:]) > _PRINTED_O]
    return sorted(combs, key=lambda comb: (comb[0][1] // _RULE, comb[0][0]))
