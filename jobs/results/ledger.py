"""Which rows of a result folder are current, and what they were read from.

It is all columns, at some 150 bytes a page, so that a client can hold millions.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .folder import ResultFolder
from .parts import current_format, file_keys, opened, page_keys, read_part
from .schema import PAGES, VERSION_KEY

_REPEATING = ("status", "layout", "error", "run", "recipe", "certificate")
_COLUMNS = [name for name in PAGES.names if name not in ("width", "height", "seconds")]
_PARTS_A_CHUNK = 256
_NAMES_AT_ONCE = 50_000


class Ledger:
    """A source is what its newest row says; rows of its earlier contents no longer count.

    A page's further forms, `NAME#2` and on, are sources too. They lie in the part of its first,
    and count as long as that does.
    """

    def __init__(self, folder: ResultFolder) -> None:
        self.folder = folder
        self.parts = folder.parts()
        self.older_format: set[int] = set()
        """Parts, here and below, are numbered by their place in `parts`."""
        columns = self._load()
        self.rows_by_part = np.bincount(columns["part"].to_numpy(), minlength=len(self.parts))
        current, sources = _current_rows(pa.table(columns))
        self.pages = pa.table({name: columns.pop(name).take(current) for name in [*columns]})
        """The current rows in the order of their keys, with the `part` of each."""
        self.starts = np.append(np.flatnonzero(np.diff(sources, prepend=-1)), len(sources))
        """Where each source's rows begin, and where the last one's end."""
        kept = np.bincount(self.pages["part"].to_numpy(), minlength=len(self.parts))
        self.outdated = set(np.flatnonzero(kept < self.rows_by_part).tolist())
        """The parts that hold rows which have been replaced."""
        pa.default_memory_pool().release_unused()

    def _load(self) -> dict[str, pa.Array]:
        empty = PAGES.empty_table().select(_COLUMNS).append_column("part", pa.array([], "int32"))
        chunks, waiting = [], [empty]
        files = self.folder.read_each("pages", [f"{part}.parquet" for part in self.parts])
        for number, (part, data) in enumerate(zip(self.parts, files, strict=True)):
            with opened(self.folder, "pages", part, data) as file:
                rows = current_format(file, "pages", _COLUMNS)
                schema = file.schema_arrow
                if not schema.equals(PAGES) or _version(schema) != _version(PAGES):
                    self.older_format.add(number)
            waiting.append(rows.append_column("part", pa.array(np.full(len(rows), number, "i4"))))
            if len(waiting) > _PARTS_A_CHUNK or len(rows) > _NAMES_AT_ONCE // 10:
                chunks.append(_packed(waiting))
                waiting = [empty]
        whole = pa.concat_tables([*chunks, _packed(waiting)])
        columns = dict(zip(whole.column_names, whole.columns, strict=True))
        del whole, chunks
        return {name: columns.pop(name).combine_chunks() for name in [*columns]}

    def find(self, source: str) -> int | None:
        """The source's number in `starts`."""
        hashes, numbers, names = self._index
        place = hashes.searchsorted(wanted := hash(source))
        while place < len(hashes) and hashes[place] == wanted:
            if names[self.starts[numbers[place]]].as_py() == source:
                return int(numbers[place])
            place += 1
        return None

    @cached_property
    def _index(self) -> tuple[np.ndarray, np.ndarray, pa.ChunkedArray]:
        names, hashes = self.pages["source"], np.empty(len(self.starts) - 1, np.int64)
        for at in range(0, len(hashes), _NAMES_AT_ONCE):
            some = names.take(self.starts[:-1][at : at + _NAMES_AT_ONCE]).to_pylist()
            hashes[at : at + len(some)] = [*map(hash, some)]
        order = hashes.argsort()
        return hashes[order], order, names

    @cached_property
    def segmented(self) -> set[int]:
        """The parts that have segments, which they then have for all their pages."""
        names = set(self.folder.parts("segments"))
        return {number for number, part in enumerate(self.parts) if part in names}

    @cached_property
    def first_forms(self) -> np.ndarray:
        """For each row of `pages`, the row of the first form on the same page."""
        rows, is_first = np.arange(len(self.pages)), self.pages["form"].to_numpy() == 1
        if is_first.all():
            return rows
        keys = file_keys(self.pages).combine_chunks()
        return rows[is_first][pc.index_in(keys, keys.filter(is_first)).to_numpy()]

    def row_of(self, source: str, page: int) -> int | None:
        """The page's place in `pages`."""
        if (number := self.find(source)) is None:
            return None
        start, stop = self.starts[number : number + 2]
        places = np.flatnonzero(self.pages["page"][start:stop].to_numpy() == page)
        return int(start + places[0]) if len(places) else None

    def entry(self, row: int) -> dict:
        """A row of `pages`."""
        return self.pages.slice(row, 1).to_pylist()[0]

    def where(self, column: str, *values: str | None) -> np.ndarray:
        """For each row of `pages`, whether `column` has one of the values."""
        return pc.is_in(self.pages[column], pa.array(values, pa.string())).to_numpy()

    def rows_in(self, part: int) -> np.ndarray:
        """The rows of `pages` that a part holds."""
        order, starts = self._by_part
        return order[starts[part] : starts[part + 1]]

    @cached_property
    def _by_part(self) -> tuple[np.ndarray, np.ndarray]:
        parts = self.pages["part"].to_numpy()
        order = parts.argsort(kind="stable")
        return order, parts[order].searchsorted(np.arange(len(self.parts) + 1))

    def only_current(self, part: int, rows: pa.Table) -> pa.Table:
        """Of a part's `rows`, which hold `source` and `page`."""
        if part not in self.outdated:
            return rows
        wanted = page_keys(self.pages.select(["source", "page"]).take(self.rows_in(part)))
        return rows.filter(pc.is_in(page_keys(rows), wanted.combine_chunks()))

    def readings(self, part: int, columns: Sequence[str]) -> pa.Table:
        """The current ones: right even after a run that was killed."""
        keyed = [*dict.fromkeys([*columns, *("source", "page") * (part in self.outdated)])]
        rows = read_part(self.folder, "readings", self.parts[part], keyed)
        return self.only_current(part, rows).select(columns)

    def all_readings(self, columns: Sequence[str]) -> Iterator[pa.Table]:
        """The current ones, a part at a time."""
        return (self.readings(part, columns) for part in range(len(self.parts)))


def _version(schema: pa.Schema) -> bytes | None:
    return (schema.metadata or {}).get(VERSION_KEY.encode())


def _packed(tables: list[pa.Table]) -> pa.Table:
    rows = pa.concat_tables(tables).combine_chunks()
    columns = {name: rows[name] for name in rows.column_names}
    columns |= {name: rows[name].dictionary_encode() for name in _REPEATING}
    return pa.table(columns | {"source": rows["source"].cast(pa.large_string())})


def _current_rows(rows: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """Their places in the order of their keys, and the rank of each one's source."""
    is_first = rows["form"].to_numpy() == 1
    if is_first.all():
        return _newest_rows(rows)
    firsts = np.flatnonzero(is_first)[_newest_rows(rows.filter(is_first))[0]]
    origins = pc.binary_join_element_wise(file_keys(rows), rows["part"].cast(pa.string()), " ")
    current = np.flatnonzero(pc.is_in(origins, origins.take(firsts).combine_chunks()).to_numpy())
    order, source = _newest_rows(rows.take(current))
    return current[order], source


def _newest_rows(rows: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    if not len(rows):
        return np.zeros(0, int), np.zeros(0, int)
    source = pc.rank(rows["source"], tiebreaker="dense").to_numpy().astype(np.int64) - 1
    page, part, count = (rows[name].to_numpy() for name in ("page", "part", "source_pages"))
    order = np.lexsort((-part, source))
    newest = order[np.flatnonzero(np.diff(source[order], prepend=-1))][source]
    digest = pc.fill_null(rows["source_digest"], "")
    same = pc.equal(digest, digest.take(newest)).to_numpy() & (page <= count[newest])
    order = order[same[order]]
    order = order[np.unique(source[order] << 32 | page[order], return_index=True)[1]]
    return order, source[order]
