"""Which rows of a result folder are current, and what they were read from."""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa

from tallyhand.jobs.results._folder import ResultFolder

_COLUMNS = (
    *("source", "page", "status", "recipe", "max_error"),
    *("source_pages", "source_size", "source_stamp", "source_digest"),
)


class PageEntry(NamedTuple):
    page: int
    part: str
    status: str
    recipe: str
    max_error: float


@dataclass(slots=True)
class SourceEntry:
    page_count: int
    size: int
    stamp: str | None
    digest: str | None
    """None where the storage failed, so that nothing is known of the content."""
    pages: list[PageEntry] = field(default_factory=list)


class Ledger:
    """A source is what its newest row says; rows of its earlier contents no longer count."""

    def __init__(self, folder: ResultFolder) -> None:
        self.folder = folder
        self.sources: dict[str, SourceEntry] = {}
        self.outdated: dict[str, set[tuple[str, int]]] = {}
        """By part, the pages whose rows there have been replaced."""
        self.parts = folder.parts()
        seen: dict[str, set[int]] = {}  # only for sources of several pages, to spare memory
        for part in reversed(self.parts):
            columns = folder.read("pages", part, _COLUMNS).to_pydict()
            for row in zip(*(columns[name] for name in _COLUMNS), strict=True):
                source, page, status, recipe, max_error, *identity = row
                newest = SourceEntry(*identity)
                entry = self.sources.setdefault(source, newest)
                taken = seen.setdefault(source, set()) if entry.page_count > 1 else None
                repeated = bool(entry.pages) if taken is None else page in taken
                if repeated or entry.digest != newest.digest or page > entry.page_count:
                    self.outdated.setdefault(part, set()).add((source, page))
                    continue
                entry.pages.append(
                    PageEntry(page, part, sys.intern(status), sys.intern(recipe), max_error)
                )
                if taken is not None:
                    taken.add(page)
        self._drop_bundles_that_opened()

    def _drop_bundles_that_opened(self) -> None:
        """A folder or bundle that could not be listed has a failed row, until it can be."""
        unopened = {source for source, entry in self.sources.items() if entry.digest is None}
        for source in list(self.sources) if unopened else ():
            above = source
            while above := above.rpartition("/")[0]:
                if above in unopened and self._newest(source) > self._newest(above):
                    unopened.remove(above)
                    for page in self.sources.pop(above).pages:
                        self.outdated.setdefault(page.part, set()).add((above, page.page))

    def _newest(self, source: str) -> str:
        return self.sources[source].pages[0].part if source in self.sources else ""

    def page_counts(self) -> Counter[str]:
        return Counter(page.status for entry in self.sources.values() for page in entry.pages)

    def current(self, table: str, part: str, columns: Sequence[str] | None = None) -> pa.Table:
        if part not in self.outdated:
            return self.folder.read(table, part, columns)
        rows = self.folder.read(table, part)
        keys = zip(rows["source"].to_pylist(), rows["page"].to_pylist(), strict=True)
        kept = rows.filter(pa.array([key not in self.outdated[part] for key in keys], pa.bool_()))
        return kept.select(columns) if columns else kept

    def tables(self, table: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """The current rows, a part at a time: right even after a run that was killed."""
        return (self.current(table, part, columns) for part in self.parts)
