"""Snapping a table to the rules of a page.

Columns are found by their spacing, which does not repeat. Rows do repeat, so they are counted
from the table's head, and the count is checked against its foot.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, map_coordinates

from tallyhand.kernels._ruling import (
    band_profiles,
    chain_of_rules,
    correlations,
    level_lines,
    smoothest_path,
    straighten,
    upright_lines,
)
from tallyhand.kernels._types import Floats, Gray, Ints
from tallyhand.pipeline.layout._layout import Table
from tallyhand.pipeline.placement._region import ROW, Region

_SIDE_ROWS = 10  # neighbouring columns taken in, to make the spacing unique
_END_ROWS = 3  # print above the head and below the foot, by which they are known
_DRIFT = 3 * ROW  # how far from the rough map the table may lie
_FAINTEST_RULES = 0.012


@dataclass(frozen=True)
class SnappedTable:
    corners: dict[str, Floats]
    """By column, (rows + 1, 2, 2): each rule's left and right end, in the page's pixels."""
    likeness: float | None
    """How well the upright rules match the reference's, to 1; None if it has none."""
    doubt: str | None


@dataclass(frozen=True)
class _Flattened:
    """A region with its rules made straight, and the way back."""

    ink: Gray
    level: Floats
    upright: Floats
    drift_x: Floats
    drift_y: Floats

    def to_region(self, x: Floats, y: Floats) -> Floats:
        y = y + map_coordinates(self.drift_y, [y, x], order=1, mode="nearest")
        return np.stack([x + np.interp(y, np.arange(len(self.drift_x)), self.drift_x), y], -1)


class TableSnapper:
    def __init__(self, reference: Gray, table: Table) -> None:
        self._table = table
        edges = np.array([column.x for column in table.columns.values()])
        pitch = (table.y[1] - table.y[0]) / table.rows
        side, end = _SIDE_ROWS * pitch, (_END_ROWS + _DRIFT / ROW + 0.02 * table.rows) * pitch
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
        flat = self._flatten(ink, drift)
        rows = self._row_profile(flat)
        self._has_rows = rows[slice(*self._ends)].std() > _FAINTEST_RULES
        if self._has_rows:
            # By the whole chain, since an end is often a double rule of which one is in step.
            counted = self._count_rules(rows, self._ends[0], 0.45 * ROW)[[0, -1]]
            self._ends = np.where(abs(counted - self._ends) < 0.6 * ROW, counted, self._ends)
        head, foot = self._ends
        look = _look(flat)
        self._head = look[head - _END_ROWS * ROW : head + ROW]
        self._foot = look[foot - ROW : foot + _END_ROWS * ROW]

    def snap(self, page: Gray, transform: Floats) -> SnappedTable:
        ink = self._region.ink(page, transform)
        drift, likeness = np.zeros(self._bands), None
        if self._has_columns:
            scores = correlations(self._upright_profiles(ink), self._column_profile, _DRIFT)
            pull = 0.04 * abs(np.arange(-_DRIFT, _DRIFT + 1)) / ROW
            path = smoothest_path(scores - pull, 0.02)
            drift, likeness = path - float(_DRIFT), np.median(scores[np.arange(len(path)), path])
        flat = self._flatten(ink, drift)
        rules, doubt = self._find_rows(flat)
        corners = {}
        for name, edges in zip(self._table.columns, self._edges, strict=True):
            x = np.column_stack([self._follow_edge(flat, edge, rules) for edge in edges])
            y = np.column_stack([rules, rules]).astype(float)
            corners[name] = self._region.to_page(flat.to_region(x, y), transform)
        return SnappedTable(corners, None if likeness is None else float(likeness), doubt)

    def _upright_profiles(self, ink: Gray) -> Floats:
        return band_profiles(upright_lines(ink[slice(*self._ends)], ROW), self._bands)

    def _flatten(self, ink: Gray, drift: Floats) -> _Flattened:
        height, width = ink.shape
        y, x = np.mgrid[:height, :width].astype(np.float32)
        drift_x = _along(drift, *self._ends, height).astype(np.float32)
        ink = np.asarray(cv2.remap(ink, x + drift_x[:, None], y, cv2.INTER_LINEAR))

        # Level rules are followed stretch by stretch: a page curls more at one end.
        level = level_lines(ink, ROW)
        strips, stretches = width // (2 * ROW) | 1, max(1, round(height / (12 * ROW)))
        grid = [
            straighten(band_profiles(stretch.T, strips), 2 * ROW, strips // 2)[0]
            for stretch in np.array_split(level, stretches)
        ]
        smooth = gaussian_filter(np.array(grid), (0.4, 0.7), mode="nearest")
        drift_y = cv2.resize(smooth.astype(np.float32), (width, height))
        ink, level = (cv2.remap(a, x, y + drift_y, cv2.INTER_LINEAR) for a in (ink, level))
        return _Flattened(ink, level, upright_lines(ink, ROW), drift_x, drift_y)

    def _row_profile(self, flat: _Flattened) -> Floats:
        return band_profiles(flat.level[:, self._span].T, 1)[0]

    def _find_rows(self, flat: _Flattened) -> tuple[Floats, str | None]:
        look, count = _look(flat), self._table.rows + 1
        offsets = abs(np.arange(len(look))[:, None] - self._ends) / ROW
        head = _likeness_by_row(look, self._head, _END_ROWS * ROW) - 0.08 * offsets[:, 0]
        foot = _likeness_by_row(look, self._foot, ROW) - 0.03 * offsets[:, 1]
        if not self._has_rows:
            return np.linspace(head.argmax(), foot.argmax(), count), None

        profile = self._row_profile(flat)
        # Only the head steers the count, so that the foot is an independent witness.
        rules = self._count_rules(profile, int(head.argmax()), ROW / 4)
        found = foot[max(rules[-1] - ROW // 4, 0) : rules[-1] + ROW // 4 + 1].max()
        if found < foot.max() - 0.05:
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
        return (profile / max(np.percentile(profile[slice(*self._ends)], 96), 1e-6)).clip(0, 1)

    def _follow_edge(self, flat: _Flattened, edge: float, rules: Floats) -> Floats:
        reach, centre = ROW // 5, round(edge)
        if not self._has_columns:
            return np.full(len(rules), edge)
        near = flat.upright[int(rules[0]) : int(rules[-1]), centre - reach : centre + reach + 1]
        bands = np.stack([band.mean(axis=0) for band in np.array_split(near, self._bands)])
        pull = 0.004 * np.arange(-reach, reach + 1) ** 2
        path = smoothest_path(gaussian_filter1d(bands, 1.0, axis=1) - pull, 0.05) - reach
        shifts = _along(path.astype(float), rules[0], rules[-1], len(flat.ink))
        return centre + shifts[rules.astype(int)]


def _along(by_band: Floats, start: float, stop: float, length: int) -> Floats:
    """A value for every row of pixels, from one for each band between `start` and `stop`."""
    centres = start + (np.arange(len(by_band)) + 0.5) * (stop - start) / len(by_band)
    return np.interp(np.arange(length), centres, gaussian_filter1d(by_band, 0.8, mode="nearest"))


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


def _look(flat: _Flattened) -> Floats:
    """The print, blurred, with rules counting for more than what may be handwriting."""
    ink = np.sqrt(flat.ink.astype(np.float32) / 255)
    return np.asarray(cv2.GaussianBlur(0.5 * ink + flat.level + 0.5 * flat.upright, (0, 0), 1.5))


def _likeness_by_row(look: Floats, patch: Floats, anchor: int) -> Floats:
    """For each row of pixels, how well `patch` fits with its row `anchor` there."""
    scores = cv2.matchTemplate(look, patch[:, 4:-4], cv2.TM_CCOEFF_NORMED).max(axis=1)
    return np.pad(scores, (anchor, len(patch) - 1 - anchor), constant_values=-1)
