"""A unit of work: a scan, or some of its pages, and the way to its bytes."""

import hashlib
import io
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import BinaryIO, cast

import fsspec

from tallyhand.pipeline._errors import DecodeError

MAX_MEMBER_BYTES = 2_000_000_000
BUNDLE_ERRORS = (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, RuntimeError)


@dataclass(frozen=True, slots=True)
class Item:
    source: str
    size: int
    stamp: str | None
    """Changes whenever the content may have: the time of the last change, or a checksum."""
    path: str | None = None
    member: str | None = None
    """Its name within the ZIP or TAR at `path`."""
    content: bytes | None = None
    """The encoded image, for a row of a table."""
    error: str | None = None
    """Why the listing already knows that it cannot be read."""
    pages: tuple[int, ...] | None = None
    """None while the count is unknown; `page_count` and `digest` are then unknown too."""
    page_count: int | None = None
    digest: str | None = None

    @property
    def weight(self) -> int:
        return len(self.pages) if self.pages else 1


class Opener(ExitStack):
    """Opens items. A bundle stays open from one of its members to the next."""

    def __init__(self, system: fsspec.AbstractFileSystem) -> None:
        super().__init__()
        self._system = system
        self._bundle_path: str | None = None

    @contextmanager
    def open(self, item: Item) -> Iterator[BinaryIO]:
        """Raises OSError where the storage fails, and DecodeError where the content does."""
        if item.error is not None:
            raise OSError(item.error)
        if item.content is not None:
            yield io.BytesIO(item.content)
        elif item.member is not None:
            yield io.BytesIO(self._member(item, item.member))
        else:
            with self._system.open(item.path, "rb") as file:
                yield file

    def bundle(self, path: str) -> zipfile.ZipFile | tarfile.TarFile:
        if path != self._bundle_path:
            self.close()
            self._bundle_path = None
            file = self.enter_context(self._system.open(path, "rb"))
            self._bundle: zipfile.ZipFile | tarfile.TarFile = (
                self.enter_context(zipfile.ZipFile(file))
                if path.lower().endswith(".zip")
                else self.enter_context(tarfile.open(fileobj=file))  # noqa: SIM115
            )
            self._bundle_path = path
        return self._bundle

    def _member(self, item: Item, name: str) -> bytes:
        if item.size > MAX_MEMBER_BYTES:
            raise DecodeError(f"unpacks to more than the limit of {MAX_MEMBER_BYTES:,} bytes")
        try:
            bundle = self.bundle(str(item.path))
            if isinstance(bundle, zipfile.ZipFile):
                return bundle.read(name)
            return cast(BinaryIO, bundle.extractfile(name)).read()
        except (*BUNDLE_ERRORS, KeyError) as error:
            raise DecodeError(f"cannot unpack: {error}") from error


def digest_of(file: BinaryIO) -> str:
    digest = hashlib.sha256()
    while block := file.read(1 << 20):
        digest.update(block)
    file.seek(0)
    return digest.hexdigest()[:32]
