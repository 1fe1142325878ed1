"""What people said of fields: the one part of a result folder that cannot be computed again.

No row is ever changed or removed; a field's newest row counts. Each process has files of its own,
which it replaces whole, so neither a kill nor another writer can tear one. No run touches them.
"""

import threading
import uuid
from collections import defaultdict
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq

from tallyhand.pipeline.base import InputError, check_version, digits_of, value_of

from .folder import ResultFolder
from .parts import encode
from .schema import CORRECTIONS, CORRECTIONS_VERSION, VERSION_KEY, Key

FOLDER = "corrections"
_ROWS_A_FILE = 500
_AS_READ = ("text", "status", "confidence")


class Corrections:
    def __init__(self, folder: ResultFolder) -> None:
        self._folder, self._lock = folder, threading.RLock()
        self._newest: dict[Key, dict] = {}
        self._by_page: dict[tuple[str, int], set[Key]] = defaultdict(set)
        self._loaded: dict[str, int] = {}
        self._own: list[dict] = []
        self._own_name = ""
        self.refresh()

    def refresh(self) -> None:
        """Take in what other processes have written. Their files only grow."""
        with self._lock:
            for name, size in self._folder.sizes(FOLDER).items():
                if name.endswith(".parquet") and self._loaded.get(name) != size:
                    for row in self._read(name):
                        self._note(row)
                    self._loaded[name] = size

    def get(self, key: Key) -> dict | None:
        """None also where the last correction was undone."""
        row = self._newest.get(key)
        return row if row and row["status"] else None

    def on_page(self, source: str, page: int) -> dict[Key, dict]:
        with self._lock:
            keys = self._by_page.get((source, page), ())
            return {key: row for key in keys if (row := self.get(key))}

    def pages(self) -> list[tuple[str, int]]:
        with self._lock:
            return sorted(page for page in self._by_page if self.on_page(*page))

    def add(self, reading: dict, digest: str | None, status: str | None, text: str) -> dict:
        """On the disk when it returns. A `status` of None withdraws the field's correction."""
        value = value_of(text)
        return self.restore(
            {
                **{name: reading[name] for name in (*Key._fields, "x", "y", "width", "height")},
                **{"status": status, "text": text, "digits": digits_of(text)},
                "value": None if value is None else float(value),
                **{f"machine_{name}": reading[name] for name in _AS_READ},
                **{"model": reading["model"], "run": reading["run"], "source_digest": digest},
            }
        )

    def restore(self, row: dict) -> dict:
        """Make `row` its field's newest."""
        with self._lock:
            now, before = datetime.now(UTC).replace(tzinfo=None), self._newest.get(Key.of(row))
            # Later than the field's last even where that was written by a clock that is ahead.
            time = max(now, before["time"] + timedelta(microseconds=1)) if before else now
            if not 0 < len(self._own) < _ROWS_A_FILE:
                self._own, self._own_name = [], f"{now:%Y%m%d-%H%M%S}-{uuid.uuid4().hex}.parquet"
            rows = [*self._own, row | {"time": time}]
            data = encode(pa.Table.from_pylist(rows, CORRECTIONS))
            self._folder.write(data, FOLDER, self._own_name)
            self._own, self._loaded[self._own_name] = rows, len(data)
            self._note(rows[-1])
            return rows[-1]

    def _note(self, row: dict) -> None:
        key = Key.of(row)
        if key not in self._newest or row["time"] >= self._newest[key]["time"]:
            self._newest[key] = row
            self._by_page[key[:2]].add(key)

    def _read(self, name: str) -> list[dict]:
        where, data = f"{self._folder.place}/{FOLDER}/{name}", self._folder.read(FOLDER, name)
        try:
            table = pq.ParquetFile(pa.BufferReader(data)).read()
            version = int(table.schema.metadata[VERSION_KEY.encode()])
        except (pa.ArrowException, OSError, KeyError, TypeError) as error:
            raise InputError(f"{where}: damaged, or no corrections; restore or move it") from error
        check_version(where, version, CORRECTIONS_VERSION)
        return table.to_pylist()
