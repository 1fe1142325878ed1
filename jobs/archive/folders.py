"""What a folder holds and what a file is, on a disk, in a store or on a web server."""

import os
import posixpath
import stat
from collections.abc import Callable
from typing import NamedTuple, TypeVar
from urllib.parse import quote

import fsspec

from tallyhand.pipeline.files import (
    is_local,
    list_folder,
    own_connection,
    patiently,
    speaks,
    storage_errors,
)

from .web import file_name, linked_below

_Answer = TypeVar("_Answer")


class Entry(NamedTuple):
    name: str
    path: str
    info: dict | None
    """What the listing itself tells."""


class Folders:
    """Each question is asked again after an error that may pass."""

    def __init__(self, system: fsspec.AbstractFileSystem) -> None:
        self._system, self._is_in_doubt = system, False
        self.is_web = speaks(system, "http", "https")

    def entries(self, folder: str) -> list[Entry]:
        """All of them, by name, or OSError."""
        return sorted(self._ask(self._entries, folder), key=lambda entry: entry.name)

    def describe(self, path: str) -> dict:
        """Its `type`, its `size`, and whatever tells of a change."""
        return self._ask(self._describe, path)

    def name_of(self, path: str) -> str:
        """The last step of a path."""
        return file_name(path) if self.is_web else posixpath.basename(path)

    def below(self, folder: str, name: str) -> str:
        """The path of what has this name in the folder."""
        return f"{folder}/{quote(name) if self.is_web else name}" if folder != "/" else f"/{name}"

    def _ask(self, question: Callable[[str], _Answer], path: str) -> _Answer:
        def ask() -> _Answer:
            if self._is_in_doubt:
                self._system = own_connection(self._system)
            self._is_in_doubt = True
            answer, self._is_in_doubt = question(path), False
            return answer

        return patiently(ask)

    def _entries(self, folder: str) -> list[Entry]:
        if self.is_web:
            return [
                Entry(name.rstrip("/"), url, {"type": "directory"} if name.endswith("/") else None)
                for name, url in linked_below(self._system, folder).items()
            ]
        if is_local(self._system):  # fsspec's own leaves out a broken link, and is slower
            return [Entry(n, self.below(folder, n), None) for n in os.listdir(folder)]  # noqa: PTH208
        found = list_folder(self._system, folder)
        return [Entry(name, self.below(folder, name), info) for name, info in found]

    def _describe(self, path: str) -> dict:
        if not is_local(self._system):
            with storage_errors(self._system):
                return self._system.info(path)
        found = os.stat(path)  # noqa: PTH116
        kind = {stat.S_IFREG: "file", stat.S_IFDIR: "directory"}.get(stat.S_IFMT(found.st_mode))
        return {"type": kind, "size": found.st_size, "mtime": found.st_mtime}
