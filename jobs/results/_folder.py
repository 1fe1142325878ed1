"""The files of a result folder.

A part is two Parquet files of one name, under `readings/` and `pages/`. Workers write parts into
`_staging/`, and only the run that holds the folder moves them on, so a worker that outlives its
run changes nothing. Names sort by age, and a page's newest part is the one that counts.
"""

import io
import json
import posixpath
from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from tallyhand.jobs._storage import locate, write_whole
from tallyhand.jobs.results._schema import FORMAT_VERSION, MARKER_FILE, SCHEMAS
from tallyhand.pipeline._errors import InputError

_STAGING = "_staging"


class ResultFolder:
    def __init__(self, place: str | Path) -> None:
        self.place = str(place)
        self.system, self.root = locate(place)

    def path(self, *names: str) -> str:
        return posixpath.join(self.root, *names)

    def check(self) -> None:
        try:
            version = self.read_json(MARKER_FILE)["format_version"]
            newer = version > FORMAT_VERSION
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = f"it has no readable {MARKER_FILE}"
            raise InputError(f"{self.place}: not a Tallyhand result folder: {cause}") from error
        if newer:
            raise InputError(f"{self.place}: has format {version}, which needs a newer Tallyhand")

    def create(self) -> None:
        """Mark a new or empty folder as ours, and refuse anybody else's."""
        try:
            if self.system.isfile(self.root):
                raise InputError(f"{self.place}: is a file; the results need a folder")
            names = self.names()
            if MARKER_FILE in names:
                self.check()
            elif names:
                raise InputError(f"{self.place}: holds other files; name a new or empty folder")
            else:
                self.write_json({"format_version": FORMAT_VERSION}, MARKER_FILE)
        except OSError as error:
            raise InputError(f"{self.place}: cannot write: {error.strerror or error}") from error

    def names(self, *below: str) -> list[str]:
        """What a sub-folder holds, sorted, without hidden files."""
        self.system.invalidate_cache()
        try:
            found = self.system.ls(self.path(*below), detail=False)
        except FileNotFoundError:
            return []
        names = (posixpath.basename(path.rstrip("/")) for path in found)
        return sorted(name for name in names if not name.startswith("."))

    def read_json(self, *names: str) -> dict:
        return json.loads(self.system.cat_file(self.path(*names)))

    def write_json(self, content: dict, *names: str) -> None:
        write_whole(self.system, self.path(*names), json.dumps(content, indent=2).encode() + b"\n")

    def parts(self, table: str = "pages") -> list[str]:
        """Oldest first."""
        names = self.names(table)
        return [name.removesuffix(".parquet") for name in names if _is_part(name)]

    def read(self, table: str, part: str, columns: Sequence[str] | None = None) -> pa.Table:
        path = self._file(table, part)
        try:
            with self.system.open(path, "rb") as file:
                return pq.ParquetFile(file).read(columns)
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{path}: cannot be read ({error}); to have its pages read again, "
                f"delete pages/{part}.parquet"
            ) from error

    def stage(self, part: str, tables: Mapping[str, pa.Table]) -> None:
        for table in SCHEMAS:
            buffer = io.BytesIO()
            pq.write_table(tables[table], buffer, compression="zstd")
            write_whole(self.system, self._staged(table, part), buffer.getvalue())

    def publish(self, part: str) -> None:
        for table in SCHEMAS:
            self.system.makedirs(self.path(table), exist_ok=True)
            self.system.mv(self._staged(table, part), self._file(table, part))

    def remove(self, part: str) -> None:
        for table in reversed(SCHEMAS):
            if self.system.exists(path := self._file(table, part)):
                self.system.rm_file(path)

    def clear_unfinished(self) -> None:
        """Remove what a killed run left half done. Its pages are simply read again."""
        for part in set(self.parts("readings")) ^ set(self.parts("pages")):
            self.remove(part)
        if self.system.exists(self.path(_STAGING)):
            try:
                self.system.rm(self.path(_STAGING), recursive=True)
            except OSError:  # a straggler is still writing there, which harms nothing
                return

    def _file(self, table: str, part: str) -> str:
        return self.path(table, f"{part}.parquet")

    def _staged(self, table: str, part: str) -> str:
        return self.path(_STAGING, f"{part}.{table}")


def _is_part(name: str) -> bool:
    return name.startswith("part-") and name.endswith(".parquet")
