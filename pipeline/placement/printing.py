"""What placing needs from a reference scan, without the scan: its rules and its print."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import cv2
import numpy as np
from scipy.ndimage import find_objects, label
from scipy.signal import find_peaks
from scipy.spatial.distance import cdist

from tallyhand.kernels.base import Floats, Gray, Ints, Mask
from tallyhand.kernels.ink import (
    band_profiles,
    level_lines,
    straighten,
    upright_lines,
)
from tallyhand.pipeline.layout import Field, Layout, Print, Table

from .flattening import Flattened, flatten
from .region import ROW, Region
from .registration import FEATURE_SIDES, Features, find_features, project, register
from .rows import RowFinder

_END_ROWS = 4  # a table is known by the three rows beyond each end
_SIDE_ROWS = 10  # and by the columns this far to either side
_ROWS_FOR_COLUMNS = 8
_MARGIN_ROWS = 1.5  # takes in line numbers, and an outer column that has no rows
_SAME_PRINT = 0.85  # likeness of two features
_SAME_PLACE = 12  # in pixels of the search
_INKED = 0.2  # the least strength of a rule

Rule = tuple[float, float, float, float, float]
"""Two ends in a region's pixels, and a strength up to 1."""


class UnlikeSheetError(ValueError):
    """The sheet at `index` among the others is of another form."""

    def __init__(self, index: int) -> None:
        super().__init__("its print does not match the layout's sheet")
        self.index = index


def make_print(layout: Layout, sheet: Gray, others: Sequence[Gray] = ()) -> Print:
    """The layout's positions are pixels of `sheet`; `others` are more sheets of the form.

    No feature is kept from a field or a table's rows, nor one that none of `others` shares.
    """
    rules: list[Floats] = [np.zeros((0, 6))]
    written = []
    for table in layout.tables.values():
        found = _table_rules(sheet, table)
        rules.append(found)
        xs = [*found[:, [0, 2]].ravel(), *(x for c in table.columns.values() for x in c.x)]
        written.append((min(xs), table.y[0], max(xs), table.y[1]))
    for field in layout.fields.values():
        rules.append(_box_rules(sheet, field))
        x, y, width, height = field.box
        written.append((x, y, x + width, y + height))
    arrays = {"size": np.array(sheet.shape[::-1]), "rules": np.vstack(rules).round().astype("i4")}
    maps = [_map_onto(sheet, other, index) for index, other in enumerate(others)]
    for side in FEATURE_SIDES:
        ours = find_features(sheet, side)
        x, y = ours.points.T
        kept = ~np.any([(a < x) & (x < c) & (b < y) & (y < d) for a, b, c, d in written], axis=0)
        if others:
            theirs = (find_features(other, side) for other in others)
            kept &= np.any([_shared(ours, *pair) for pair in zip(theirs, maps, strict=True)], 0)
        elif layout.tables:
            # With no witness, what lies beside or below the form may be film, or a clerk's notes.
            margin = _MARGIN_ROWS * max((t.y[1] - t.y[0]) / t.rows for t in layout.tables.values())
            left, (right, bottom) = np.min(written, 0)[0], np.max(written, 0)[2:]
            kept &= (x > left - margin) & (x < right + margin) & (y < bottom + margin)
        arrays[f"points/{side}"] = ours.points[kept].astype("f4")
        arrays[f"descriptors/{side}"] = (255 * ours.descriptors[kept]).round().astype("u1")
    return Print(arrays)


def _map_onto(sheet: Gray, other: Gray, index: int) -> Floats:
    for side in FEATURE_SIDES[1:]:
        for transform, _ in register(find_features(sheet, side), find_features(other, side)):
            return transform
    raise UnlikeSheetError(index)


def _shared(ours: Features, theirs: Features, transform: Floats) -> Mask:
    """Print is the same on two sheets, and handwriting is not."""
    apart = cdist(project(transform, ours.points), theirs.points)
    likeness = (ours.descriptors @ theirs.descriptors.T) * (apart < _SAME_PLACE * theirs.pixel)
    return likeness.max(axis=1, initial=0) > _SAME_PRINT


def _table_rules(sheet: Gray, table: Table) -> Floats:
    """As they would lie on a flat sheet."""
    edges = np.array([column.x for column in table.columns.values()])
    pitch = (table.y[1] - table.y[0]) / table.rows
    side, end = _SIDE_ROWS * pitch, _END_ROWS * pitch
    left, right = edges.min() - side, edges.max() + side
    region = Region(left, table.y[0] - end, right, table.y[1] + end, ROW / pitch)
    ends = np.array([_END_ROWS, _END_ROWS + table.rows]) * ROW
    flat = flatten(region.ink(sheet, np.eye(3)), ends, np.zeros(1), np.zeros(1))
    edges = region.to_local(edges, 0)[0]
    finder = RowFinder(flat, table, ends, slice(int(edges.min()), int(edges.max())))
    flat, chain, _ = finder.find(flat, head_near=0)
    return _on_sheet(list(_ruling(flat, chain.round().astype(int), edges)), region)


def _ruling(flat: Flattened, chain: Ints, edges: Floats) -> Iterator[Rule]:
    """`edges` are those of the layout's columns, which may be only some of the table's."""
    left, right = int(edges.min()), int(edges.max())
    profile = band_profiles(flat.level.T, 1)[0]
    strength = (profile / np.percentile(profile, 96).clip(1e-6)).clip(0, 1)
    across = cv2.dilate(flat.level, np.ones((5, 1), np.uint8))[chain]
    # The table goes on to either side for as long as its rows are ruled.
    ruled = np.median(across, axis=0)
    ruled = (ruled > 0.4 * np.median(ruled[left:right])).astype("f4")
    ruled[left:right] = 1
    left, right = next((a, b) for a, b in _runs(ruled, 1) if a <= left < b)
    for y in chain:
        if (level := flat.level[y, left:right].mean()) > _INKED / 4:
            yield left, y, right, y, level**2
    for y in find_peaks(strength, height=0.25, distance=4)[0]:
        if not chain[0] - 4 < y < chain[-1] + 4:
            near = flat.level[max(y - 1, 0) : y + 2, left:right].max(axis=0)
            for first, last in left + np.array(_runs(near, 2 * ROW), int).reshape(-1, 2):
                yield first, y, last, y, flat.level[y, first:last].mean() ** 2
    for x, top, dark in _uprights(flat, chain, edges):
        if left - _MARGIN_ROWS * ROW < x < right + _MARGIN_ROWS * ROW:
            yield x, top, x, chain[-1], dark


def _uprights(flat: Flattened, chain: Ints, edges: Floats) -> Iterator[tuple[int, int, float]]:
    """Each one's place at the table's head, its top and its strength."""
    head, bands = chain[0], max(1, len(chain) // 2)
    upright = upright_lines(flat.ink, 3 * ROW // 2)
    profiles = band_profiles(upright[head : chain[-1]], bands)
    shifts, mean = straighten(profiles, 2 * ROW, 0)
    aligned = np.stack([np.roll(p, -int(s)) for p, s in zip(profiles, shifts, strict=True)])
    throughout = np.percentile(cv2.dilate(aligned, np.ones((1, 3), np.uint8)), 25, axis=0)
    strong = np.percentile(mean[int(edges.min()) : int(edges.max()) + 1], 98)
    for x in find_peaks(mean, height=max(0.05 * strong, 0.005), distance=ROW // 3)[0]:
        # Capitals line up down a column too, but not in nearly every row.
        if throughout[x] > 0.2 * strong or abs(edges - x).min() < ROW / 6:
            along = upright[:, max(x - 2, 0) : x + 3].max(axis=1)
            top = min((a for a, b in _runs(along, ROW) if b > head - ROW), default=head)
            yield x, min(top, head), np.median(along[head : head + _ROWS_FOR_COLUMNS * ROW]) ** 2


def _box_rules(sheet: Gray, field: Field) -> Floats:
    """The rules round a boxed field. One written on a dotted line is placed by the print alone."""
    x, y, width, height = field.box
    border = 2 * height
    region = Region(x - border, y - border, x + width + border, y + height + border, ROW / height)
    ink = region.ink(sheet, np.eye(3))
    (left, right), (top, bottom) = (
        side.round().astype(int)
        for side in region.to_local(np.array([x, x + width]), np.array([y, y + height]))
    )
    level, upright = level_lines(ink, ROW * 3 // 4), upright_lines(ink, ROW * 3 // 4)
    reach = ROW // 6
    sides = [level[at - reach : at + reach + 1, left:right].max(axis=0) for at in (top, bottom)]
    sides += [upright[top:bottom, at - reach : at + reach + 1].max(axis=1) for at in (left, right)]
    if min(np.median(side) for side in sides) < _INKED:
        return np.zeros((0, 6))
    # What lies within the box is handwriting, but for the walls of a comb.
    walls = np.linspace(left, right, (field.expected.cells or 1) + 1).round().astype(int)
    for first, last in pairwise(walls):
        for lines in (level, upright):
            lines[top + reach : bottom - reach, first + reach : last - reach] = 0
    found = [*_strokes(level), *((b, a, d, c, dark) for a, b, c, d, dark in _strokes(upright.T))]
    return _on_sheet(found, region)


def _strokes(level: Floats) -> Iterator[Rule]:
    """Each level line, from end to end along its ridge."""
    ridges = (level > _INKED) & (level >= cv2.dilate(level, np.ones((5, 1), np.uint8)))
    pieces = label(ridges, np.ones((3, 3)))[0]
    for number, (_, columns) in enumerate(find_objects(pieces), 1):
        if columns.stop - columns.start >= ROW * 3 // 4:
            ys, xs = np.nonzero(pieces == number)
            first, last = np.polyval(np.polyfit(xs, ys, 1), [columns.start, columns.stop - 1])
            yield columns.start, first, columns.stop - 1, last, level[ys, xs].mean() ** 2


def _on_sheet(rules: list[Rule], region: Region) -> Floats:
    """Rows of x, y, x, y, width and darkness."""
    found = np.array(rules, float).reshape(-1, 5)
    ends = region.to_page(found[:, :4].reshape(-1, 2, 2), np.eye(3)).reshape(-1, 4)
    width = np.full(len(found), max(ROW / region.scale / 14, 1))
    return np.column_stack([ends, width, 255 * found[:, 4].clip(0.15, 1)])


def _runs(along: Floats, shortest: int) -> list[tuple[int, int]]:
    present = cv2.blur(along[None], (9, 1))[0] > _INKED
    runs = ((run.start, run.stop - 1) for (run,) in find_objects(label(present)[0]))
    return [(first, last) for first, last in runs if last - first >= shortest]
