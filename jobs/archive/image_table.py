"""An archive that is a Parquet table of images."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache

import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tallyhand.jobs.labels import image_bytes
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import storage_errors

from .items import Item, digest_of


class ImageTable:
    """Each row is a file, named by its `id`."""

    def __init__(self, system: fsspec.AbstractFileSystem, path: str, place: str) -> None:
        self._system, self._path, self._place = system, path, place
        self._group = lru_cache(2)(self._read_group)

    def __iter__(self) -> Iterator[Item]:
        with self._opened() as table:
            self._ids(table)
            for batch in table.iter_batches(256, columns=["id", "image"]):
                yield from map(_item, batch.to_pylist())

    def find(self, source: str) -> Item | None:
        """The row with that `id`."""
        ids, starts = self._index
        if (row := pc.index(ids, source).as_py()) < 0:
            return None
        group = int(starts.searchsorted(row, "right")) - 1
        return _item(self._group(group).slice(row - starts[group], 1).to_pylist()[0])

    @cached_property
    def _index(self) -> tuple[pa.Array, np.ndarray]:
        with self._opened() as table:
            sizes = [table.metadata.row_group(g).num_rows for g in range(table.num_row_groups)]
            return pa.array(map(str, self._ids(table).to_pylist())), np.cumsum([0, *sizes])

    def _read_group(self, group: int) -> pa.Table:
        with self._opened() as table:
            return table.read_row_group(group, ["id", "image"])

    def _ids(self, table: pq.ParquetFile) -> pa.ChunkedArray:
        if not {"id", "image"} <= set(table.schema_arrow.names):
            raise InputError(f"{self._place}: a table needs the columns id and image")
        ids = table.read(["id"])["id"]
        if ids.null_count or len(pc.unique(ids)) < len(ids):
            raise InputError(f"{self._place}: every row needs an id of its own")
        return ids

    @contextmanager
    def _opened(self) -> Iterator[pq.ParquetFile]:
        try:
            with storage_errors(self._system), self._system.open(self._path, "rb") as file:
                yield pq.ParquetFile(file)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self._place}: not a readable Parquet table: {error}") from error


def _item(row: dict) -> Item:
    content = image_bytes(row["image"])
    return Item(str(row["id"]), len(content), digest_of(io.BytesIO(content)), content=content)
