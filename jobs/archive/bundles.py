"""ZIP and TAR files, read in place."""

import io
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, BinaryIO, NamedTuple, cast

from tallyhand.pipeline.base import DecodeError

SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
MAX_DEPTH = 3
MAX_MEMBERS = 1_000_000
MAX_EXPANSION = 200
FREE_BYTES = 1_000_000_000
"""So much may always be unpacked: empty sheets, stored raw, shrink a thousandfold."""
READ_WHOLE_BYTES = 32_000_000
_PACKED_TARS = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError)


class Member(NamedTuple):
    name: str
    size: int
    stamp: str
    offset: int | None = None
    """Within a TAR, which has no index to look a name up in."""


class Window(io.RawIOBase):
    """A stretch of a file, as a file. Each access runs within `guard`."""

    def __init__(
        self,
        file: BinaryIO,
        start: int,
        size: int,
        guard: Callable[[], AbstractContextManager] = nullcontext,
    ) -> None:
        self._file, self._start, self._size, self._guard = file, start, size, guard
        self._at = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, self._size)[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        with self._guard():
            self._file.seek(self._start + min(self._at, self._size))
            data = self._file.read(max(0, min(len(buffer), self._size - self._at)))
        memoryview(buffer).cast("B")[: len(data)] = data
        self._at += len(data)
        return len(data)

    def readall(self) -> bytes:
        return self.read(max(0, self._size - self._at)) or b""

    def buffered(self) -> BinaryIO:
        return cast(BinaryIO, io.BufferedReader(self, 1 << 16))


def is_bundle(file: BinaryIO) -> bool:
    """By its content, whatever its name."""
    file.seek(0)
    head = file.read(262)
    file.seek(0)
    is_tar = head.startswith(_PACKED_TARS) or head[257:] == b"ustar" or tarfile.is_tarfile(file)
    file.seek(0)
    return is_tar or head.startswith(b"PK")


class Bundle:
    """Every fault of its content is a `DecodeError`."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        file.seek(0)
        head = file.read(6)
        file.seek(0)
        self._is_packed_tar = head.startswith(_PACKED_TARS)
        with _as_decode_error("a damaged bundle"):
            self._opened: zipfile.ZipFile | tarfile.TarFile = (
                zipfile.ZipFile(file)
                if head.startswith((b"PK\3\4", b"PK\5\6", b"PK\7\x08"))
                else tarfile.open(fileobj=file)  # noqa: SIM115
            )

    def members(self) -> Iterator[Member]:
        """Its files, without its folders."""
        with _as_decode_error("a damaged bundle"):
            if isinstance(bundle := self._opened, zipfile.ZipFile):
                files = (m for m in bundle.infolist() if not m.is_dir())
                yield from (Member(m.filename, m.file_size, str(m.CRC)) for m in files)
                return
            for m in filter(tarfile.TarInfo.isfile, bundle):
                yield Member(m.name, m.size, str(m.mtime), None if m.issparse() else m.offset_data)
            # tarfile takes a cut between two members for the end.
            stream = cast(BinaryIO, bundle.fileobj)
            stream.seek(bundle.offset)
            if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                raise EOFError("it is truncated")

    def open(self, member: Member) -> BinaryIO:
        """A file in which seeking is cheap."""
        with _as_decode_error("cannot unpack"):
            stream, seeks_well = self._stream(member)
            if member.size <= READ_WHOLE_BYTES:
                return io.BytesIO(stream.read())
            if seeks_well:
                return stream
        spool = cast(BinaryIO, tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(Window(stream, 0, member.size, _unpacking).buffered(), spool)
        spool.seek(0)
        return spool

    def _stream(self, member: Member) -> tuple[BinaryIO, bool]:
        if isinstance(bundle := self._opened, tarfile.TarFile):
            if member.offset is None:
                return cast(BinaryIO, bundle.extractfile(member.name)), False
            window = Window(cast(BinaryIO, bundle.fileobj), member.offset, member.size)
            return window.buffered(), not self._is_packed_tar
        info = bundle.getinfo(member.name)
        if info.flag_bits & 1:
            raise DecodeError("the ZIP needs a password")
        stream = cast(BinaryIO, bundle.open(info))
        if info.compress_type == zipfile.ZIP_STORED and member.size > READ_WHOLE_BYTES:
            return Window(self._file, self._file.tell(), member.size).buffered(), True
        return stream, False


def _unpacking() -> AbstractContextManager:
    return _as_decode_error("cannot unpack")


@contextmanager
def _as_decode_error(what: str) -> Iterator[None]:
    try:
        yield
    except DecodeError:
        raise
    except (*_DAMAGE, RuntimeError, KeyError, ValueError) as error:
        raise DecodeError(f"{what}: {error}") from error
