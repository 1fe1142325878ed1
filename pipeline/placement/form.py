"""Which layout a page has, and where each of its cells lies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.images import decode_image, levelled
from tallyhand.pipeline.layout import Expected, Layout, Print

from .box import BoxSnapper
from .region import ROW
from .registration import (
    FEATURE_SIDES,
    LEAST_MATCHES,
    Features,
    find_features,
    project,
    register,
    stored_features,
)
from .spacing import Spacing
from .table import TableSnapper, neighbourhoods, snap_groups

# Likeness of the rules: below the first a page is another form, below the second it is doubted.
_LEAST_LIKENESS = 0.5
_SURE_LIKENESS = 0.6
# Where there are no rules to compare, the features are the only witness.
_LEAST_MATCHES_WITHOUT_RULES = 40
_LEAST_MATCHES_AT_A_GLANCE = 25
_KNOWN_LIKENESS, _KNOWN_MATCHES = 0.7, 50  # from here a closer look tries no other form
# Where the rules are the only witness: their likeness, and how far off the table's head may be.
_LIKENESS_WITHOUT_FEATURES, _HEAD_WITHOUT_FEATURES = 0.7, 0.45 * ROW
_BY_MATCHES, _BY_SURENESS = 0.1, 0.2  # beside likeness; chosen on the census training sheets
_OFF_THE_SCAN = 0.15  # of a cell's shorter side
_STRAY_FEATURES = 3  # per cent on each side, which may lie on the film round the reference


class Window(NamedTuple):
    """A part of a page, in its pixels."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class Cell:
    """One field of a layout, where it lies on a page."""

    field: str
    row: int | None
    corners: Floats
    """(2, 2, 2): top and bottom, left and right, x and y, in the page's pixels."""
    expected: Expected
    doubt: str | None = None
    """Why the cell goes to review, whatever is read in it."""
    caution: str | None = None
    """Why a value that is read in it goes to review. A blank does not."""
    strike: str | None = None
    """Why it goes to review, unless a reader that knows strikes sees a plain number."""
    is_marked: bool = False
    """Whether it holds a small stroke of its own, where a ditto would stand."""


@dataclass(frozen=True)
class Placement:
    """One form on a page."""

    layout: Layout
    cells: list[Cell]
    likeness: float
    matches: int
    """Of features; 0 where it was found by its rules alone."""
    outline: Floats
    """(4, 2): the corners of the form's print and cells, clockwise from its top left."""

    @property
    def sure_share(self) -> float:
        """The share of cells whose place is not doubted."""
        return sum(cell.doubt is None for cell in self.cells) / len(self.cells)

    @property
    def is_known_for_sure(self) -> bool:
        """Whether it is this form, even if some of its cells are doubted."""
        return self.likeness >= _KNOWN_LIKENESS and self.matches >= _KNOWN_MATCHES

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

    # Of many layouts most match no page, so nothing is made of one before it is needed.
    @cached_property
    def _reference(self) -> Gray:
        return _drawn(self.layout.reference)

    @cached_property
    def _tables(self) -> list[list[TableSnapper]]:
        return [
            [TableSnapper(self._reference, group) for group in neighbourhoods(table)]
            for table in self.layout.tables.values()
        ]

    @cached_property
    def _boxes(self) -> dict[str, BoxSnapper]:
        return {name: BoxSnapper(self._reference, box) for name, box in self.layout.fields.items()}

    @cached_property
    def _spacing(self) -> Spacing | None:
        spacing = Spacing(_drawn(self.layout.reference)) if self.layout.tables else None
        return spacing if spacing and spacing.is_telling else None

    def features(self, side: int) -> Features:
        """The reference's, as sought at this side."""
        if side not in self._features:
            reference = self.layout.reference
            self._features[side] = (
                stored_features(reference.arrays, side)
                if isinstance(reference, Print)
                else _features(reference, side)
            )
        return self._features[side]

    def placements(
        self, page: Gray, features: Features, side: int, twins: bool = False
    ) -> Iterator[Placement]:
        """Ways in which the form may lie on the page, until one is sure."""
        for transform, matches in register(self.features(side), features, twins):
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
        groups = [
            pair
            for snappers in self._tables
            for pair in zip(snappers, snap_groups(snappers, page, transform), strict=True)
        ]
        # A map by the rules may be a row off. The table is still found, but single fields are not.
        if not matches and min(abs(s.head_shift) for _, s in groups) > _HEAD_WITHOUT_FEATURES:
            return None
        for snapper, snapped in groups:
            table = snapper.table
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
        return Placement(self.layout, cells, overall, matches, self._outline(cells, transform))

    def _outline(self, cells: list[Cell], transform: Floats) -> Floats:
        points = project(np.linalg.inv(transform), np.array([cell.corners for cell in cells]))
        printed = self.features(FEATURE_SIDES[0]).points
        extremes = np.percentile(printed, (_STRAY_FEATURES, 100 - _STRAY_FEATURES), axis=0)
        points = np.vstack([points.reshape(-1, 2), extremes])
        (left, top), (right, bottom) = points.min(axis=0), points.max(axis=0)
        corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
        return project(transform, corners)


def place(
    page: Gray, forms: Sequence[Form], window: Window | None = None, closely: bool = True
) -> Placement | None:
    """The form that fits best, or None. It is sought more `closely` until it is sure.

    With a `window`, only the print there is looked at.
    """
    if window is None and (placement := _by_rules(page, forms)):
        return placement
    left, top, right, bottom = window or Window(0, 0, *page.shape[::-1])
    found: list[Placement] = []
    for side in FEATURE_SIDES if closely else FEATURE_SIDES[:1]:
        features = find_features(page[top:bottom, left:right], side)
        features = replace(features, points=features.points + np.array([left, top]))
        for twins in (False, True):
            if not (twins and (found or side == FEATURE_SIDES[0])):
                found += [p for form in forms for p in form.placements(page, features, side, twins)]
        if known := [p for p in found if p.is_known_for_sure]:
            forms = [form for form in forms if any(p.layout is form.layout for p in known)]
        if side == FEATURE_SIDES[0]:
            found = [
                p for p in found if p.sure_share == 1 and p.matches >= _LEAST_MATCHES_AT_A_GLANCE
            ]
        best = max(found, key=_merit, default=None)
        if best and best.sure_share == 1:
            break
    return best


def _by_rules(page: Gray, forms: Sequence[Form]) -> Placement | None:
    """Only where one form alone fits, and every cell is sure. Forms may share their ruling."""
    if not (ruled := [(form, form._spacing) for form in forms if form._spacing]):
        return None
    own = Spacing(page)
    maps = [(form, found) for form, spacing in ruled if (found := spacing.onto(own)) is not None]
    if len(maps) != 1 or not (placement := maps[0][0]._snap(page, maps[0][1], matches=0)):
        return None
    is_sure = placement.sure_share == 1 and placement.likeness >= _LIKENESS_WITHOUT_FEATURES
    return placement if is_sure else None


def require_print(layout: Layout, origin: object) -> None:
    """Refuses a layout whose reference could not be found again on any page."""
    if isinstance(layout.reference, Print):
        return
    if len(_features(layout.reference, FEATURE_SIDES[0]).points) < LEAST_MATCHES:
        raise InputError(f"{origin}: reference: it has too little print to know its pages by")


def _drawn(reference: Print | bytes) -> Gray:
    return reference.drawn() if isinstance(reference, Print) else _decoded(reference)


# A layout is checked, and then at once used.
@lru_cache(maxsize=1)
def _decoded(reference: bytes) -> Gray:
    return levelled(decode_image(reference))


@lru_cache(maxsize=1)
def _features(reference: bytes, side: int) -> Features:
    return find_features(_decoded(reference), side)


def _merit(placement: Placement) -> float:
    # Forms may share their ruling and differ only in their wording, which the features see.
    return float(
        placement.likeness
        + _BY_MATCHES * np.log(placement.matches)
        + _BY_SURENESS * placement.sure_share
    )


def _doubt(likeness: float | None, corners: Floats, page: Gray) -> str | None:
    xs, ys = map(sorted, corners.reshape(4, 2).T.tolist())
    beyond = max(-xs[0], -ys[0], xs[-1] - page.shape[1], ys[-1] - len(page))
    if beyond > _OFF_THE_SCAN * min(xs[-1] - xs[0], ys[-1] - ys[0]):
        return "the cell lies partly outside the scan"
    if likeness is not None and likeness < _SURE_LIKENESS:
        return "the rules round the cell differ from the reference's"
    return None
