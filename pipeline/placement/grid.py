"""From a run of evenly spaced rules to a table: its columns, and which rows belong to it."""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np
from scipy.ndimage import find_objects, label
from scipy.signal import find_peaks

from tallyhand.kernels.base import Floats, Gray, Ints
from tallyhand.kernels.ink import band_profiles, chain_of_rules, straighten, upright_lines

from .flattening import Flattened, flatten
from .region import ROW, Region

SMALLEST_CELL = 9
LEAST_ROWS = 3
_MARGIN = 3 * ROW
# Chosen on the census training sheets. The strength of a line, from 0 to 1:
_RULED, _FAINTEST_UPRIGHT, _FULL_RULE = 0.12, 0.025, 0.9
_WEAK_UPRIGHT = 0.2  # of the strongest
_COVERED, _RULED_COLUMN = 0.7, 0.45  # shares of a rule's length that must show
_IN_A_ROW, _PAST_THE_TABLE = 0.55, 0.45  # shares of the upright rules that are present
_LAST_ROW, _TALLEST_FIRST_ROW = (0.7, 1.6), 1.4  # in rows
_HEADING_SHARE, _MORE_THAN_THE_ROWS = 0.3, 0.2  # of a row's cells that hold centred print
_PRINT, _OFF_CENTRE, _PRINT_HEIGHT = 70, 0.15 * ROW, 0.45 * ROW


@dataclass(frozen=True)
class FoundTable:
    """Evenly ruled rows and their columns, in the page's pixels."""

    rows: int
    y: tuple[int, int]
    columns: list[tuple[int, int]]


def ruled_table(page: Gray, head: float, foot: float, rows: int) -> FoundTable | None:
    """`head` and `foot` are the run's outer rules, at the middle of the page."""
    pitch = (foot - head) / rows
    region = Region(0, head - 3 * pitch, page.shape[1], foot + 3 * pitch, ROW / pitch)
    ink, ends = region.ink(page, np.eye(3)), np.array([_MARGIN, _MARGIN + rows * ROW])
    bands = max(1, rows // 2)
    profiles = band_profiles(upright_lines(ink[slice(*ends)], ROW), bands)
    flat = flatten(ink, ends, straighten(profiles, 2 * ROW, bands // 2)[0], np.zeros(bands))
    profile = band_profiles(flat.level.T, 1)[0]
    strength = (profile / np.percentile(profile, 96).clip(1e-6)).clip(0, 1)
    start = np.where(abs(np.arange(len(profile)) - _MARGIN) < ROW / 4, 0, -np.inf)
    rules = chain_of_rules(strength, start, np.full(rows, ROW))
    edges = _column_rules(flat, rules)
    if len(edges) < 2 or pitch < SMALLEST_CELL:
        return None
    rules = _between_uprights(flat, rules, edges)
    if len(rules) <= max(LEAST_ROWS, rows / 2):
        return None
    if not _has_heading(flat, rules, edges):
        rules = _with_taller_first_row(rules, strength)
    rules = rules[_has_heading(flat, rules, edges) :]
    across = cv2.dilate(flat.level, np.ones((5, 1), np.uint8))[rules, edges[0] : edges[-1]]
    covered = (across > _RULED).mean(axis=1)
    # A line of the heading's print may lie just one row above the first rule.
    rules = rules[int(covered[0] < _COVERED * np.median(covered)) :]
    top, bottom = (round(region.top + (y + 0.5) / region.scale) for y in rules[[0, -1]])
    spans = pairwise(min(round((x + 0.5) / region.scale), page.shape[1]) for x in edges)
    columns = [(a, b) for a, b in spans if b - a >= SMALLEST_CELL]
    y = max(top, 0), min(bottom, len(page))
    return FoundTable(len(rules) - 1, y, columns) if columns else None


def _column_rules(flat: Flattened, rules: Ints) -> Ints:
    """Those that run down most of the table, as far to the sides as its rows are ruled."""
    profiles = band_profiles(flat.upright[rules[0] : rules[-1]], len(rules) - 1)
    mean = profiles.mean(axis=0)
    throughout = np.percentile(cv2.dilate(profiles, np.ones((1, 5), np.uint8)), 25, axis=0)
    peaks = find_peaks(mean, distance=ROW // 3)[0]
    peaks = peaks[
        throughout[peaks] > max(_FAINTEST_UPRIGHT, _WEAK_UPRIGHT * np.percentile(mean, 98))
    ]
    ruled = (cv2.dilate(flat.level, np.ones((7, 1), np.uint8))[rules] > _RULED).mean(axis=0)
    inside = np.flatnonzero([ruled[a:b].mean() > _RULED_COLUMN for a, b in pairwise(peaks)])
    return peaks[inside[0] : inside[-1] + 2] if len(inside) else peaks[:0]


def _between_uprights(flat: Flattened, rules: Ints, edges: Ints) -> Ints:
    """Lines of print below a table keep its pitch by chance, but its columns do not reach them."""
    near = cv2.dilate(flat.upright, np.ones((1, 5), np.uint8))[:, edges]
    present = (near > 0.5 * np.median(near[rules[0] : rules[-1]], axis=0)).mean(axis=1)
    is_row = [present[a:b].mean() > _IN_A_ROW for a, b in pairwise(rules)]
    if not any(is_row):
        return rules[:0]
    (run,) = max(find_objects(label(is_row)[0]), key=lambda found: found[0].stop - found[0].start)
    rules = rules[run.start : run.stop + 1]
    if np.percentile(present[rules[0] : rules[-1]], 15) < _IN_A_ROW:  # stacked boxes, not columns
        return rules[:0]
    # The last row is often taller or lower than the rest.
    more = int(np.argmax(np.append(present[rules[-1] :], 0) < _PAST_THE_TABLE))
    return (
        np.append(rules, rules[-1] + more)
        if _LAST_ROW[0] * ROW < more < _LAST_ROW[1] * ROW
        else rules
    )


def _with_taller_first_row(rules: Ints, strength: Floats) -> Ints:
    above = np.arange(max(rules[0] - round(_TALLEST_FIRST_ROW * ROW), 0), rules[0] - ROW)
    found = above[strength[above] > _FULL_RULE]
    return np.append(found[-1:] - 1, rules)


def _has_heading(flat: Flattened, rules: Ints, edges: Ints) -> int:
    """1 where the first row holds print, such as column numbers: small, and centred throughout."""
    shares = [
        np.mean([_is_centred(flat.ink[a + 4 : b - 3, c + 3 : d - 2]) for c, d in pairwise(edges)])
        for a, b in pairwise(rules)
    ]
    return int(
        shares[0] > _HEADING_SHARE
        and shares[0] > np.percentile(shares[1:], 80) + _MORE_THAN_THE_ROWS
    )


def _is_centred(cell: Gray) -> bool:
    rows, columns = np.nonzero(cell > _PRINT)
    if len(rows) < 4:
        return False
    off_centre = abs((columns.min() + columns.max() + 1) / 2 - cell.shape[1] / 2)
    return bool(off_centre < _OFF_CENTRE and np.ptp(rows) < _PRINT_HEIGHT)
