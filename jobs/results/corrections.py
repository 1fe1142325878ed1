"""What people said of fields: the one part of a result folder that cannot be computed again.

No row is ever changed or removed; a field's newest row counts. Each process has files of its own,
which it replaces whole, so neither a kill nor another writer can tear one. No run touches them.
"""

import threading
import uuid
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq

from tallyhand.pipeline.base import InputError, check_version, digits_of, float_of

from .folder import ResultFolder
from .parts import encode
from .schema import PAGES, READINGS, VERSION_KEY, Key

FOLDER = "corrections"
CORRECTIONS_VERSION = 2
CORRECTIONS = pa.schema(
    [
        *map(READINGS.field, (*Key._fields, "text", "digits", "value", "status")),
        ("time", pa.timestamp("us")),
        # What was shown.
        ("machine_text", pa.string()),
        ("machine_status", pa.string()),
        ("machine_confidence", pa.float64()),
        *map(READINGS.field, ("x", "y", "width", "height", "model", "run")),
        PAGES.field("source_digest"),
        # From format 2.
        ("meaning", pa.string()),
        ("machine_meaning", pa.string()),
    ],
    {VERSION_KEY: str(CORRECTIONS_VERSION)},
)
_ROWS_A_FILE = 500  # few enough to write again at each keystroke
_AS_READ = ("text", "meaning", "status", "confidence")


def correction_of(
    reading: dict, digest: str | None, status: str, text: str, meaning: str | None = None
) -> dict:
    """The row that says so of a reading, on the scan with that digest."""
    return {
        **{name: reading[name] for name in (*Key._fields, "x", "y", "width", "height")},
        **{"status": status, "text": text, "meaning": meaning},
        **{"digits": digits_of(text), "value": float_of(text)},
        **{f"machine_{name}": reading[name] for name in _AS_READ},
        **{"model": reading["model"], "run": reading["run"], "source_digest": digest},
    }


class Corrections:
    """Each field's newest. One whose `status` is None withdraws the earlier ones."""

    def __init__(self, folder: ResultFolder) -> None:
        self._folder, self._lock = folder, threading.RLock()
        self._newest: dict[Key, dict] = {}
        self._by_page: dict[tuple[str, int], set[Key]] = defaultdict(set)
        self._loaded: dict[str, int] = {}
        self._own: list[dict] = []
        self._own_name = ""
        self.refresh()

    def refresh(self) -> set[tuple[str, int]]:
        """Take in what other processes have written, and give its pages. Their files only grow."""
        with self._lock:
            pages = set()
            for name, size in self._folder.sizes(FOLDER).items():
                if name.endswith(".parquet") and self._loaded.get(name) != size:
                    pages |= {Key.of(row)[:2] for row in self._read(name) if self._note(row)}
                    self._loaded[name] = size
            return pages

    def get(self, key: Key) -> dict | None:
        """None also where the last correction was undone."""
        row = self._newest.get(key)
        return row if row and row["status"] else None

    def on_page(self, source: str, page: int) -> dict[Key, dict]:
        """Those that stand."""
        with self._lock:
            keys = self._by_page.get((source, page), ())
            return {key: row for key in keys if (row := self.get(key))}

    def pages(self) -> list[tuple[str, int]]:
        """The source and number of each page on which one stands."""
        with self._lock:
            return sorted(page for page in self._by_page if self.on_page(*page))

    def add(self, rows: Sequence[dict]) -> list[dict]:
        """Make each row its field's newest, all or none. They are on the disk when it returns."""
        with self._lock:
            now = datetime.now(UTC).replace(tzinfo=None)
            timed = [row | {"time": self._later_than_its_last(row, now)} for row in rows]
            if not 0 < len(self._own) < _ROWS_A_FILE:
                self._own, self._own_name = [], f"{now:%Y%m%d-%H%M%S}-{uuid.uuid4().hex}.parquet"
            data = encode(pa.Table.from_pylist([*self._own, *timed], CORRECTIONS))
            self._folder.write(data, FOLDER, self._own_name)
            self._own, self._loaded[self._own_name] = [*self._own, *timed], len(data)
            for row in timed:
                self._note(row)
            return timed

    def _later_than_its_last(self, row: dict, now: datetime) -> datetime:
        """Even where that was written by a clock that is ahead."""
        before = self._newest.get(Key.of(row))
        return max(now, before["time"] + timedelta(microseconds=1)) if before else now

    def _note(self, row: dict) -> bool:
        """Whether it is news."""
        key = Key.of(row)
        known = self._newest.get(key)
        if is_news := known is None or (row["time"] >= known["time"] and row != known):
            self._newest[key] = row
            self._by_page[key[:2]].add(key)
        return is_news

    def _read(self, name: str) -> list[dict]:
        where, data = f"{self._folder.place}/{FOLDER}/{name}", self._folder.read(FOLDER, name)
        try:
            table = pq.ParquetFile(pa.BufferReader(data)).read()
            version = int(table.schema.metadata[VERSION_KEY.encode()])
        except (pa.ArrowException, OSError, KeyError, TypeError) as error:
            raise InputError(f"{where}: damaged, or no corrections; restore or move it") from error
        check_version(where, version, CORRECTIONS_VERSION)
        return [dict.fromkeys(CORRECTIONS.names) | row for row in table.to_pylist()]
