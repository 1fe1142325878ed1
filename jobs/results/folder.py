"""The files of a result folder. Without pyarrow, which `status` seldom has time for.

A part is two Parquet files of one name, under `readings/` and `pages/`. Workers write parts into
`_staging/`, and only the run that holds the folder moves them on, so a worker that outlives its
run changes nothing. Names sort by age, and a page's newest part is the one that counts.
"""

import json
import operator
import posixpath
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from tallyhand.pipeline.base import InputError, check_version
from tallyhand.pipeline.files import is_local, locate, shown, storage_errors, write_whole

FORMAT_VERSION = 3
MARKER_FILE = "tallyhand.json"
TABLES = ("readings", "pages")
"""In the order of writing: a part's pages file is the mark that the part is complete."""
_STAGING = "_staging"
_FETCHED_AT_ONCE = 32


class ResultFolder:
    def __init__(self, place: str | Path) -> None:
        self.place = shown(place)
        self.system, self.root = locate(place)

    def path(self, *names: str) -> str:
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
            with storage_errors(self.system):
                is_file = self.system.isfile(self.root)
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
        if not self.is_ours():
            self.mark()

    def mark(self) -> None:
        try:
            self.write_json({"format_version": FORMAT_VERSION}, MARKER_FILE)
        except OSError as error:
            raise InputError(f"{self.place}: cannot write: {error.strerror or error}") from error

    def sizes(self, *below: str) -> dict[str, int]:
        """What a sub-folder holds, sorted, without hidden files."""
        found = self._list(below, detail=True)
        sizes = ((posixpath.basename(i["name"].rstrip("/")), i["size"]) for i in found)
        return {name: size for name, size in sorted(sizes) if not name.startswith(".")}

    def names(self, *below: str) -> list[str]:
        names = (posixpath.basename(path.rstrip("/")) for path in self._list(below, detail=False))
        return sorted(name for name in names if not name.startswith("."))

    def _list(self, below: Sequence[str], detail: bool) -> list:
        self.system.invalidate_cache()
        with suppress(FileNotFoundError), storage_errors(self.system):
            return self.system.ls(self.path(*below), detail=detail)
        return []

    def read(self, *names: str) -> bytes:
        with storage_errors(self.system):
            return self.system.cat_file(self.path(*names))

    def read_each(self, below: str, names: Sequence[str]) -> Iterator[bytes]:
        """An object store is asked for several at once."""
        if is_local(self.system):
            yield from (self.read(below, name) for name in names)
            return
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(_FETCHED_AT_ONCE) as pool:
            for at in range(0, len(names), _FETCHED_AT_ONCE):
                batch = names[at : at + _FETCHED_AT_ONCE]
                yield from pool.map(lambda name: self.read(below, name), batch)

    def write(self, data: bytes, *names: str) -> None:
        write_whole(self.system, self.path(*names), data)

    def read_json(self, *names: str) -> dict:
        return json.loads(self.read(*names))

    def write_json(self, content: dict, *names: str) -> None:
        self.write(json.dumps(content, indent=2).encode() + b"\n", *names)

    def delete(self, below: str, names: Collection[str]) -> None:
        """One by one, because fsspec's bulk call takes a folder's name for a pattern."""
        for name in names:
            with suppress(FileNotFoundError), storage_errors(self.system):
                self.system.rm_file(self.path(below, name))

    def parts(self, table: str = "pages") -> list[str]:
        """Oldest first."""
        names = self.names(table)
        return [name.removesuffix(".parquet") for name in names if _is_part(name)]

    def stage(self, part: str, table: str, data: bytes) -> None:
        self.write(data, _STAGING, f"{part}.{table}")

    def publish(self, part: str) -> None:
        for table in TABLES:
            staged = self.path(_STAGING, f"{part}.{table}")
            target = self.path(table, f"{part}.parquet")
            if is_local(self.system):
                self.system.makedirs(self.path(table), exist_ok=True)
                self.system.mv(staged, target)
            else:
                with storage_errors(self.system):
                    self.system.cp_file(staged, target)
                    self.system.rm_file(staged)

    def remove(self, parts: Collection[str]) -> None:
        for table in reversed(TABLES):
            self.delete(table, [f"{part}.parquet" for part in parts])

    def clear_unfinished(self) -> None:
        """Remove what a killed run left half done. Its pages are simply read again."""
        self.remove(set(self.parts("readings")) ^ set(self.parts("pages")))
        self.delete(_STAGING, [posixpath.basename(p) for p in self._list([_STAGING], detail=False)])
        if is_local(self.system):
            with suppress(OSError):  # a straggler may still write there, which harms nothing
                self.system.rmdir(self.path(_STAGING))


def _is_part(name: str) -> bool:
    return name.startswith("part-") and name.endswith(".parquet")
