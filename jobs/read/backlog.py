"""What an archive holds that its result folder does not."""

import itertools
import logging
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from tallyhand.jobs.archive import CANNOT_OPEN, Archive, Item, Opener, digest_of
from tallyhand.jobs.results import Ledger
from tallyhand.pipeline.base import DecodeError, InputError, PageStatus
from tallyhand.pipeline.page import Recipe

from .failures import is_passing

_NAMESAKES_COMPARED = 20  # so many may all have been scanned anew, but hardly by chance
_LIKE_A_FORM = re.compile(r"(.+)#([2-9]|[1-9]\d)", re.DOTALL)

_log = logging.getLogger("tallyhand")


class Backlog:
    """The items left to read, found as they are asked for."""

    def __init__(
        self,
        archive: Archive,
        ledger: Ledger,
        valid: np.ndarray,
        recipe: Recipe,
        retry_failed: bool,
    ) -> None:
        """`valid` marks the ledger's pages that this run would read as they were read."""
        self._archive, self._ledger, self._recipe = archive, ledger, recipe
        pages, firsts = ledger.pages, ledger.starts[:-1]
        errors = pc.unique(pages["error"].cast("string")).drop_null().to_pylist()
        passing = ledger.where("error", *filter(is_passing, errors))
        self._done = valid & ~passing & ~(ledger.where("status", PageStatus.FAILED) & retry_failed)
        self._lacks_segments = (
            self._done & ledger.where("status", PageStatus.READ) & recipe.segments
        )
        if recipe.segments:
            self._lacks_segments &= ~np.isin(pages["part"].to_numpy(), [*ledger.segmented])
        self._done &= ~self._lacks_segments
        done_forms = np.bincount(ledger.first_forms, self._done, len(pages))
        self._done_forms = np.diff(np.append(0, done_forms.cumsum())[ledger.starts]).astype(int)
        self._done_count = np.diff(np.append(0, self._done.cumsum())[ledger.starts])
        self._page_count = pages["source_pages"].to_numpy()[firsts]
        self._size = pages["source_size"].to_numpy()[firsts]
        self._stamp = pages["source_stamp"].take(firsts).combine_chunks()
        self._digest = pages["source_digest"].take(firsts).combine_chunks()
        self._seen = pages["form"].to_numpy()[firsts] > 1  # a further form goes with its file
        self._unlisted: list[str] = []
        self.is_complete = False
        self.pages_skipped = self.unreachable = 0
        self.new_stamps: dict[str, str | None] = {}

    def items(self, deadline: float = float("inf")) -> Iterator[Item]:
        """Listing stops at the `deadline`."""
        with Opener(self._archive.system) as opener:
            for item in self._archive:
                if time.time() > deadline:
                    return
                if item.error is not None:
                    self._unlisted.append(f"{item.source}/")
                self._refuse_a_forms_name(item.source)
                if (known := self._ledger.find(item.source)) is None:
                    yield item
                    continue
                self._seen[known] = True
                try:
                    left = self._left_of(item, known, opener)
                except OSError as error:  # a disk that is away tonight must wipe nothing
                    self.unreachable += 1
                    _log.warning("%r cannot be opened (%s); its rows stay", item.source, error)
                    continue
                if left:
                    yield left
        self.is_complete = True

    def _refuse_a_forms_name(self, source: str) -> None:
        match = self._recipe.layouts and _LIKE_A_FORM.fullmatch(source)
        if match and self._archive.find(match[1]):
            raise InputError(f"{source}: rename it; a further form on {match[1]} is called so")

    def _left_of(self, item: Item, known: int, opener: Opener) -> Item | None:
        digest, count = self._digest[known].as_py(), int(self._page_count[known])
        if item.error is not None and not item.error.startswith(CANNOT_OPEN):
            is_noted = self._ledger.entry(self._ledger.starts[known])["error"] == item.error
            self.pages_skipped += (is_done := is_noted and bool(self._done_count[known]))
            return None if is_done else item
        if digest is None and not (self._done_count[known] and self._looks_same(item, known)):
            with suppress(DecodeError), opener.open(item):  # no cluster is started in vain
                pass
            return item
        if not self._same_content(item, known, opener):
            return item
        if item.stamp != self._stamp[known].as_py():
            self.new_stamps[item.source] = item.stamp
        self.pages_skipped += int(self._done_forms[known])
        if self._done_count[known] == count:
            return None
        rows = slice(*self._ledger.starts[known : known + 2])
        lacking = rows.start + np.flatnonzero(self._lacks_segments[rows])
        entries = map(self._ledger.entry, lacking)
        item = replace(item, earlier={e["page"]: self._ledger.parts[e["part"]] for e in entries})
        if count == 1:  # it may have failed to open, and have more pages
            return replace(item, has_results=True)
        done = self._ledger.pages["page"][rows].to_numpy()[self._done[rows]]
        missing = tuple(np.setdiff1d(np.arange(1, count + 1), done).tolist())
        has_results = rows.stop - rows.start == count
        return replace(
            item, pages=missing, page_count=count, digest=digest, has_results=has_results
        )

    def _looks_same(self, item: Item, known: int) -> bool:
        stamp = self._stamp[known].as_py()
        return item.size == self._size[known] and stamp is not None and item.stamp == stamp

    def _same_content(self, item: Item, known: int, opener: Opener) -> bool:
        """Raises OSError where the storage does not let us tell."""
        if self._looks_same(item, known):
            return True
        if item.size != self._size[known] and item.error is None:
            return False
        with suppress(DecodeError), opener.open(item) as file:
            return digest_of(file) == self._digest[known].as_py()
        return False

    def likely_pages(self, item: Item) -> int:
        """Without opening the file, for the progress bar."""
        known = self._ledger.find(item.source)
        if known is None or item.size != self._size[known]:
            return 1
        return int(self._page_count[known] - self._done_count[known])

    def vanished(self, only_unopened: bool = False) -> list[str]:
        """None are known before the listing ends, or below what could not be listed.

        A folder or bundle that failed, and opens now, is among the `only_unopened`.
        """
        gone = ~self._seen & self.is_complete
        if only_unopened:
            failed = self._ledger.where("status", PageStatus.FAILED)[self._ledger.starts[:-1]]
            gone &= failed & (self._page_count == 1)
        names = self._ledger.pages["source"].take(self._ledger.starts[:-1][gone]).to_pylist()
        unlisted = tuple(self._unlisted)
        return [name for name in names if not name.startswith(unlisted)]

    def droppable(self, prune: bool) -> list[str]:
        """Of the `vanished`, those whose rows go. A server is asked for each of them by name."""
        gone = self.vanished(only_unopened=not prune)
        unlisted = {name for name in gone if prune and self._archive.may_hold(name)}
        if unlisted:
            _log.warning("The server has %r but did not list it; such rows stay", min(unlisted))
        return [name for name in gone if name not in unlisted]

    def is_another_archive(self) -> bool:
        """Whether files share their names with ones that were read, and none its content."""
        numbered = ((item, self._ledger.find(item.source)) for item in self._archive)
        namesakes = ((item, known) for item, known in numbered if known is not None)
        compared = list(itertools.islice(namesakes, _NAMESAKES_COMPARED))
        with Opener(self._archive.system) as opener:
            for item, known in compared:
                with suppress(OSError):
                    if self._same_content(replace(item, stamp=None), known, opener):
                        return False
        return bool(compared)
