"""From a scan to the cut cells of each form on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import ink_map
from tallyhand.pipeline.base import PageResult, PageStatus
from tallyhand.pipeline.fields import cut_cells, cut_field
from tallyhand.pipeline.images import is_negative, levelled
from tallyhand.pipeline.layout import Expected, Layout
from tallyhand.pipeline.placement import Cell, Form, place_all, resized

_INK_ON_AN_EMPTY_SHEET = 0.0002  # the share of its pixels that specks may cover


@dataclass(frozen=True)
class CutPage:
    """A form that waits for the reader. It no longer holds the scan."""

    result: PageResult
    layout: Layout | None = None
    cells: Sequence[tuple[Cell, list[Gray]]] = ()
    """Each with its images: see `cut_cells`. With none, it is surely blank."""

    @property
    def pixels(self) -> int:
        """How much it holds."""
        return sum(image.size for _, images in self.cells for image in images)


class Placer:
    """Finds layouts' forms on scans. With no layout, a scan is one field."""

    def __init__(self, layouts: Sequence[Layout]) -> None:
        self._forms = [Form(layout) for layout in layouts]

    def cut(self, page: Gray) -> list[CutPage]:
        """One for each form on the scan, in reading order; or one that says why there is none."""
        height, width = page.shape
        result = PageResult(PageStatus.READ, width=width, height=height)
        if not self._forms:
            corners = np.array([[(0, 0), (width, 0)], [(0, height), (width, height)]], float)
            cell = Cell("value", None, corners, Expected())
            return [CutPage(result, None, [cut_field(page, cell)])]
        placements = place_all(plain := levelled(page), self._forms)
        if not placements:
            status = PageStatus.BLANK if is_empty(page) else PageStatus.NO_MATCH
            return [CutPage(replace(result, status=status))]
        return [
            CutPage(
                replace(result, layout=found.layout.name, turn=found.turn),
                found.layout,
                cut_cells(plain, found),
            )
            for found in placements
        ]


def is_empty(page: Gray) -> bool:
    """Whether a whole sheet holds next to no ink."""
    small = resized(page, min(1, 1000 / max(page.shape)))
    small = 255 - small if is_negative(small) else small
    rows, columns = (side // 12 for side in small.shape)
    # The sheet's own edges, and what lies round it on the film, are not ink.
    middle = small[rows : len(small) - rows, columns : small.shape[1] - columns]
    if (paper := np.median(middle)) < 40:  # too dark to tell
        return False
    film = cv2.erode(cv2.dilate(middle, np.ones((15, 15))), np.ones((21, 21))) < paper / 2
    return bool(((ink_map(middle, 15) > 40) & ~film).mean() < _INK_ON_AN_EMPTY_SHEET)
