"""The way of a page: place its cells, cut them, read them with other pages', decide."""

import copy
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import cv2
import numpy as np

from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import ink_map
from tallyhand.pipeline.base import PageResult, PageStatus, Reading
from tallyhand.pipeline.deciding import decide_page, either, join_boxes
from tallyhand.pipeline.fields import cut_cell, without_sides
from tallyhand.pipeline.images import is_negative, levelled
from tallyhand.pipeline.layout import Expected, Layout
from tallyhand.pipeline.placement import Cell, Form, place, resized
from tallyhand.pipeline.readers import build_reader
from tallyhand.pipeline.weights import Model

_INK_ON_AN_EMPTY_SHEET = 0.0002  # the share of its pixels that specks may cover
_SURE_OF_A_BOX = 0.9


@dataclass(frozen=True)
class CutPage:
    """A page that waits for the reader. It no longer holds the scan."""

    result: PageResult
    layout: Layout | None = None
    cells: Sequence[tuple[Cell, list[Gray]]] = ()

    @property
    def pixels(self) -> int:
        return sum(image.size for _, images in self.cells for image in images)


class PageReader:
    def __init__(
        self,
        models: Mapping[str, Model],
        layouts: Sequence[Layout],
        max_error: float,
        device: str = "cpu",
    ) -> None:
        """`models` is by alphabet, and the first reads the fields that name none."""
        self._readers = {
            alphabet: (build_reader(model, device), model.trust.threshold(max_error))
            for alphabet, model in models.items()
        }
        self._forms = [Form(layout) for layout in layouts]

    def with_layouts(self, layouts: Sequence[Layout]) -> Self:
        other = copy.copy(self)
        other._forms = [Form(layout) for layout in layouts]
        return other

    def cut(self, page: Gray) -> CutPage:
        height, width = page.shape
        result = PageResult(PageStatus.READ, width=width, height=height)
        if not self._forms:
            corners = np.array([[(0, 0), (width, 0)], [(0, height), (width, height)]], float)
            return CutPage(result, None, [(Cell("value", None, corners, Expected()), [page])])
        placement = place(plain := levelled(page), self._forms)
        if placement is None:
            status = PageStatus.BLANK if _is_empty(page) else PageStatus.NO_MATCH
            return CutPage(replace(result, status=status))
        cells = [(cell, cut_cell(plain, cell)) for cell in placement.cells]
        result = replace(result, layout=placement.layout.name, turn=placement.turn)
        return CutPage(result, placement.layout, cells)

    def read(self, pages: Sequence[CutPage]) -> list[PageResult]:
        """All the pages' fields go to their reader as one batch."""
        started = time.perf_counter()
        batches: dict[str, list[Gray]] = defaultdict(list)
        for cell, images in (cut for page in pages for cut in page.cells):
            batches[self._alphabet_of(cell)] += images
        readings = {name: iter(self._readers[name][0].read(b)) for name, b in batches.items()}
        seconds_each = (time.perf_counter() - started) / max(sum(map(len, batches.values())), 1)
        results = []
        for page in pages:
            read, seconds, started = [], page.result.seconds, time.perf_counter()
            for cell, images in page.cells:
                alphabet = self._alphabet_of(cell)
                boxes = [next(readings[alphabet]) for _ in images]
                reading = self._comb(cell, images, boxes) if cell.expected.cells else boxes[0]
                read.append((cell, reading, self._readers[alphabet][1]))
                seconds += seconds_each * len(images)
            fields = decide_page(page.layout, read)
            seconds += time.perf_counter() - started
            results.append(replace(page.result, fields=tuple(fields), seconds=seconds))
        return results

    def _comb(self, cell: Cell, images: list[Gray], boxes: list[Reading]) -> Reading:
        reader = self._readers[self._alphabet_of(cell)][0]
        doubtful = [i for i, box in enumerate(boxes) if _sureness(box) < _SURE_OF_A_BOX]
        again = reader.read([without_sides(images[i]) for i in doubtful])
        for index, second in zip(doubtful, again, strict=True):
            boxes[index] = either(boxes[index], second)
        return join_boxes(boxes, bool(cell.expected.filler))

    def _alphabet_of(self, cell: Cell) -> str:
        return cell.expected.alphabet or next(iter(self._readers))


def _sureness(box: Reading) -> float:
    return max(box.blank, box.no_number, *(each.confidence for each in box.candidates))


def _is_empty(page: Gray) -> bool:
    small = resized(page, min(1, 1000 / max(page.shape)))
    small = 255 - small if is_negative(small) else small
    rows, columns = (side // 12 for side in small.shape)
    # The sheet's own edges, and what lies round it on the film, are not ink.
    middle = small[rows : len(small) - rows, columns : small.shape[1] - columns]
    if (paper := np.median(middle)) < 40:  # too dark to tell
        return False
    film = cv2.erode(cv2.dilate(middle, np.ones((15, 15))), np.ones((21, 21))) < paper / 2
    return bool(((ink_map(middle, 15) > 40) & ~film).mean() < _INK_ON_AN_EMPTY_SHEET)
