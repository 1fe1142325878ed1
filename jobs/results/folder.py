"""The files of a result folder. Without pyarrow, which `status` seldom has time for.

A part is Parquet files of one name, under `readings/`, `pages/` and perhaps `segments/`. Workers
write parts into `_staging/`, and only the run that holds the folder moves them on, so a worker that
outlives its run changes nothing. Names sort by age, and a page's newest part counts.
"""

import json
import operator
import posixpath
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tallyhand.pipeline.base import InputError, check_version
from tallyhand.pipeline.files import (
    is_local,
    list_folder,
    locate,
    patiently,
    shown,
    speaks,
    storage_errors,
    write_whole,
)

FORMAT_VERSION = 3
MARKER_FILE = "tallyhand.json"
TABLES = ("readings", "pages")
"""Those that every part has."""
EVERY_TABLE = ("segments", *TABLES)
"""In the order of writing: a part's pages file is the mark that the part is complete."""
_STAGING = "_staging"
_FETCHED_AT_ONCE = 32
_DELETED_AT_ONCE = 1000  # the most that S3 takes in a request


class ResultFolder:
    """On a disk or in a store. Each request is made again after an error that may pass."""

    def __init__(self, place: str | Path, options: Mapping | None = None) -> None:
        """`options` are for fsspec's driver."""
        self.place = shown(place)
        self.system, self.root = locate(place, options)

    def path(self, *names: str) -> str:
        """Of a file within the folder, for its file system."""
        return posixpath.join(self.root, *names)

    def check(self) -> int:
        """The folder's format version."""
        try:
            version = operator.index(self.read_json(MARKER_FILE)["format_version"])
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError) as error:
            cause = f"it has no readable {MARKER_FILE}"
            raise InputError(f"{self.place}: not a Tallyhand result folder: {cause}") from error
        except OSError as error:
            raise InputError(f"{self.place}: {error.strerror or error}") from error
        check_version(self.place, version, FORMAT_VERSION)
        return version

    def is_ours(self) -> bool:
        """False for a new or empty folder. Anybody else's is refused."""
        try:
            is_file = self._ask(self.system.isfile, self.root)
            names = [] if is_file else self.names()
        except OSError as error:
            raise InputError(f"{self.place}: {error.strerror or error}") from error
        if is_file:
            raise InputError(f"{self.place}: is a file; the results need a folder")
        if MARKER_FILE in names:
            self.check()
        elif set(names) - {"lost+found"}:
            raise InputError(f"{self.place}: holds other files; name a new or empty folder")
        return MARKER_FILE in names

    def create(self) -> None:
        """Unless it is a result folder already."""
        if not self.is_ours():
            self.mark()

    def upgrade(self) -> None:
        """Keep earlier releases out, before anything is written in the present format."""
        if self.check() < FORMAT_VERSION:
            self.mark()

    def mark(self) -> None:
        """Write the file that makes it a result folder of the present format."""
        try:
            self.write_json({"format_version": FORMAT_VERSION}, MARKER_FILE)
        except OSError as error:
            raise InputError(f"{self.place}: cannot write: {error.strerror or error}") from error

    def sizes(self, *below: str) -> dict[str, int]:
        """What a sub-folder holds, sorted, without hidden files."""
        return {name: size for name, size in self._list(below).items() if not name.startswith(".")}

    def names(self, *below: str) -> list[str]:
        """The same, without their sizes."""
        if not is_local(self.system):
            return [*self.sizes(*below)]
        with suppress(FileNotFoundError):
            paths = self._ask(self.system.ls, self.path(*below))
            return sorted(n for n in map(posixpath.basename, paths) if not n.startswith("."))
        return []

    def _list(self, below: Sequence[str]) -> dict[str, int]:
        with suppress(FileNotFoundError):
            found = self._ask(list_folder, self.system, self.path(*below))
            return dict(sorted((name, info["size"]) for name, info in found))
        return {}

    def _ask(self, call: Callable, *arguments: object) -> Any:
        def ask() -> Any:
            with storage_errors(self.system):
                return call(*arguments)

        return patiently(ask)

    def read(self, *names: str) -> bytes:
        """The file at that path within the folder."""
        return self._ask(self.system.cat_file, self.path(*names))

    def read_each(self, below: str, names: Sequence[str]) -> Iterator[bytes]:
        """An object store is asked for several at once."""
        if not self.system.async_impl:
            yield from (self.read(below, name) for name in names)
            return
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(_FETCHED_AT_ONCE) as pool:
            for at in range(0, len(names), _FETCHED_AT_ONCE):
                batch = names[at : at + _FETCHED_AT_ONCE]
                yield from pool.map(lambda name: self.read(below, name), batch)

    def write(self, data: bytes, *names: str) -> None:
        """Whole or not at all."""
        self._ask(write_whole, self.system, self.path(*names), data)

    def read_json(self, *names: str) -> dict:
        """Raises ValueError for a damaged file."""
        return json.loads(self.read(*names))

    def write_json(self, content: dict, *names: str) -> None:
        """Whole or not at all."""
        self.write(json.dumps(content, indent=2).encode() + b"\n", *names)

    def delete(self, below: str, names: Collection[str]) -> None:
        """Those that are there."""
        paths = [self.path(below, name) for name in names]
        if speaks(self.system, "s3") and len(paths) > 1:
            for at in range(0, len(paths), _DELETED_AT_ONCE):
                self._ask(self._delete_objects, paths[at : at + _DELETED_AT_ONCE])
            return
        for path in paths:
            with suppress(FileNotFoundError):
                self._ask(self.system.rm_file, path)

    def _delete_objects(self, paths: Sequence[str]) -> None:
        """fsspec's bulk call takes a name for a pattern, and says nothing of what was refused."""
        places = [self.system.split_path(path) for path in paths]
        asked = {"Objects": [{"Key": place[1]} for place in places], "Quiet": True}
        answer = self.system.call_s3("delete_objects", Bucket=places[0][0], Delete=asked)
        self.system.invalidate_cache()
        for refusal in answer.get("Errors", ()):
            raise OSError(f"cannot delete {refusal.get('Key')}: {refusal.get('Message')}")

    def parts(self, table: str = "pages") -> list[str]:
        """Oldest first."""
        names = self.names(table)
        return [name.removesuffix(".parquet") for name in names if _is_part(name)]

    def stage(self, part: str, table: str, data: bytes) -> None:
        """Write one table of a part where no reader looks."""
        self.write(data, _STAGING, f"{part}.{table}")

    def publish(self, part: str) -> None:
        """Move a staged part into the tables."""
        moved = []
        for table in EVERY_TABLE:
            target = self.path(table, f"{part}.parquet")
            try:
                self._ask(self._move, self.path(_STAGING, f"{part}.{table}"), target)
            except FileNotFoundError:  # a move may have been done, and then reported as failed
                if table in TABLES and not self._ask(self.system.exists, target):
                    raise
            else:
                moved.append(f"{part}.{table}")
        if not is_local(self.system):
            self.delete(_STAGING, moved)

    def _move(self, staged: str, target: str) -> None:
        if is_local(self.system):
            Path(staged).stat()  # no table's folder is made for nothing
            self.system.makedirs(posixpath.dirname(target), exist_ok=True)
            self.system.mv(staged, target)
        else:
            self.system.cp_file(staged, target)

    def is_staged(self, part: str, table: str) -> bool:
        """Whether `stage` was called so, by any worker."""
        return f"{part}.{table}" in self.names(_STAGING)

    def remove(self, parts: Collection[str]) -> None:
        """Their marks of completion go first."""
        for table in reversed(EVERY_TABLE):
            self.delete(table, [f"{part}.parquet" for part in parts])

    def clear_unfinished(self) -> None:
        """Remove what a killed run left half done. Its pages are simply read again."""
        segments, readings, pages = (set(self.parts(table)) for table in EVERY_TABLE)
        self.remove((segments | readings | pages) - (readings & pages))
        self.delete(_STAGING, self._list([_STAGING]))
        if is_local(self.system):
            with suppress(OSError):  # a straggler may still write there, which harms nothing
                self.system.rmdir(self.path(_STAGING))


def _is_part(name: str) -> bool:
    return name.startswith("part-") and name.endswith(".parquet")
