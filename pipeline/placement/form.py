"""Which layout a page has, and where each of its cells lies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.images import decode_image, levelled
from tallyhand.pipeline.layout import Expected, Layout, Print

from .box import BoxSnapper
from .registration import (
    FEATURE_SIDES,
    LEAST_MATCHES,
    Features,
    find_features,
    register,
    stored_features,
)
from .table import TableSnapper, neighbourhoods

# Likeness of the rules: below the first a page is another form, below the second it is doubted.
_LEAST_LIKENESS = 0.5
_SURE_LIKENESS = 0.6
# Where there are no rules to compare, the features are the only witness.
_LEAST_MATCHES_WITHOUT_RULES = 40
_LEAST_MATCHES_AT_A_GLANCE = 25


@dataclass(frozen=True)
class Cell:
    field: str
    row: int | None
    corners: Floats
    """(2, 2, 2): top and bottom, left and right, x and y, in the page's pixels."""
    expected: Expected
    doubt: str | None = None
    """Why the cell may be misplaced."""


@dataclass(frozen=True)
class Placement:
    layout: Layout
    cells: list[Cell]
    likeness: float
    matches: int

    @property
    def sure_share(self) -> float:
        return sum(cell.doubt is None for cell in self.cells) / len(self.cells)

    @property
    def turn(self) -> int:
        """To the nearest quarter, in degrees clockwise."""
        x, y = np.diff(self.cells[0].corners[0], axis=0)[0]
        return round(np.degrees(np.arctan2(y, x)) / 90) % 4 * 90


class Form:
    """A layout, with what placing it needs from its reference."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._features: dict[int, Features] = {}
        if isinstance(layout.reference, Print):
            reference = layout.reference.drawn()
            self._features = {
                side: stored_features(layout.reference.arrays, side) for side in FEATURE_SIDES
            }
        else:
            reference = levelled(decode_image(layout.reference))
        self._reference = reference
        groups = (group for table in layout.tables.values() for group in neighbourhoods(table))
        self._tables = [(group, TableSnapper(reference, group)) for group in groups]
        self._boxes = {name: BoxSnapper(reference, field) for name, field in layout.fields.items()}

    def features(self, side: int) -> Features:
        if side not in self._features:
            self._features[side] = find_features(self._reference, side)
        return self._features[side]

    def placements(self, page: Gray, features: Features, side: int) -> Iterator[Placement]:
        for transform, matches in register(self.features(side), features):
            if placement := self._snap(page, transform, matches):
                yield placement
                if placement.sure_share == 1:
                    return

    def fits(self, other: "Form") -> bool:
        """Whether this form could be placed on the other's pages."""
        return any(
            any(self.placements(other._reference, other.features(side), side))
            for side in FEATURE_SIDES
        )

    def _snap(self, page: Gray, transform: Floats, matches: int) -> Placement | None:
        cells, likenesses = [], []
        for name, box in self._boxes.items():
            corners, likeness = box.snap(page, transform)
            expected = self.layout.fields[name].expected
            cells.append(Cell(name, None, corners, expected, _doubt(likeness, corners, page)))
            likenesses.append(likeness)
        for table, snapper in self._tables:
            snapped = snapper.snap(page, transform)
            for row in range(1, table.rows + 1):
                for name, column in table.columns.items():
                    corners = snapped.corners[name][row - 1 : row + 1]
                    doubt = snapped.doubts[row - 1] or _doubt(snapped.likeness, corners, page)
                    cells.append(Cell(name, row, corners, column.expected, doubt))
                    likenesses.append(snapped.likeness)
        known = [likeness for likeness in likenesses if likeness is not None]
        overall = float(np.median(known)) if known else _LEAST_LIKENESS
        if overall < _LEAST_LIKENESS or (not known and matches < _LEAST_MATCHES_WITHOUT_RULES):
            return None
        return Placement(self.layout, cells, overall, matches)


def place(page: Gray, forms: Sequence[Form]) -> Placement | None:
    """The form that fits best, or None. A closer look is taken unless the first is sure."""
    found: list[Placement] = []
    for side in FEATURE_SIDES:
        features = find_features(page, side)
        for form in forms:
            found += form.placements(page, features, side)
        if side == FEATURE_SIDES[0]:
            found = [
                p for p in found if p.sure_share == 1 and p.matches >= _LEAST_MATCHES_AT_A_GLANCE
            ]
        best = max(found, key=_merit, default=None)
        if best and best.sure_share == 1:
            break
    return best


def require_print(layout: Layout, origin: object) -> None:
    if isinstance(layout.reference, Print):
        return
    features = find_features(levelled(decode_image(layout.reference)), FEATURE_SIDES[0])
    if len(features.points) < LEAST_MATCHES:
        raise InputError(f"{origin}: reference: it has too little print to know its pages by")


def _merit(placement: Placement) -> float:
    # Forms may share their ruling and differ only in their wording, which the features see.
    return float(placement.likeness + 0.1 * np.log(placement.matches) + 0.2 * placement.sure_share)


def _doubt(likeness: float | None, corners: Floats, page: Gray) -> str | None:
    slack = 0.15 * np.ptp(corners, axis=(0, 1)).min()
    if corners.min() < -slack or (corners > np.array(page.shape[::-1]) + slack).any():
        return "the cell lies partly outside the scan"
    if likeness is not None and likeness < _SURE_LIKENESS:
        return "the rules round the cell differ from the reference's"
    return None
