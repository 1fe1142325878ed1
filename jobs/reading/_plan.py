"""Deciding what is left to do, and dealing it out in shards."""

import itertools
import logging
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from tallyhand.jobs.reading._items import Item, Opener, digest_of
from tallyhand.jobs.reading._listing import Archive
from tallyhand.jobs.reading._recipe import Recipe
from tallyhand.jobs.results._ledger import Ledger, SourceEntry
from tallyhand.pipeline._errors import DecodeError
from tallyhand.pipeline._records import PageStatus

_NAMESAKES_COMPARED = 20
_MOST_SHARD_BYTES = 4_000_000  # of images that travel with the task

_log = logging.getLogger("tallyhand")


class Backlog:
    """The items of an archive that the ledger does not hold yet, found as they are asked for."""

    def __init__(self, archive: Archive, ledger: Ledger, recipe: Recipe, retry: bool) -> None:
        self._archive, self._known, self._recipe = archive, ledger.sources, recipe
        self._retry_failed = retry
        self.pages_skipped = 0
        self.new_stamps: dict[str, str | None] = {}

    def __iter__(self) -> Iterator[Item]:
        with Opener(self._archive.system) as opener:
            for item in self._archive:
                entry = self._known.get(item.source)
                try:
                    unchanged = entry is not None and _same_content(item, entry, opener)
                except OSError as error:  # a disk that is away tonight must wipe nothing
                    _log.warning("%r cannot be opened (%s); its results stay", item.source, error)
                    continue
                if entry is None or not unchanged:
                    yield item
                    continue
                if item.stamp != entry.stamp:
                    self.new_stamps[item.source] = item.stamp
                missing = self._missing_pages(entry)
                self.pages_skipped += entry.page_count - len(missing)
                if entry.page_count == 1 and missing:
                    yield item  # it may have failed to open, and have more pages
                elif missing:
                    yield replace(
                        item, pages=missing, page_count=entry.page_count, digest=entry.digest
                    )

    def likely_pages(self, item: Item) -> int:
        """Without opening the file, for the progress bar."""
        entry = self._known.get(item.source)
        if entry is None or entry.digest is None or item.size != entry.size:
            return 1
        return len(self._missing_pages(entry))

    def is_another_archive(self) -> bool:
        """Whether files share their names with ones that were read, and none its content."""
        namesakes = (item for item in self._archive if item.source in self._known)
        compared = list(itertools.islice(namesakes, _NAMESAKES_COMPARED))
        with Opener(self._archive.system) as opener:
            for item in compared:
                with suppress(OSError):
                    if _same_content(item, self._known[item.source], opener):
                        return False
        return bool(compared)

    def _missing_pages(self, entry: SourceEntry) -> tuple[int, ...]:
        done = {
            page.page
            for page in entry.pages
            if page.recipe == self._recipe.id
            and not (self._retry_failed and page.status == PageStatus.FAILED)
        }
        return tuple(page for page in range(1, entry.page_count + 1) if page not in done)


def _same_content(item: Item, entry: SourceEntry, opener: Opener) -> bool:
    """Raises OSError where the storage does not let us tell."""
    if entry.digest is None or (item.size != entry.size and item.error is None):
        return False
    if item.stamp is not None and item.stamp == entry.stamp:
        return True
    with suppress(DecodeError), opener.open(item) as file:
        return digest_of(file) == entry.digest
    return False


class Shards:
    """Shards start small, so that a small archive uses every worker, and grow to `most` pages."""

    def __init__(self, items: Iterable[Item], most: int) -> None:
        self._items, self._most = iter(items), most
        self._returned: deque[Item] = deque()
        self._dealt = 0

    def put_back(self, items: Iterable[Item]) -> None:
        self._returned.extend(items)

    def deal(self, workers: int) -> list[Item]:
        """Empty when nothing is left."""
        room = min(self._most, 1 + self._most // 32 + self._dealt // (4 * workers))
        shard: list[Item] = []
        carried = 0
        while room and carried < _MOST_SHARD_BYTES:
            item = self._returned.popleft() if self._returned else next(self._items, None)
            if item is None:
                break
            if item.pages and len(item.pages) > room:
                self._returned.appendleft(replace(item, pages=item.pages[room:]))
                item = replace(item, pages=item.pages[:room])
            shard.append(item)
            room -= item.weight
            carried += len(item.content or b"")
            self._dealt += item.weight
        return shard
