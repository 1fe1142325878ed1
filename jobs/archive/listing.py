"""Listing an archive, a folder at a time and in a fixed order."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from tallyhand.jobs.results import MARKER_FILE
from tallyhand.pipeline.base import DecodeError, InputError
from tallyhand.pipeline.files import address_of, is_local, locate, shown, storage_errors

from .bundles import FREE_BYTES, MAX_DEPTH, MAX_EXPANSION, MAX_MEMBERS, SUFFIXES, Member, is_bundle
from .folders import Folders
from .iiif import USUAL_RATE, Manifest
from .image_table import ImageTable
from .items import Item, Opener, cannot_open

# Any other file is tried, whatever its name, so that no scan is passed over in silence.
_SIDE_CARS = (
    *(".txt", ".md", ".xml", ".xmp", ".json", ".toml", ".yaml", ".yml", ".html", ".log", ".ini"),
    *(".csv", ".tsv", ".xls", ".xlsx", ".parquet", ".db", ".md5", ".sha1", ".sha256"),
)
_BEING_COPIED = (".part", ".partial", ".filepart", ".tmp", ".crdownload")
_SYSTEM_FOLDERS = ("__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information", "lost+found")
_STAMP_KEYS = (
    *("ETag", "etag", "mtime", "LastModified", "updated", "last_modified", "created"),
    *("modify", "Last-Modified"),
)
_JSON_TYPES = ("application/json", "application/ld+json")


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
    """A folder, a file, a bundle, a table of images or a manifest. Iterating lists it anew."""

    def __init__(self, place: str | Path, options: Mapping | None = None) -> None:
        """`options` are for fsspec's driver, but for `rate`: a manifest's requests a second."""
        self._options = dict(options or {})
        self._rate = self._options.pop("rate", USUAL_RATE)
        if not isinstance(self._rate, int | float) or not self._rate > 0:
            raise InputError(f"rate must be a number of requests a second, not {self._rate!r}")
        self.system, self.root = locate(place, self._options)
        self.address = shown(address_of(place))
        """For records: absolute, and without secrets."""
        self.skipped = 0
        self._place, self._folders = shown(place), Folders(self.system)
        self._name = _printable(self._folders.name_of(self.root))
        try:
            self._info = self._describe_root()
            self._listed = self._own_list()
        except FileNotFoundError as error:
            raise InputError(f"{self._place}: no such file or folder") from error
        except OSError as error:
            raise InputError(f"{self._place}: {error.strerror or error}") from error

    def __iter__(self) -> Iterator[Item]:
        self.skipped = 0
        return iter(self._listed or self._items(None))

    @property
    def is_manifest(self) -> bool:
        """Whether one process should fetch all the scans, so as to keep to the server's rate."""
        return isinstance(self._listed, Manifest)

    @property
    def suits_threads(self) -> bool:
        """Whether a second thread may list it. Over FTP the two would garble each other."""
        return is_local(self.system) or self.system.async_impl

    def find(self, source: str) -> Item | None:
        """The file of that name."""
        if self._listed:
            return self._listed.find(source)
        with suppress(OSError):  # most sources are plain paths, and need no listing
            if item := self._plain_file(source):
                return item
        return next((item for item in self._items(source) if item.source == source), None)

    def may_hold(self, source: str) -> bool:
        """Of a file that was not listed: a server may leave out names without a word."""
        if is_local(self.system) or self._listed:
            return False
        try:
            return self._plain_file(source) is not None
        except OSError as error:
            return not isinstance(error, FileNotFoundError)

    def _plain_file(self, source: str) -> Item | None:
        if self._info["type"] != "directory" or ".." in source.split("/"):
            return None
        info = self._folders.describe(path := self._folders.below(self.root, source))
        return Item(source, info["size"] or 0, None, path) if info["type"] == "file" else None

    def _describe_root(self) -> dict:
        self.system.invalidate_cache()
        if self._folders.is_web and self._name.lower().endswith((".json", "manifest")):
            return {"type": "file", "mimetype": _JSON_TYPES[0]}
        info = self._folders.describe(self.root)
        return {"type": "directory"} if info.get("mimetype") == "text/html" else info

    def _own_list(self) -> ImageTable | Manifest | None:
        name = self._name.lower().partition("~")[0] if self._folders.is_web else self._name.lower()
        if self._info["type"] != "file":
            return None
        if name.endswith((".parquet", ".pq")):
            return ImageTable(self.system, self.root, self._place)
        if not (name.endswith((".json", ".jsonld")) or self._info.get("mimetype") in _JSON_TYPES):
            return None
        from .polite import PoliteWeb

        web = PoliteWeb(self._rate, **(self._options if self._folders.is_web else {}))
        home, self.system = web if self._folders.is_web else self.system, web
        with storage_errors(home):
            data = home.cat_file(self.root)
        return Manifest(data, self._place)

    def _items(self, only: str | None) -> Iterator[Item]:
        if self._info["type"] == "directory":
            return self._walk(self.root, "", frozenset(), only)
        return self._file(self.root, self._name, self._info)

    def _walk(
        self, folder: str, prefix: str, above: frozenset[str], only: str | None
    ) -> Iterator[Item]:
        real = os.path.realpath(folder) if is_local(self.system) else folder
        if real in above:  # a link back up the tree
            return
        try:
            entries = self._folders.entries(folder)
        except OSError as error:
            if not prefix:
                raise InputError(f"{self._place}: {error.strerror or error}") from error
            yield Item(prefix[:-1], 0, None, error=cannot_open(error))
            return
        if any(entry.name == MARKER_FILE for entry in entries):  # results kept within the archive
            return
        for name, path, info in entries:
            source = prefix + _printable(name)
            if only is not None and not f"{only}/".startswith(f"{source}/"):
                continue
            try:
                info = info or self._folders.describe(path)
            except OSError as error:
                info = {"type": "other", "error": cannot_open(error)}
            if _is_clutter(name, info["type"] == "directory"):
                self.skipped += 1
            elif info["type"] == "directory":
                yield from self._walk(path, source + "/", above | {real}, only)
            else:
                yield from self._file(path, source, info)

    def _file(self, path: str, source: str, info: dict) -> Iterator[Item]:
        if info["type"] != "file":
            yield Item(source, 0, None, error=info.get("error", "not a regular file"))
            return
        stamp = next((str(info[key]) for key in _STAMP_KEYS if info.get(key) is not None), None)
        item = Item(source, info["size"] or 0, stamp, path)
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
