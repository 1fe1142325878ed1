"""Finding a table's rows.

Rows repeat, so they are counted from the table's head, and the count is checked against its foot.
"""

import cv2
import numpy as np
from scipy.ndimage import maximum_filter1d

from tallyhand.kernels.base import Floats, Ints
from tallyhand.kernels.ink import band_profiles, chain_of_rules, long_runs
from tallyhand.pipeline.layout import Table

from .flattening import Flattened
from .region import ROW
from .unruled import rows_of_writing

END_ROWS = 3
"""Print above the head and below the foot, by which they are known."""
# The numbers below were chosen on the census training sheets and on drawn forms.
_HEAD_PULL, _FOOT_PULL = 0.08, 0.03  # likeness lost for each row away from where it is expected
_FARTHEST_END = 7 * ROW  # from where it is expected
_CLEARLY_LIKER = 0.03
_IN_STEP, _ROWS_IN_STEP = 0.3, 8  # likeness gained where so many rules follow the head
_MISCOUNTS = np.array([-3, -2, -1, 1, 2, 3])
_FOUND_RULE = 0.25  # of a strong rule's strength
_UNBROKEN = 3 * ROW  # longer than handwriting runs without a gap
_FAINTEST_LINE = 0.03
_LEAST_RULED = 0.4  # the share of rows
_OFF_THE_CHAIN = 0.15 * ROW
_LOWEST_ROW = 0.3 * ROW  # rules any closer are one double rule
_STANDS_OUT = 1.5
MISCOUNTED = "the rows counted from the table's head miss its foot"


class RowFinder:
    """What the reference shows of a table's rows, and the search for them on a page."""

    def __init__(self, reference: Flattened, table: Table, ends: Ints, columns: slice) -> None:
        self._columns, self.ends = columns, ends
        heights = np.array(table.heights or np.ones(table.rows), float)
        self._shares = heights / heights.sum()
        profile = self._profile(reference)
        # By the whole chain, since an end is often a double rule of which one is in step.
        rules = self._count(profile, ends[0], 0.45 * ROW)
        if not table.heights and (uneven := self._uneven(reference, profile, rules)) is not None:
            rules, self._shares = uneven, np.diff(uneven) / np.ptp(uneven)
        self._has_rules = self._is_ruled(reference, rules)
        if self._has_rules:
            self.ends = np.where(abs(rules[[0, -1]] - ends) < 0.6 * ROW, rules[[0, -1]], ends)
        head, foot = self.ends
        look = (reference if self._has_rules else reference.unlevelled()).look(slice(None))
        self._head = look[head - END_ROWS * ROW : head + ROW]
        self._foot = look[foot - ROW : foot + END_ROWS * ROW]

    def find(
        self, flat: Flattened, head_near: float | None = None
    ) -> tuple[Flattened, Floats, list[str | None]]:
        """The region in which the rules were found, the rules, and by row why it is doubted.

        `head_near` is how far below the reference's the head is known to lie, to half a row.
        """
        if self._has_rules:
            head, foot = self._ends_by_print(flat, head_near)
            profile = self._profile(flat)
            # Only the head steers the count, so that the foot is an independent witness.
            head += _IN_STEP * self._in_step(profile)
            rules = self._count(profile, int(head.argmax()), ROW / 4)
            if self._is_ruled(flat, rules):
                doubt = self._doubt(rules, foot, profile)
                if doubt == MISCOUNTED and (second := _close_second(head)) is not None:
                    again = self._count(profile, second, ROW / 4)
                    if not self._doubt(again, foot, profile):
                        rules, doubt = again, None
                return flat, rules.astype(float), [doubt] * len(self._shares)
        flat = flat.unlevelled()
        top, bottom = (int(end.argmax()) for end in self._ends_by_print(flat, head_near))
        if abs(bottom - top - np.ptp(self.ends)) > ROW / 2:
            nominal = top + np.ptp(self.ends) * np.cumsum([0, *self._shares])
            return flat, nominal.clip(0, len(flat.ink) - 1), [MISCOUNTED] * len(self._shares)
        nominal = top + (bottom - top) * np.cumsum([0, *self._shares])
        return flat, *rows_of_writing(flat.ink, self._columns, nominal)

    def _ends_by_print(self, flat: Flattened, head_near: float | None) -> tuple[Floats, Floats]:
        """For each row of pixels, how well the head fits there, and how well the foot."""
        expected = self.ends + round(head_near or 0)
        offsets = abs(np.arange(len(flat.ink))[:, None] - expected) / ROW
        head = _likeness_by_row(flat, self._head, END_ROWS * ROW, expected[0])
        foot = _likeness_by_row(flat, self._foot, ROW, expected[1])
        head, foot = head - _HEAD_PULL * offsets[:, 0], foot - _FOOT_PULL * offsets[:, 1]
        if head_near is not None:
            head[offsets[:, 0] > 0.5] = -np.inf
        return head, foot

    def _in_step(self, profile: Floats) -> Floats:
        """For each row of pixels, how strong the first rules would be if the head lay there.

        A low row of column numbers looks like the head, but is out of step with the rows.
        """
        steps = (np.ptp(self.ends) * np.cumsum(self._shares[:_ROWS_IN_STEP])).round().astype(int)
        strength = maximum_filter1d(self._strength(profile), 3)
        return strength.take(np.arange(len(profile))[:, None] + steps, mode="clip").mean(axis=1)

    def _doubt(self, rules: Ints, foot: Floats, profile: Floats) -> str | None:
        foot = maximum_filter1d(foot, ROW // 2 + 1)
        rivals = (rules[-1] + _MISCOUNTS * np.diff(rules).mean()).round().astype(int)
        if foot[rules[-1]] < foot[rivals.clip(0, len(foot) - 1)].max() - _CLEARLY_LIKER:
            return MISCOUNTED
        if np.mean(self._strength(profile)[rules] > _FOUND_RULE) < 0.5:
            return "most of the table's rules were not found"
        return None

    def _count(self, profile: Floats, head: int, reach: float) -> Ints:
        start = np.where(abs(np.arange(len(profile)) - head) <= reach, 0, -np.inf)
        pitches = np.ptp(self.ends) * self._shares
        for _ in range(2):
            rules = chain_of_rules(self._strength(profile), start, pitches)
            stretch = np.sort(np.diff(rules) / pitches)
            usual = abs(stretch - stretch[len(stretch) // 2]) <= 1.01 / pitches.mean()
            pitches = pitches * stretch[usual].mean()
        return rules

    def _uneven(self, flat: Flattened, profile: Floats, chain: Ints) -> Ints | None:
        """The reference's rules, if they are as many as the layout says, but not evenly spaced."""
        strength = profile * (self._lines(flat) > _FAINTEST_LINE)
        # Not SciPy's find_peaks, which takes a second to import.
        highest = maximum_filter1d(strength, 2 * int(_LOWEST_ROW) + 1)
        peaks = np.flatnonzero((strength == highest) & (np.diff(strength, prepend=0) > 0))
        head, foot = (
            min(peaks[abs(peaks - end) < _LOWEST_ROW], key=lambda y: abs(y - end), default=end)
            for end in self.ends
        )
        inner = peaks[(peaks >= head + _LOWEST_ROW) & (peaks <= foot - _LOWEST_ROW)]
        inner, wanted = inner[np.argsort(-strength[inner], kind="stable")], len(chain) - 2
        if not 0 < wanted <= len(inner):
            return None
        if strength[inner[wanted - 1]] < _STANDS_OUT * strength[inner[wanted:]].max(initial=0):
            return None
        rules = np.array([head, *np.sort(inner[:wanted]), foot])
        return rules if abs(rules - chain)[1:-1].max() > _OFF_THE_CHAIN else None

    def _is_ruled(self, flat: Flattened, rules: Ints) -> bool:
        """A chain settles on the tops of digits too, but they make no unbroken lines."""
        inner = rules[1:-1] if len(rules) > 2 else rules
        return bool(np.mean(self._lines(flat)[inner] > _FAINTEST_LINE) >= _LEAST_RULED)

    def _lines(self, flat: Flattened) -> Floats:
        """For each row of pixels, the strength of an unbroken line, over that of bare paper."""
        level = cv2.dilate(self._near_columns(flat), np.ones((3, 1), np.uint8))
        lines = long_runs(level, (1, _UNBROKEN + 1)).mean(axis=1)
        return maximum_filter1d(lines - np.percentile(lines[slice(*self.ends)], 30), 3)

    def _profile(self, flat: Flattened) -> Floats:
        return band_profiles(self._near_columns(flat).T, 1)[0]

    def _near_columns(self, flat: Flattened) -> Floats:
        return flat.level[:, self._columns.start - 3 * ROW : self._columns.stop + 3 * ROW]

    def _strength(self, profile: Floats) -> Floats:
        return (profile / np.percentile(profile[slice(*self.ends)], 96).clip(1e-6)).clip(0, 1)


def _close_second(head: Floats) -> int | None:
    """Another place where the head fits about as well. Between the two, the foot may choose."""
    others = np.where(abs(np.arange(len(head)) - head.argmax()) > ROW / 2, head, -np.inf)
    return int(others.argmax()) if others.max() > head.max() - _CLEARLY_LIKER else None


def _likeness_by_row(flat: Flattened, patch: Floats, anchor: int, near: int) -> Floats:
    """For each row of pixels, how well `patch` fits with its row `anchor` there; -1 far off."""
    top = min(max(near - anchor - _FARTHEST_END, 0), len(flat.ink) - len(patch))
    look = flat.look(slice(top, top + len(patch) + 2 * _FARTHEST_END))
    scores = cv2.matchTemplate(look[:, ::2], patch[:, 4:-4:2], cv2.TM_CCOEFF_NORMED).max(axis=1)
    before = top + anchor
    return np.pad(scores, (before, len(flat.ink) - before - len(scores)), constant_values=-1)
