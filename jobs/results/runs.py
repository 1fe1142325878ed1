"""The record that each run leaves."""

import itertools
import json
import os
import platform
import socket
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Self

from tallyhand.pipeline.base import InputError, without_secrets

from .folder import ResultFolder

_RUNS = "runs"
_LIBRARIES = ("distributed", "numba", "numpy", "onnxruntime", "pillow", "pyarrow", "torch")


def run_records(folder: ResultFolder, most: int | None = None) -> list[dict]:
    """The last `most`, oldest first."""
    names, records = _record_names(folder)[-most if most else 0 :], []
    for name, data in zip(names, folder.read_each(_RUNS, names), strict=True):
        try:
            records.append(json.loads(data))
        except ValueError as error:
            raise InputError(f"{folder.place}/{_RUNS}/{name}: damaged; delete it") from error
    for record in records:  # earlier releases kept a signed address whole
        record |= {k: without_secrets(record[k]) for k in ["input"] if "://" in record.get(k, "")}
    return records


def described_fields(folder: ResultFolder) -> dict[tuple[str | None, str], dict]:
    """By layout and field, in the newest layout's order: its `table`, `cells` and `alphabet`."""
    described: dict[tuple[str | None, str], dict] = {}
    for run in reversed(run_records(folder)):
        forms = run.get("forms") or {None: {"value": {"table": None}}}
        for layout, fields in forms.items():
            for name, field in fields.items():
                alphabet = field.get("alphabet") or run.get("alphabet")
                described.setdefault((layout, name), field | {"alphabet": alphabet})
    return described


def _record_names(folder: ResultFolder) -> list[str]:
    return [name for name in folder.names(_RUNS) if name[:6].isdigit() and name.endswith(".json")]


def unused_run_id(folder: ResultFolder) -> str:
    """Counted, not timed: a wrong clock must not make new rows look older than the old."""
    earlier = _record_names(folder) + [p.removeprefix("part-") for p in folder.parts()]
    number = max((int(name[:6]) for name in earlier), default=0) + 1
    return f"{number:06}-{uuid.uuid4().hex[:6]}"


def part_names(run: str) -> Callable[[], str]:
    """Each call gives a name that sorts after the last."""
    numbers = itertools.count()
    return lambda: f"part-{run}-{next(numbers):08}"


class RunRecord:
    """As a context, it writes its record at the start and again at the end."""

    def __init__(self, folder: ResultFolder, settings: Mapping[str, object]) -> None:
        self._folder, self._started = folder, time.monotonic()
        self.id = unused_run_id(folder)
        self.new_part = part_names(self.id)
        self.record: dict = {
            "run": self.id,
            "outcome": "running",
            "tallyhand": version("tallyhand"),
            "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
            "host": socket.gethostname(),
            "process": os.getpid(),
            "started": _now(),
            "finished": None,
            **settings,
        }

    def __enter__(self) -> Self:
        self._write()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, _: object) -> None:
        self.record["seconds"] = round(time.monotonic() - self._started, 1)
        if error is None:
            if self.record["outcome"] == "running":
                self.record |= {"outcome": "done", "finished": _now()}
            self._write()
            return
        if isinstance(error, Exception):
            self.record |= {"outcome": "failed", "error": without_secrets(str(error))}
        else:
            self.record["outcome"] = "interrupted"
        with suppress(OSError):  # the disk may be what failed
            self._write()

    def _write(self) -> None:
        self._folder.write_json(self.record, _RUNS, f"{self.id}.json")


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
