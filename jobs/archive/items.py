"""A unit of work: a scan, or some of its pages, and the way to its bytes."""

import hashlib
import io
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import BinaryIO

import fsspec

from tallyhand.pipeline.base import DecodeError
from tallyhand.pipeline.files import own_connection, speaks, storage_errors

from .bundles import READ_WHOLE_BYTES, Bundle, Member, Window

CANNOT_OPEN = "cannot open: "
"""An error that starts so is the storage's and may pass, so the next run tries again."""


@dataclass(frozen=True, slots=True)
class Item:
    """A file of the archive, as the listing and the ledger know it."""

    source: str
    size: int
    stamp: str | None
    """Changes whenever the content may have: the time of the last change, or a checksum."""
    path: str | None = field(default=None, repr=False)  # it may be signed, and Dask logs items
    members: tuple[Member, ...] = ()
    """The way to it within the ZIP or TAR at `path`."""
    content: bytes | None = field(default=None, repr=False)
    """The encoded image, for a row of a table."""
    error: str | None = None
    """Why the listing already knows that it cannot be read."""
    pages: tuple[int, ...] | None = None
    """None while the count is unknown; `page_count` and `digest` are then unknown too."""
    page_count: int | None = None
    digest: str | None = None
    has_results: bool = False
    """They are better than a row which says that the storage failed."""
    verdict: str | None = None
    """Why its page fails without being decoded."""
    earlier: Mapping[int, str] = field(default_factory=dict)
    """For each page that lacks only its segments, the part that holds its readings."""

    def only(self, pages: tuple[int, ...]) -> "Item":
        """Some of its pages."""
        earlier = {page: self.earlier[page] for page in pages if page in self.earlier}
        return replace(self, pages=pages, earlier=earlier)

    @property
    def weight(self) -> int:
        """Its pages, as far as they are known."""
        return len(self.pages) if self.pages else 1


class Opener(ExitStack):
    """Opens items. A bundle stays open from one of its members to the next."""

    def __init__(self, system: fsspec.AbstractFileSystem) -> None:
        super().__init__()
        self._system, self._connection = system, None
        self._bundles: list[tuple[tuple, Bundle]] = []
        self._fault: OSError | None = None

    @contextmanager
    def open(self, item: Item) -> Iterator[BinaryIO]:
        """Raises OSError where the storage fails, and DecodeError where the content does."""
        if item.error is not None:
            raise OSError(item.error.removeprefix(CANNOT_OPEN))
        with self.blaming_storage():
            if item.content is not None:
                yield io.BytesIO(item.content)
            elif item.members:
                with self.bundle(str(item.path), item.members[:-1]).open(item.members[-1]) as file:
                    yield file
            elif item.size <= READ_WHOLE_BYTES:
                with self._guard():
                    data = self._connected().cat_file(item.path)
                yield io.BytesIO(data)
            else:
                with self.stream(str(item.path)) as file:
                    yield file

    @contextmanager
    def stream(self, path: str) -> Iterator[BinaryIO]:
        """A file that is fetched as it is read."""
        with self._guard():
            size = self._connected().size(path)
            # A page of a long file needs its index and little else.
            file = self._connected().open(path, "rb", block_size=1 << 20)
            if speaks(self._system, "http", "https") and not _serves_ranges(file, size):
                file.close()
                self._system.get_file(path, file := tempfile.TemporaryFile())  # noqa: SIM115
                size = file.tell()
        with file:
            yield Window(file, 0, size, self._guard).buffered()

    def bundle(self, path: str, within: tuple[Member, ...] = ()) -> Bundle:
        """The one at `path`, or the one that `within` leads to from there."""
        depth, key = len(within), (path, within)
        if depth < len(self._bundles) and self._bundles[depth][0] == key:
            return self._bundles[depth][1]
        if within:
            file = self.bundle(path, within[:-1]).open(within[-1])
        else:
            self.close()
            file = self.enter_context(self.stream(path))
        del self._bundles[depth:]
        self._bundles.append((key, Bundle(file)))
        return self._bundles[-1][1]

    @contextmanager
    def blaming_storage(self) -> Iterator[None]:
        """Decoders report a failed read as a damaged file, which would never be tried again."""
        try:
            yield
        except DecodeError:
            self.raise_fault()
            raise
        finally:
            self._fault = None

    def raise_fault(self) -> None:
        """Raise the storage's error that a decoder swallowed, if there was one."""
        if self._fault is not None:
            raise self._fault

    def _connected(self) -> fsspec.AbstractFileSystem:
        self._connection = self._connection or own_connection(self._system)
        return self._connection

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            with storage_errors(self._system):
                yield
        except OSError as error:
            self._fault, self._bundles, self._connection = error, [], None
            raise


def _serves_ranges(file: BinaryIO, size: int | None) -> bool:
    """A simple web server sends only whole files."""
    try:
        file.seek(max((size or 0) - 1, 0))
        return size is not None and len(file.read(1)) <= 1
    except ValueError:
        return False


def cannot_open(error: OSError) -> str:
    """A page's `error`, for a failure of the storage."""
    return f"{CANNOT_OPEN}{error.strerror or error}"


def digest_of(file: BinaryIO) -> str:
    """The start of its SHA-256. The file is left at its start."""
    digest = hashlib.sha256()
    while block := file.read(1 << 20):
        digest.update(block)
    file.seek(0)
    return digest.hexdigest()[:32]
