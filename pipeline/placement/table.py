"""Snapping a table to the rules of a page.

Columns are found by their spacing, which does not repeat. Rows do repeat, so they are counted
from the table's head, and the count is checked against its foot.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.ndimage import binary_dilation, gaussian_filter1d, maximum_filter1d

from tallyhand.kernels.base import Floats, Gray, Ints
from tallyhand.kernels.ink import (
    band_profiles,
    chain_of_rules,
    correlations,
    smoothest_path,
    straighten,
    upright_lines,
)
from tallyhand.pipeline.layout import Table

from .flattening import Flattened, along, flatten
from .region import ROW, Region

_SIDE_ROWS = 10  # neighbouring columns taken in, to make the spacing unique
_END_ROWS = 3  # print above the head and below the foot, by which they are known
_DRIFT = 5 * ROW  # how far sideways from the rough map the table may lie
_SEARCH_ROWS = 3  # and how far up or down, at the least
_FAINTEST_RULES = 0.012
_WIDENINGS = np.linspace(-0.06, 0.06, 25)  # perspective that the rough map missed
_COLUMNS_LOST = "the columns were lost near this row"


@dataclass(frozen=True)
class SnappedTable:
    corners: dict[str, Floats]
    """By column, (rows + 1, 2, 2): each rule's left and right end, in the page's pixels."""
    likeness: float | None
    """How well the upright rules match the reference's, to 1; None if it has none."""
    doubts: list[str | None]
    """By row, why it may be misplaced."""


def neighbourhoods(table: Table) -> list[Table]:
    """The table's columns in groups that lie close. A page curls otherwise at each."""
    pitch, groups, edge = (table.y[1] - table.y[0]) / table.rows, [], -np.inf
    for name, column in sorted(table.columns.items(), key=lambda item: item[1].x):
        if column.x[0] > edge + _SIDE_ROWS * pitch:
            groups.append({name: column})
        groups[-1][name], edge = column, max(edge, column.x[1])
    return [replace(table, columns=columns) for columns in groups]


class TableSnapper:
    def __init__(self, reference: Gray, table: Table) -> None:
        self._table = table
        edges = np.array([column.x for column in table.columns.values()])
        pitch = (table.y[1] - table.y[0]) / table.rows
        side, end = _SIDE_ROWS * pitch, (_END_ROWS + _SEARCH_ROWS + 0.02 * table.rows) * pitch
        self._region = Region(
            edges.min() - side, table.y[0] - end, edges.max() + side, table.y[1] + end, ROW / pitch
        )
        edges, ends = self._region.to_local(edges, np.array(table.y))
        self._ends = ends.round().astype(int)
        self._span = slice(int(edges.min()) - 3 * ROW, int(edges.max()) + 3 * ROW)
        self._bands = max(1, table.rows // 2)

        ink = self._region.ink(reference, np.eye(3))
        drift, profile = straighten(self._upright_profiles(ink), _DRIFT, self._bands // 2)
        self._column_profile = profile
        self._has_columns = profile.std() > _FAINTEST_RULES
        drift *= self._has_columns
        self._edges = _snap_edges(edges, profile, drift) if self._has_columns else edges
        flat = flatten(ink, self._ends, drift, np.zeros(self._bands))
        rows = self._row_profile(flat)
        self._has_rows = rows[slice(*self._ends)].std() > _FAINTEST_RULES
        if self._has_rows:
            # By the whole chain, since an end is often a double rule of which one is in step.
            counted = self._count_rules(rows, self._ends[0], 0.45 * ROW)[[0, -1]]
            self._ends = np.where(abs(counted - self._ends) < 0.6 * ROW, counted, self._ends)
        head, foot = self._ends
        look = flat.look()
        self._head = look[head - _END_ROWS * ROW : head + ROW]
        self._foot = look[foot - ROW : foot + _END_ROWS * ROW]

    def snap(self, page: Gray, transform: Floats) -> SnappedTable:
        ink = self._region.ink(page, transform)
        drift: Floats = np.zeros(self._bands)
        widening: Floats = np.zeros(self._bands)
        likeness, astray = None, np.zeros(self._bands, bool)
        if self._has_columns:
            drift, widening, found, best = self._follow_columns(ink)
            likeness = float(np.median(found))
            astray = binary_dilation((found < 0.55 * likeness) | (found < best - 0.15))
        flat = flatten(ink, self._ends, drift, widening)
        rules, doubt = self._find_rows(flat)
        bands = np.arange(self._table.rows) * self._bands // self._table.rows
        doubts = [doubt or (_COLUMNS_LOST if lost else None) for lost in astray[bands]]
        corners = {}
        for name, edges in zip(self._table.columns, self._edges, strict=True):
            x = np.column_stack([self._follow_edge(flat, edge, rules) for edge in edges])
            y = np.column_stack([rules, rules]).astype(float)
            corners[name] = self._region.to_page(flat.to_region(x, y), transform)
        return SnappedTable(corners, likeness, doubts)

    def _upright_profiles(self, ink: Gray) -> Floats:
        return band_profiles(upright_lines(ink[slice(*self._ends)], ROW), self._bands)

    def _follow_columns(self, ink: Gray) -> tuple[Floats, Floats, Floats, Floats]:
        """By band: shift, widening, likeness there, and the best likeness anywhere."""
        profiles, x = self._upright_profiles(ink), np.arange(ink.shape[1]) - ink.shape[1] / 2
        templates = (np.interp(x / (1 + w), x, self._column_profile) for w in _WIDENINGS)
        scores = np.stack([correlations(profiles, template, _DRIFT) for template in templates], 1)
        scores -= abs(_WIDENINGS)[:, None]
        pull = 0.03 * abs(np.arange(-_DRIFT, _DRIFT + 1)) / ROW
        bands = np.arange(self._bands)
        shifts = smoothest_path(scores.max(axis=1) - pull, 0.008)
        widenings = smoothest_path(scores[bands, :, shifts], 0.03)
        found = scores[bands, widenings, shifts]
        return shifts - float(_DRIFT), _WIDENINGS[widenings], found, scores.max(axis=(1, 2))

    def _row_profile(self, flat: Flattened) -> Floats:
        return band_profiles(flat.level[:, self._span].T, 1)[0]

    def _find_rows(self, flat: Flattened) -> tuple[Floats, str | None]:
        look, count = flat.look(), self._table.rows + 1
        offsets = abs(np.arange(len(look))[:, None] - self._ends) / ROW
        head = _likeness_by_row(look, self._head, _END_ROWS * ROW) - 0.08 * offsets[:, 0]
        foot = _likeness_by_row(look, self._foot, ROW) - 0.03 * offsets[:, 1]
        if not self._has_rows:
            return np.linspace(head.argmax(), foot.argmax(), count), None

        profile = self._row_profile(flat)
        # Only the head steers the count, so that the foot is an independent witness.
        rules = self._count_rules(profile, int(head.argmax()), ROW / 4)
        foot = maximum_filter1d(foot, ROW // 2 + 1)
        miscounts = np.array([-3, -2, -1, 1, 2, 3]) * np.diff(rules).mean()
        rivals = (rules[-1] + miscounts).round().astype(int).clip(0, len(foot) - 1)
        if foot[rules[-1]] < foot[rivals].max() - 0.03:
            return rules.astype(float), "the rows counted from the table's head miss its foot"
        if np.mean(self._strength(profile)[rules] > 0.25) < 0.5:
            return rules.astype(float), "most of the table's rules were not found"
        return rules.astype(float), None

    def _count_rules(self, profile: Floats, head: int, reach: float) -> Ints:
        start = np.where(abs(np.arange(len(profile)) - head) <= reach, 0, -np.inf)
        pitch = np.diff(self._ends)[0] / self._table.rows
        for _ in range(2):
            rules = chain_of_rules(self._strength(profile), start, self._table.rows + 1, pitch)
            steps = np.sort(np.diff(rules))
            pitch = steps[abs(steps - steps[len(steps) // 2]) <= 1].mean()
        return rules

    def _strength(self, profile: Floats) -> Floats:
        return (profile / np.percentile(profile[slice(*self._ends)], 96).clip(1e-6)).clip(0, 1)

    def _follow_edge(self, flat: Flattened, edge: float, rules: Floats) -> Floats:
        reach, centre = ROW // 5, round(edge)
        if not self._has_columns:
            return np.full(len(rules), edge)
        near = flat.upright[int(rules[0]) : int(rules[-1]), centre - reach : centre + reach + 1]
        bands = np.stack([band.mean(axis=0) for band in np.array_split(near, self._bands)])
        pull = 0.004 * np.arange(-reach, reach + 1) ** 2
        path = smoothest_path(gaussian_filter1d(bands, 1.0, axis=1) - pull, 0.05) - reach
        shifts = along(path.astype(float), rules[0], rules[-1], len(flat.ink))
        return centre + shifts[rules.astype(int)]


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


def _likeness_by_row(look: Floats, patch: Floats, anchor: int) -> Floats:
    """For each row of pixels, how well `patch` fits with its row `anchor` there."""
    scores = cv2.matchTemplate(look[:, ::2], patch[:, 4:-4:2], cv2.TM_CCOEFF_NORMED).max(axis=1)
    return np.pad(scores, (anchor, len(patch) - 1 - anchor), constant_values=-1)
