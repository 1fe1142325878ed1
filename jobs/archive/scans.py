"""The pixels that a result folder's pages were read from."""

import threading
from functools import cached_property, lru_cache

import numpy as np

from tallyhand.jobs.results import ResultFolder, file_of, remembered_settings, run_records
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError, InputError, is_masked
from tallyhand.pipeline.images import Scan

from .items import Item, Opener, digest_of
from .listing import Archive

Box = tuple[int, int, int, int]
_PAGES_KEPT = 6


class Scans:
    """Finds, checks and decodes them, and keeps the last few."""

    def __init__(self, folder: ResultFolder, archive: str | None = None) -> None:
        """`archive` is where the scans are now, if not where the last run found them."""
        self._folder, self._place, self._lock = folder, archive, threading.Lock()
        self._decoded = lru_cache(_PAGES_KEPT)(self._decode)
        self._item = lru_cache(4096)(self._checked_item)

    def page(self, entry: dict) -> Gray:
        """Of a row of the ledger. A scan that has changed since is refused."""
        with self._lock:
            return self._decoded(file_of(entry), entry["page"], entry["source_digest"])

    @cached_property
    def _archive(self) -> Archive:
        last = (run_records(self._folder, 1) or [{}])[0]
        place = self._place or last.get("input_url") or last.get("input", "?")
        options = {} if self._place else remembered_settings(self._folder).get("input_options")
        try:
            if not self._place and is_masked(place):
                raise InputError(f"{place}: the folder keeps no password or signature")
            return Archive(place, options)
        except InputError as error:
            raise InputError(f"{error}; say where the scans are now with --archive") from error

    def _decode(self, source: str, page: int, digest: str | None) -> Gray:
        item = self._item(source, digest)
        try:
            with Opener(self._archive.system) as opener, opener.open(item) as file:
                if page == 1 and digest_of(file) != digest:
                    raise _changed(source)
                with Scan(file) as scan:
                    return scan.page(page)
        except (DecodeError, OSError) as error:
            raise InputError(f"{source}: {error}") from error

    def _checked_item(self, source: str, digest: str | None) -> Item:
        """Kept, because a long file is too slow to check for each of its pages."""
        if (item := self._archive.find(source)) is None:
            raise InputError(f"{source}: is no longer in {self._archive.address}; see --archive")
        try:
            with Opener(self._archive.system) as opener, opener.open(item) as file:
                if digest_of(file) != digest:
                    raise _changed(source)
        except (DecodeError, OSError) as error:
            raise InputError(f"{source}: {error}") from error
        return item


def _changed(source: str) -> InputError:
    return InputError(f"{source}: has changed since it was read; run `tallyhand read` again")


def upright(page: Gray, turn: int | None) -> Gray:
    """Turned so that a form that lay `turn` degrees clockwise stands upright."""
    return np.rot90(page, (turn or 0) // 90)


def upright_box(reading: dict, size: tuple[int, int], turn: int | None) -> Box:
    """Where a reading lies once its page, of that width and height, is `upright`."""
    (x, y, width, height), (across, down) = (
        (reading[k] for k in ("x", "y", "width", "height")),
        size,
    )
    for _ in range((turn or 0) // 90):
        x, y, width, height, across, down = y, across - x - width, height, width, down, across
    return x, y, width, height


def crop(page: Gray, box: Box) -> Gray:
    """White where the box leaves the page."""
    x, y, width, height = box
    cut = np.full((max(height, 1), max(width, 1)), 255, np.uint8)
    part = page[max(y, 0) : max(y + height, 0), max(x, 0) : max(x + width, 0)]
    top, left = max(-y, 0), max(-x, 0)
    cut[top : top + part.shape[0], left : left + part.shape[1]] = part
    return cut


def widened(box: Box, across: float, down: float) -> Box:
    """By so many of its heights on each side."""
    x, y, width, height = box
    dx, dy = round(across * height), round(down * height)
    return x - dx, y - dy, width + 2 * dx, height + 2 * dy
