"""The way of a page: place its cells, cut them, read them with other pages', decide."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import FieldResult, PageResult, Reading
from tallyhand.pipeline.deciding import decide_page, either, join_boxes, join_ticks
from tallyhand.pipeline.fields import without_sides
from tallyhand.pipeline.layout import Expected, Layout
from tallyhand.pipeline.placement import Cell
from tallyhand.pipeline.priors import Priors, Seen

from .placing import CutPage, Placer
from .recipe import Recipe
from .segments import PageSegmenter
from .sheets import without_a_layout
from .tasks import Readers

_SURE_OF_A_BOX = 0.9  # below this a second look paid off on the tally sheets that are for tuning


class PageReader:
    """Reads scans by one recipe."""

    def __init__(self, recipe: Recipe, device: str = "cpu") -> None:
        self._recipe, self._readers = recipe, Readers(recipe, device)
        self._placer = Placer([recipe.placed(layout) for layout in recipe.layouts])
        self._priors = Priors(recipe.model(), device)
        self._segmenter = PageSegmenter(recipe.model()) if recipe.segments else None

    def cut(self, page: Gray) -> list[CutPage]:
        """One for each form on the scan, in reading order; or one that says why there is none."""
        if not self._recipe.layouts and (refusal := without_a_layout(page)):
            return [CutPage(refusal)]
        return [
            replace(
                form, cells=[c for c in form.cells if self._recipe.wants(c[0].field, c[0].expected)]
            )
            for form in self._placer.cut(page)
        ]

    def read(self, pages: Sequence[CutPage]) -> list[PageResult]:
        """All the pages' fields go to their reader as one batch."""
        started = time.perf_counter()
        cuts = [(cell.expected, images) for page in pages for cell, images in page.cells]
        boxes = self._with_second_looks(cuts, self._read_each(cuts))
        cells = ((page.layout, *cut) for page in pages for cut in page.cells)
        seen = [_seen(*cut, own) for cut, own in zip(cells, boxes, strict=True)]
        found = zip(seen, self._priors.applied(seen), boxes, strict=True)
        seconds_each = (time.perf_counter() - started) / max(sum(len(i) for _, i in cuts), 1)
        results = []
        for page in pages:
            started = time.perf_counter()
            fields = self._decide(page, [next(found) for _ in page.cells])
            seconds = page.result.seconds + time.perf_counter() - started
            seconds += seconds_each * sum(len(images) for _, images in page.cells)
            results.append(replace(page.result, fields=tuple(fields), seconds=seconds))
        return results

    def _read_each(self, cuts: Sequence[tuple[Expected, list[Gray]]]) -> list[list[Reading]]:
        batches: dict[Expected, list[Gray]] = defaultdict(list)
        for expected, images in cuts:
            batches[self._readers.task_of(expected)] += images
        read = {task: iter(self._readers.read(task, images)) for task, images in batches.items()}
        return [[next(read[self._readers.task_of(e)]) for _ in images] for e, images in cuts]

    def _with_second_looks(
        self, cuts: Sequence[tuple[Expected, list[Gray]]], boxes: list[list[Reading]]
    ) -> list[list[Reading]]:
        """A comb's doubtful boxes are read again without their sides."""
        doubtful = [
            (own, index, (expected, [without_sides(images[index])]))
            for (expected, images), own in zip(cuts, boxes, strict=True)
            for index, box in enumerate(own)
            if expected.cells and _sureness(box) < _SURE_OF_A_BOX
        ]
        again = self._read_each([cut for _, _, cut in doubtful])
        for (own, index, _), (second,) in zip(doubtful, again, strict=True):
            own[index] = either(own[index], second)
        return boxes

    def _decide(
        self, page: CutPage, found: list[tuple[Seen, Reading, list[Reading]]]
    ) -> list[FieldResult]:
        """`found` is each cell's reading, before the priors and after, with those of its boxes."""
        read = [
            (s.cell, reading, self._recipe.threshold(s.cell.expected)) for s, reading, _ in found
        ]
        results = [
            replace(result, alphabet=self._recipe.alphabet_of(cell.expected))
            for (cell, _), result in zip(page.cells, decide_page(page.layout, read), strict=True)
        ]
        if self._segmenter is None:
            return results
        cut = [(seen.cell, seen.images) for seen, _, _ in found]
        return self._segmenter.with_segments(results, cut, [boxes for _, _, boxes in found])


def _seen(layout: Layout | None, cell: Cell, images: list[Gray], boxes: list[Reading]) -> Seen:
    """Joined and touching digits can have a strike's shape, so the reader has a say."""
    if not cell.strike:
        return Seen(layout, cell, images, _joined(boxes, cell.expected))
    if not boxes[0].is_plain:
        return Seen(layout, cell, images[-1:], replace(boxes[-1], doubt=cell.strike))
    # Where the shape also showed a new number, it is too sure to be passed over.
    doubt = cell.strike if len(images) > 1 else None
    return Seen(layout, cell, images[:1], replace(boxes[0], doubt=doubt))


def _joined(boxes: list[Reading], expected: Expected) -> Reading:
    if not boxes:
        return Reading(blank=1.0)
    if expected.kind == "tick":
        return join_ticks(boxes, expected)
    return join_boxes(boxes, bool(expected.filler)) if expected.cells else boxes[0]


def _sureness(box: Reading) -> float:
    return max(box.blank, box.no_number, *(each.confidence for each in box.candidates))
