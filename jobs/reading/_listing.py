"""Listing an archive, a folder at a time and in a fixed order."""

import io
import os
import posixpath
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from fsspec.implementations.local import LocalFileSystem

from tallyhand.jobs._labelled import image_bytes
from tallyhand.jobs._storage import locate
from tallyhand.jobs.reading._items import BUNDLE_ERRORS, Item, Opener, digest_of
from tallyhand.jobs.results._schema import MARKER_FILE
from tallyhand.pipeline._errors import InputError

_BUNDLES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
# Any other file is tried, whatever its name, so that no scan is passed over in silence.
_SIDE_CARS = (
    *(".txt", ".md", ".xml", ".xmp", ".json", ".toml", ".yaml", ".yml", ".html", ".log", ".ini"),
    *(".csv", ".tsv", ".xls", ".xlsx", ".parquet", ".db", ".md5", ".sha1", ".sha256"),
)
_SYSTEM_FOLDERS = ("__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information", "lost+found")
_STAMP_KEYS = ("ETag", "etag", "mtime", "LastModified", "updated", "last_modified", "created")


class Archive:
    """A folder, a file, a bundle or a table of images. Iterating lists it anew."""

    def __init__(self, place: str | Path) -> None:
        self.system, self.root = locate(place)
        self.skipped = 0
        self._place = place
        try:
            self._info = self.system.info(self.root)
        except FileNotFoundError as error:
            raise InputError(f"{place}: no such file or folder") from error
        except OSError as error:
            raise InputError(f"{place}: {error}") from error
        self._is_folder = self.system.isdir(self.root)

    def __iter__(self) -> Iterator[Item]:
        self.skipped = 0
        if self._is_folder:
            return self._walk(self.root, "", frozenset())
        if self.root.lower().endswith((".parquet", ".pq")):
            return self._rows()
        return self._file(self.root, _printable(posixpath.basename(self.root)), self._info)

    def _walk(self, folder: str, prefix: str, above: frozenset[str]) -> Iterator[Item]:
        real = os.path.realpath(folder) if isinstance(self.system, LocalFileSystem) else folder
        if real in above:  # a link back up the tree
            return
        try:
            entries = self._entries(folder)
        except OSError as error:
            if not prefix:
                raise InputError(f"{self._place}: {error}") from error
            yield Item(prefix.rstrip("/"), 0, None, error=f"a folder: {error.strerror or error}")
            return
        if MARKER_FILE in entries:  # results kept within the archive
            return
        for name, info in sorted(entries.items()):
            path, source = posixpath.join(folder, name), prefix + _printable(name)
            if _is_clutter(name, info["type"] == "directory"):
                self.skipped += 1
            elif info["type"] == "directory":
                yield from self._walk(path, source + "/", above | {real})
            else:
                yield from self._file(path, source, info)

    def _entries(self, folder: str) -> dict[str, dict]:
        if not isinstance(self.system, LocalFileSystem):
            found = self.system.ls(folder, detail=True)
            below = [info for info in found if info["name"].rstrip("/") != folder]
            return {posixpath.basename(info["name"].rstrip("/")): info for info in below}
        # fsspec's own listing leaves out a broken link, which should be reported.
        return {path.name: self._local_info(path) for path in Path(folder).iterdir()}

    def _local_info(self, path: Path) -> dict:
        try:
            return self.system.info(str(path))
        except OSError as error:
            return {"type": "other", "error": error.strerror}

    def _file(self, path: str, source: str, info: dict) -> Iterator[Item]:
        stamp = next((str(info[key]) for key in _STAMP_KEYS if info.get(key) is not None), None)
        if info["type"] != "file":
            yield Item(source, 0, None, error=info.get("error", "not a regular file"))
        elif source.lower().endswith(_BUNDLES):
            yield from self._members(path, source)
        else:
            yield Item(source, info["size"], stamp, path)

    def _members(self, path: str, bundle_source: str) -> Iterator[Item]:
        try:
            with Opener(self.system) as opener:
                bundle = opener.bundle(path)
                if isinstance(bundle, zipfile.ZipFile):
                    files = [m for m in bundle.infolist() if not m.is_dir()]
                    members = {m.filename: (m.file_size, str(m.CRC)) for m in files}
                else:
                    members = {m.name: (m.size, str(m.mtime)) for m in bundle if m.isfile()}
        except (*BUNDLE_ERRORS, OSError) as error:
            yield Item(bundle_source, 0, None, error=f"a damaged bundle: {error}")
            return
        for name, (size, stamp) in members.items():
            *folders, last = parts = [part for part in name.split("/") if part not in ("", ".")]
            if _is_clutter(last, False) or any(_is_clutter(part, True) for part in folders):
                self.skipped += 1
            else:
                source = _printable("/".join([bundle_source, *parts]))
                yield Item(source, size, stamp, path, member=name)

    def _rows(self) -> Iterator[Item]:
        try:
            with self.system.open(self.root, "rb") as file:
                table = pq.ParquetFile(file)
                self._check_table(table)
                for batch in table.iter_batches(256, columns=["id", "image"]):
                    for row in batch.to_pylist():
                        content = image_bytes(row["image"])
                        stamp = digest_of(io.BytesIO(content))
                        yield Item(str(row["id"]), len(content), stamp, content=content)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{self._place}: not a readable Parquet table: {error}") from error

    def _check_table(self, table: pq.ParquetFile) -> None:
        if not {"id", "image"} <= set(table.schema_arrow.names):
            raise InputError(f"{self._place}: a table needs the columns id and image")
        ids = table.read(["id"])["id"]
        if ids.null_count or len(pc.unique(ids)) < len(ids):
            raise InputError(f"{self._place}: every row needs an id of its own")


def _is_clutter(name: str, is_folder: bool) -> bool:
    known = name in _SYSTEM_FOLDERS if is_folder else name.lower().endswith(_SIDE_CARS)
    return known or name.startswith(".")


def _printable(name: str) -> str:
    """Parquet holds only valid UTF-8, so other bytes of a name are spelt out."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
