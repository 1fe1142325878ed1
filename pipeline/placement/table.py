"""Snapping a table to the rules of a page.

Columns are found by their spacing, which does not repeat.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import binary_dilation, gaussian_filter1d

from tallyhand.kernels.base import Floats, Gray, Ints
from tallyhand.kernels.ink import (
    band_profiles,
    correlations,
    smoothest_path,
    straighten,
    upright_lines,
)
from tallyhand.pipeline.layout import Column, Table

from .flattening import Flattened, along, flatten
from .region import ROW, Region
from .rows import END_ROWS, MISCOUNTED, RowFinder

_SIDE_ROWS = 10  # neighbouring columns taken in, to make the spacing unique
_WIDEST_GROUP = 30  # in rows: over more, a shift and a widening do not follow a curl
_DRIFT = 5 * ROW  # how far sideways from the rough map the table may lie
_SEARCH_ROWS = 3  # and how far up or down, at the least
_FAINTEST_RULES = 0.012
_WIDENINGS = np.linspace(-0.06, 0.06, 25)  # perspective that the rough map missed
# Chosen on the census training sheets. A pull is what a row's height of shift costs in likeness,
# and a stiffness what a step from one band to the next costs, squared.
_SHIFT_PULL, _SHIFT_STIFFNESS, _WIDENING_STIFFNESS = 0.03, 0.008, 0.03
_EDGE_PULL, _EDGE_STIFFNESS = 0.004, 0.05  # in pixels, squared
_LOST_SHARE, _LOST_BY = 0.55, 0.15  # of a band's usual likeness, and below its best anywhere
_OUT_OF_STEP = 0.6 * ROW
_COLUMNS_LOST = "the columns were lost near this row"


@dataclass(frozen=True)
class SnappedTable:
    corners: dict[str, Floats]
    """By column, (rows + 1, 2, 2): each rule's left and right end, in the page's pixels."""
    likeness: float | None
    """How well the upright rules match the reference's, to 1; None if it has none."""
    doubts: list[str | None]
    """By row, why it may be misplaced."""
    head_shift: float
    """How far below the rough map's the head was found, in pixels of the region."""


def neighbourhoods(table: Table) -> list[Table]:
    """The table's columns in groups that lie close. A page curls otherwise at each."""
    pitch = (table.y[1] - table.y[0]) / table.rows
    groups: list[dict[str, Column]] = []
    start = edge = -np.inf
    for name, column in sorted(table.columns.items(), key=lambda item: item[1].x):
        if column.x[0] > edge + _SIDE_ROWS * pitch or column.x[1] > start + _WIDEST_GROUP * pitch:
            groups.append({})
            start = column.x[0]
        groups[-1][name], edge = column, max(edge, column.x[1])
    return [replace(table, columns=columns) for columns in groups]


class TableSnapper:
    """Finds one group of a table's columns on pages."""

    def __init__(self, reference: Gray, table: Table) -> None:
        self.table = table
        edges = np.array([column.x for column in table.columns.values()])
        pitch = (table.y[1] - table.y[0]) / table.rows
        side, end = _SIDE_ROWS * pitch, (END_ROWS + _SEARCH_ROWS + 0.02 * table.rows) * pitch
        self._region = Region(
            edges.min() - side, table.y[0] - end, edges.max() + side, table.y[1] + end, ROW / pitch
        )
        edges, ends = self._region.to_local(edges, np.array(table.y))
        self._ends = ends.round().astype(int)
        self._bands = max(1, table.rows // 2)

        ink = self._region.ink(reference, np.eye(3))
        drift, profile = straighten(self._upright_profiles(ink), _DRIFT, self._bands // 2)
        self._column_profile = profile
        self._has_columns = profile.std() > _FAINTEST_RULES
        drift *= self._has_columns
        self._edges = _snap_edges(edges, profile, drift) if self._has_columns else edges
        flat = flatten(ink, self._ends, drift, np.zeros(self._bands))
        span = slice(int(edges.min()), int(edges.max()))
        self._rows = RowFinder(flat, table, self._ends, span)
        self._ends = self._rows.ends

    def snap(self, page: Gray, transform: Floats, head_near: float | None = None) -> SnappedTable:
        """`head_near` is the `head_shift` that the groups beside this one lead one to expect."""
        ink = self._region.ink(page, transform)
        drift: Floats = np.zeros(self._bands)
        widening: Floats = np.zeros(self._bands)
        likeness, astray = None, np.zeros(self._bands, bool)
        if self._has_columns:
            drift, widening, found, best = self._follow_columns(ink)
            likeness = float(np.median(found))
            astray = binary_dilation((found < _LOST_SHARE * likeness) | (found < best - _LOST_BY))
        flat = flatten(ink, self._ends, drift, widening)
        flat, rules, by_row = self._rows.find(flat, head_near)
        bands = np.arange(self.table.rows) * self._bands // self.table.rows
        doubts = [
            doubt or (_COLUMNS_LOST if lost else None)
            for doubt, lost in zip(by_row, astray[bands], strict=True)
        ]
        corners, followed = {}, {x: self._follow_edge(flat, x, rules) for x in {*self._edges.flat}}
        for name, edges in zip(self.table.columns, self._edges, strict=True):
            x = np.column_stack([followed[edge] for edge in edges])
            y = np.column_stack([rules, rules]).astype(float)
            corners[name] = self._region.to_page(flat.to_region(x, y), transform)
        return SnappedTable(corners, likeness, doubts, float(rules[0] - self._ends[0]))

    def _upright_profiles(self, ink: Gray) -> Floats:
        return band_profiles(upright_lines(ink[slice(*self._ends)], ROW), self._bands)

    def _follow_columns(self, ink: Gray) -> tuple[Floats, Floats, Floats, Floats]:
        """By band: shift, widening, likeness there, and the best likeness anywhere."""
        profiles, x = self._upright_profiles(ink), np.arange(ink.shape[1]) - ink.shape[1] / 2
        templates = np.interp(x / (1 + _WIDENINGS[:, None]), x, self._column_profile)
        scores = correlations(profiles, templates.astype(np.float32), _DRIFT)
        scores -= abs(_WIDENINGS)[:, None]
        pull = _SHIFT_PULL * abs(np.arange(-_DRIFT, _DRIFT + 1)) / ROW
        bands = np.arange(self._bands)
        shifts = smoothest_path(scores.max(axis=1) - pull, _SHIFT_STIFFNESS)
        widenings = smoothest_path(scores[bands, :, shifts], _WIDENING_STIFFNESS)
        found = scores[bands, widenings, shifts]
        return shifts - float(_DRIFT), _WIDENINGS[widenings], found, scores.max(axis=(1, 2))

    def _follow_edge(self, flat: Flattened, edge: float, rules: Floats) -> Floats:
        reach, centre = ROW // 5, round(edge)
        if not self._has_columns:
            return np.full(len(rules), edge)
        near = flat.upright[int(rules[0]) : int(rules[-1]), centre - reach : centre + reach + 1]
        bands = np.stack([band.mean(axis=0) for band in np.array_split(near, self._bands)])
        pull = _EDGE_PULL * np.arange(-reach, reach + 1) ** 2
        path = smoothest_path(gaussian_filter1d(bands, 1.0, axis=1) - pull, _EDGE_STIFFNESS) - reach
        shifts = along(path.astype(float), rules[0], rules[-1], len(flat.ink))
        return centre + shifts[rules.astype(int)]


def snap_groups(
    groups: Sequence[TableSnapper], page: Gray, transform: Floats
) -> list[SnappedTable]:
    """A table's groups, left to right. One that miscounts its rows starts again from the head
    that its neighbours found, and must still reach the foot."""
    snapped = [group.snap(page, transform) for group in groups]
    shifts = np.array([each.head_shift for each in snapped])
    astray = np.zeros(len(groups), bool)
    # The page's curl changes slowly, so a group that is a row off both neighbours is wrong.
    steps = np.diff(shifts)
    astray[1:-1] = (np.minimum(abs(steps[:-1]), abs(steps[1:])) > _OUT_OF_STEP) & (
        steps[:-1] * steps[1:] < 0
    )
    sure = [i for i, each in enumerate(snapped) if not (any(each.doubts) or astray[i])]
    for index, group in enumerate(groups):
        if sure and (astray[index] or MISCOUNTED in snapped[index].doubts):
            snapped[index] = group.snap(
                page, transform, float(np.interp(index, sure, shifts[sure]))
            )
    return snapped


def _snap_edges(edges: Floats, profile: Floats, drift: Floats) -> Floats:
    """The reference's own rules. It may be askew, and its layout measured at any height."""
    offsets = np.arange(-drift.max() - 2, -drift.min() + 3)
    strength = np.interp(edges.ravel() + offsets[:, None], np.arange(len(profile)), profile)
    pull = 0.3 * profile.std() * abs(offsets + drift.mean()) / ROW
    moved = edges + offsets[(strength.mean(axis=1) - pull).argmax()]
    reach = min(0.3 * ROW, 0.3 * np.diff(edges).min())
    return np.array([[_nearest_rule(profile, x, reach) for x in pair] for pair in moved], float)


def _nearest_rule(profile: Floats, position: float, reach: float) -> int:
    near: Ints = np.arange(round(position - reach), round(position + reach) + 1)
    strength = profile[near] * (1 - 0.5 * ((near - position) / reach) ** 2)
    return int(near[strength.argmax()]) if strength.max() > _FAINTEST_RULES else round(position)
