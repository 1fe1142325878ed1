"""A run's hold on a result folder: the lock, the record, and the tidying at both ends."""

import itertools
import os
import socket
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version

import pyarrow as pa
from filelock import FileLock, Timeout
from fsspec.implementations.local import LocalFileSystem

from tallyhand.jobs.results._folder import ResultFolder
from tallyhand.jobs.results._ledger import Ledger
from tallyhand.jobs.results._schema import SCHEMAS
from tallyhand.jobs.results._verdicts import Acceptance, with_column
from tallyhand.pipeline._errors import InputError

_RUNS = "runs"


def last_run(folder: ResultFolder) -> dict | None:
    names = _record_names(folder)
    return folder.read_json(_RUNS, names[-1]) if names else None


def _record_names(folder: ResultFolder) -> list[str]:
    return [name for name in folder.names(_RUNS) if name[:6].isdigit() and name.endswith(".json")]


@contextmanager
def hold(folder: ResultFolder) -> Iterator[None]:
    """The system frees the lock of a killed run. Object stores have no lock to take."""
    if not isinstance(folder.system, LocalFileSystem):
        yield
        return
    try:
        lock = FileLock(folder.path(".lock")).acquire(blocking=False)
    except Timeout as error:
        holder = last_run(folder) or {}
        who = f"process {holder.get('process', '?')} on {holder.get('host', '?')}"
        raise InputError(f"{folder.place}: another run is writing here ({who})") from error
    except OSError as error:
        raise InputError(f"{folder.place}: cannot write: {error.strerror}") from error
    with lock:
        yield


class Run:
    def __init__(self, folder: ResultFolder, settings: Mapping[str, object]) -> None:
        self._folder = folder
        # Counted, not timed: a wrong clock must not make new rows look older than the old.
        earlier = _record_names(folder) + [p.removeprefix("part-") for p in folder.parts()]
        number = max((int(name[:6]) for name in earlier), default=0) + 1
        self.id = f"{number:06}-{uuid.uuid4().hex[:6]}"
        self._part_numbers = itertools.count()
        self._record = {
            "run": self.id,
            "tallyhand": version("tallyhand"),
            "host": socket.gethostname(),
            "process": os.getpid(),
            "started": _now(),
            "finished": None,
            **settings,
        }
        folder.write_json(self._record, _RUNS, f"{self.id}.json")

    def new_part(self) -> str:
        return f"part-{self.id}-{next(self._part_numbers):08}"

    def settle(self, stamps: Mapping[str, str | None], acceptance: Acceptance) -> Ledger:
        """Leave each key once in the files, with the verdict of `acceptance`, and note the new
        `stamps` of files merely touched."""
        self._folder.clear_unfinished()
        ledger = Ledger(self._folder)
        touched = {page.part for source in stamps for page in ledger.sources[source].pages}
        stale = sorted(touched | set(ledger.outdated) | acceptance.parts_to_revise(ledger))
        for part in stale:
            tables = {table: ledger.current(table, part) for table in SCHEMAS}
            if len(tables["pages"]):
                tables = acceptance.revised(tables)
                tables["pages"] = _restamped(tables["pages"], stamps)
                self._folder.stage(replacement := self.new_part(), tables)
                self._folder.publish(replacement)
            self._folder.remove(part)
        self._folder.clear_unfinished()
        return Ledger(self._folder) if stale else ledger

    def finish(self, counts: Mapping[str, object]) -> None:
        record = {**self._record, "finished": _now(), **counts}
        self._folder.write_json(record, _RUNS, f"{self.id}.json")


def _restamped(pages: pa.Table, stamps: Mapping[str, str | None]) -> pa.Table:
    pairs = zip(pages["source"].to_pylist(), pages["source_stamp"].to_pylist(), strict=True)
    column = pa.array([stamps.get(source, old) for source, old in pairs], pa.string())
    return with_column(pages, "source_stamp", column)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
