"""Pictures of pages and fields, upright."""

import threading
from collections import OrderedDict
from functools import lru_cache
from itertools import cycle

import cv2
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from werkzeug.exceptions import BadRequest

from tallyhand.jobs.archive import Box, Scans, crop, upright, upright_box, widened
from tallyhand.jobs.results import Ledger, segments_of
from tallyhand.jobs.web import jpeg
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.placement import resized

from .fields import DOUBTFUL, Fields

SIDES = ("x", "y", "width", "height")
_LONGEST_SIDE = 4000
_MARGINS = {"crop": (0.3, 0.3), "row": (14, 1.2)}  # across and down, in the field's heights
_PAGES_OF_CROPS = 128  # more than bulk review groups at once
_DRAWN_HEIGHT = 360  # twice what the page shows, so that thin lines stay sharp
_FRAME, _FRAME_OPACITY = (0, 105, 215), 0.7
_INKS = ((139, 95, 31), (85, 125, 0), (110, 40, 175), (0, 90, 184))  # the page's colours, as BGR


class Pictures:
    """As JPEG. `row` is a page's place in the ledger, and `place` a field's `SIDES`."""

    def __init__(self, fields: Fields, scans: Scans) -> None:
        self._fields, self._scans, self._lock = fields, scans, threading.Lock()
        self._crops: OrderedDict[tuple, dict[tuple, bytes]] = OrderedDict()

    def page(self, row: int) -> bytes:
        """The whole scan."""
        entry = self._fields.catalogue.ledger.entry(row)
        return _encoded(upright(self._scans.page(entry), entry["turn"]))

    def field(self, row: int, place: dict, kind: str) -> bytes:
        """A `crop` of the field, or its `row`."""
        entry = self._fields.catalogue.ledger.entry(row)
        if kind == "crop":
            known = self._doubtful_crops(row, entry).get(tuple(place[side] for side in SIDES))
            if known:
                return known
        return _framed(self._scans.page(entry), entry["turn"], place, kind)

    def _doubtful_crops(self, row: int, entry: dict) -> dict[tuple, bytes]:
        """All at once: a grid's crops come from many scans, each slow to decode."""
        page = entry["source"], entry["page"], entry["source_digest"], entry["run"]
        with self._lock:
            if page not in self._crops:
                scan, places = self._scans.page(entry), self._fields.table([row]).filter(DOUBTFUL)
                self._crops[page] = {
                    tuple(place.values()): _framed(scan, entry["turn"], place, "crop")
                    for place in places.select(SIDES).to_pylist()
                }
                if len(self._crops) > _PAGES_OF_CROPS:
                    self._crops.popitem(last=False)
            self._crops.move_to_end(page)
            return self._crops[page]

    def segments(self, row: int, place: dict, field: str, line: int | None) -> bytes | None:
        """The field, pale, under each character's box and skeleton. None where it has none."""
        ledger = self._fields.catalogue.ledger
        on_line = pc.field("row").is_null() if line is None else pc.field("row") == line
        found = _segments_on(ledger, row).filter((pc.field("field") == field) & on_line)
        if not len(found):
            return None
        entry = ledger.entry(row)
        scan = self._scans.page(entry)
        # Drawn in the scan's own pixels, as they are stored, and turned afterwards.
        box = _inside(scan, _checked(scan, place), entry["turn"])
        scale = _DRAWN_HEIGHT / box[2 if entry["turn"] in (90, 270) else 3]
        scale = min(scale, _LONGEST_SIDE / max(box[2:]))
        pale = cv2.resize(crop(scan, box), None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)
        shown = cv2.cvtColor(pale // 2 + 128, cv2.COLOR_GRAY2BGR)

        def points(pairs: list) -> np.ndarray:
            return np.rint((np.array(pairs, float) - box[:2]) * scale).astype(np.int32)

        for segment, ink in zip(found.sort_by("index").to_pylist(), cycle(_INKS)):
            x, y, width, height = (segment[side] for side in SIDES)
            cv2.rectangle(shown, *points([(x, y), (x + width, y + height)]).tolist(), ink, 2)
            lines = [points(np.add(each, 0.5).tolist()) for each in segment["skeleton"] if each]
            cv2.polylines(shown, lines, False, ink, 5, cv2.LINE_AA)
        return _encoded(upright(shown, entry["turn"]))


@lru_cache(maxsize=4)
def _segments_on(ledger: Ledger, row: int) -> pa.Table:
    return segments_of(ledger, row).drop_columns("image")


def _checked(scan: Gray, place: dict) -> Box:
    x, y, width, height = box = tuple(place[side] for side in SIDES)
    if min(width, height) < 1 or max(map(abs, box)) > 2 * max(scan.shape):
        raise BadRequest("That lies outside the page.")
    return x, y, width, height


def _inside(scan: Gray, box: Box, turn: int | None) -> Box:
    """A crop's box on a scan that is not yet upright."""
    margin = _MARGINS["crop"][0] * (box[2] / box[3] if turn in (90, 270) else 1)
    return _within(scan, widened(box, margin, margin))


def _within(page: Gray, box: Box) -> Box:
    x, y, width, height = box
    left, top = max(x, 0), max(y, 0)
    right, bottom = min(x + width, page.shape[1]), min(y + height, page.shape[0])
    return left, top, max(right - left, 1), max(bottom - top, 1)


def _framed(scan: Gray, turn: int | None, place: dict, kind: str) -> bytes:
    """The field with what is round it; a frame says which cell is meant."""
    _checked(scan, place)
    page, box = upright(scan, turn), upright_box(place, scan.shape[::-1], turn)
    left, top, *_ = around = _within(page, widened(box, *_MARGINS[kind]))
    shown = cv2.cvtColor(crop(page, around), cv2.COLOR_GRAY2BGR)
    if box[2:] != page.shape[::-1]:
        frame = box[0] - left, box[1] - top, *box[2:]
        framed = cv2.rectangle(shown.copy(), frame, _FRAME, 3 if kind == "row" else 1)
        shown = cv2.addWeighted(framed, _FRAME_OPACITY, shown, 1 - _FRAME_OPACITY, 0)
    return _encoded(shown)


def _encoded(image: np.ndarray) -> bytes:
    image = np.ascontiguousarray(image)
    return jpeg(resized(image, min(1, _LONGEST_SIDE / max(image.shape))))
