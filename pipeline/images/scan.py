"""The one way from a file's bytes to pixels. The content decides the format, not the name."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType
from typing import BinaryIO, Self

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError

from .pdf import PdfScan
from .raster import MAX_PAGES, PictureScan, TiffScan

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class Scan:
    """A file of one or more pages. Every fault of the file is a `DecodeError`."""

    def __init__(self, file: BinaryIO) -> None:
        head = file.read(1024)
        file.seek(0)
        if not head:
            raise DecodeError("the file is empty")
        with _as_decode_error():
            self._pages: TiffScan | PdfScan | PictureScan
            if head.startswith(_TIFF_SIGNATURES):
                self._pages = TiffScan(file)
            elif b"%PDF-" in head and not head.startswith((b"\xff\xd8", b"\x89PNG")):
                self._pages = PdfScan(file)
            else:
                self._pages = PictureScan(file)
        self.page_count = self._pages.page_count
        if self.page_count > MAX_PAGES:
            self._pages.close()
            raise DecodeError(f"has more than the limit of {MAX_PAGES:,} pages")

    def page(self, number: int) -> Gray:
        """Page `number`, from 1, turned as the file says, and with square pixels."""
        with _as_decode_error():
            return self._pages.page(number)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._pages.close()


def decode_image(data: bytes) -> Gray:
    """The first page of an encoded file."""
    with Scan(io.BytesIO(data)) as scan:
        return scan.page(1)


@contextmanager
def _as_decode_error() -> Iterator[None]:
    try:
        yield
    except (DecodeError, MemoryError):  # the second is no fault of the file
        raise
    except Exception as error:  # decoders raise anything at all on damaged files
        raise DecodeError(f"cannot decode: {error or type(error).__name__}") from error
