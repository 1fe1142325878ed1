"""PDF pages, at the resolution of the scan that each holds."""

import threading
from typing import BinaryIO

import numpy as np
import pypdfium2 as pdfium

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError

from .gray import check_size
from .pdf_resolution import Masks, scan_scale

_PDFIUM = threading.Lock()  # the library is not thread-safe


class PdfScan:
    """A PDF, for `Scan`."""

    def __init__(self, file: BinaryIO) -> None:
        with _PDFIUM:
            try:
                self._document = pdfium.PdfDocument(file)
            except pdfium.PdfiumError as error:
                if "password" in str(error).lower():
                    raise DecodeError("the PDF needs a password") from error
                raise
            self.page_count = len(self._document)
            self._masks = Masks(file)

    def page(self, number: int) -> Gray:
        with _PDFIUM:
            page = self._document[number - 1]
            try:
                scale = scan_scale(page, self._masks.on_page(number))
                check_size(*(round(side * scale) for side in page.get_size()))
                # PDFium rounds the size up, and one pixel too many would resample the scan.
                bitmap = page.render(scale=scale * (1 - 1e-6), grayscale=True)
                pixels = np.array(bitmap.to_pil().convert("L"))
                bitmap.close()
                return pixels
            finally:
                page.close()

    def close(self) -> None:
        with _PDFIUM:
            self._masks.close()
            self._document.close()
