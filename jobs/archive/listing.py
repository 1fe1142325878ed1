"""Listing an archive, a folder at a time and in a fixed order."""

import os
import posixpath
import stat
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tallyhand.jobs.results import MARKER_FILE
from tallyhand.pipeline.base import DecodeError, InputError
from tallyhand.pipeline.files import is_local, locate, shown, storage_errors

from .bundles import FREE_BYTES, MAX_DEPTH, MAX_EXPANSION, MAX_MEMBERS, SUFFIXES, Member, is_bundle
from .image_table import ImageTable
from .items import Item, Opener, cannot_open

# Any other file is tried, whatever its name, so that no scan is passed over in silence.
_SIDE_CARS = (
    *(".txt", ".md", ".xml", ".xmp", ".json", ".toml", ".yaml", ".yml", ".html", ".log", ".ini"),
    *(".csv", ".tsv", ".xls", ".xlsx", ".parquet", ".db", ".md5", ".sha1", ".sha256"),
)
_BEING_COPIED = (".part", ".partial", ".filepart", ".tmp", ".crdownload")
_SYSTEM_FOLDERS = ("__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information", "lost+found")
_STAMP_KEYS = ("ETag", "etag", "mtime", "LastModified", "updated", "last_modified", "created")


class _PastLimit(Exception):
    pass


@dataclass
class _Allowance:
    """What a bundle, with all the bundles in it, may still unpack to."""

    size: int
    members: int = MAX_MEMBERS

    def take(self, member: Member) -> None:
        self.size, self.members = self.size - member.size, self.members - 1
        if self.members < 0:
            raise _PastLimit(f"holds more than the limit of {MAX_MEMBERS:,} files")
        if self.size < 0:
            raise _PastLimit(f"unpacks past the limit of {MAX_EXPANSION} times its size")


class Archive:
    """A folder, a file, a bundle or a table of images. Iterating lists it anew."""

    def __init__(self, place: str | Path) -> None:
        self.system, self.root = locate(place)
        self.skipped = 0
        self._place = shown(place)
        try:
            self.system.invalidate_cache()
            self._info = self._describe(self.root)
        except FileNotFoundError as error:
            raise InputError(f"{self._place}: no such file or folder") from error
        except OSError as error:
            raise InputError(f"{self._place}: {error.strerror or error}") from error
        is_table = self._info["type"] == "file" and self.root.lower().endswith((".parquet", ".pq"))
        self._table = ImageTable(self.system, self.root, self._place) if is_table else None

    def __iter__(self) -> Iterator[Item]:
        self.skipped = 0
        return iter(self._table or self._items(None))

    def find(self, source: str) -> Item | None:
        if self._table:
            return self._table.find(source)
        if self._info["type"] == "directory" and ".." not in source.split("/"):
            with suppress(OSError):  # most sources are plain paths, and need no listing
                info = self._describe(path := f"{self.root}/{source}")
                if info["type"] == "file":
                    return Item(source, info["size"], None, path)
        return next((item for item in self._items(source) if item.source == source), None)

    def _items(self, only: str | None) -> Iterator[Item]:
        if self._info["type"] == "directory":
            return self._walk(self.root, "", frozenset(), only)
        return self._file(self.root, _printable(posixpath.basename(self.root)), self._info)

    def _walk(
        self, folder: str, prefix: str, above: frozenset[str], only: str | None
    ) -> Iterator[Item]:
        real = os.path.realpath(folder) if is_local(self.system) else folder
        if real in above:  # a link back up the tree
            return
        try:
            entries = self._entries(folder)
        except OSError as error:
            if not prefix:
                raise InputError(f"{self._place}: {error.strerror or error}") from error
            yield Item(prefix.rstrip("/"), 0, None, error=cannot_open(error))
            return
        if MARKER_FILE in entries:  # results kept within the archive
            return
        for name in sorted(entries):
            path, source = f"{folder.rstrip('/')}/{name}", prefix + _printable(name)
            if only is not None and not f"{only}/".startswith(f"{source}/"):
                continue
            try:
                info = entries[name] or self._describe(path)
            except OSError as error:
                info = {"type": "other", "error": cannot_open(error)}
            if _is_clutter(name, info["type"] == "directory"):
                self.skipped += 1
            elif info["type"] == "directory":
                yield from self._walk(path, source + "/", above | {real}, only)
            else:
                yield from self._file(path, source, info)

    def _entries(self, folder: str) -> dict[str, dict | None]:
        """By name, what the listing itself tells."""
        if is_local(self.system):  # fsspec's own leaves out a broken link, and is slower
            return dict.fromkeys(os.listdir(folder))  # noqa: PTH208
        with storage_errors(self.system):
            found = self.system.ls(folder, detail=True)
        self.system.invalidate_cache()
        below = (info for info in found if info["name"].rstrip("/") != folder)
        return {posixpath.basename(info["name"].rstrip("/")): info for info in below}

    def _describe(self, path: str) -> dict:
        if not is_local(self.system):
            with storage_errors(self.system):
                return self.system.info(path)
        found = os.stat(path)  # noqa: PTH116
        kind = {stat.S_IFREG: "file", stat.S_IFDIR: "directory"}.get(stat.S_IFMT(found.st_mode))
        return {"type": kind, "size": found.st_size, "mtime": found.st_mtime}

    def _file(self, path: str, source: str, info: dict) -> Iterator[Item]:
        if info["type"] != "file":
            yield Item(source, 0, None, error=info.get("error", "not a regular file"))
            return
        stamp = next((str(info[key]) for key in _STAMP_KEYS if info.get(key) is not None), None)
        item = Item(source, info["size"], stamp, path)
        if not source.lower().endswith(SUFFIXES):
            yield item
            return
        allowance = _Allowance(max(FREE_BYTES, MAX_EXPANSION * item.size))
        try:
            with Opener(self.system) as opener:
                items = self._within(item, opener, allowance)
        except _PastLimit as error:
            items = [replace(item, error=str(error))]
        yield from items

    def _within(self, outer: Item, opener: Opener, allowance: _Allowance) -> list[Item]:
        """Of a bundle that is cut short, the members that are left and a failure of its own."""
        if len(outer.members) >= MAX_DEPTH:
            return [replace(outer, error=f"nested past the limit of {MAX_DEPTH} bundles")]
        path, members, failure = str(outer.path), {}, None
        try:
            with opener.open(outer) if outer.members else opener.stream(path) as file:
                if not is_bundle(file):  # a scan with a wrong name
                    return [outer]
            with opener.blaming_storage():
                for member in opener.bundle(path, outer.members).members():
                    allowance.take(member)
                    members[tuple(p for p in member.name.split("/") if p not in ("", "."))] = member
        except DecodeError as error:
            failure = str(error)
        except OSError as error:
            failure = cannot_open(error)
        items = [replace(outer, error=failure)] if failure else []
        for parts, member in members.items():
            source = _printable("/".join([outer.source, *parts]))
            item = Item(source, member.size, member.stamp, path, (*outer.members, member))
            if _is_clutter(source.rpartition("/")[2], False) or any(
                _is_clutter(folder, True) for folder in parts[:-1]
            ):
                self.skipped += 1
            elif source.lower().endswith(SUFFIXES):
                items += self._within(item, opener, allowance)
            else:
                items.append(item)
        return items


def _is_clutter(name: str, is_folder: bool) -> bool:
    if name.startswith(".") and name != "..":
        return True
    return (
        name in _SYSTEM_FOLDERS if is_folder else name.lower().endswith(_SIDE_CARS + _BEING_COPIED)
    )


def _printable(name: str) -> str:
    """Parquet holds only valid UTF-8, so other bytes of a name are spelt out."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
