"""PDF pages, at the resolution of the scan that each holds."""

import threading
from typing import BinaryIO

import numpy as np
import pypdfium2 as pdfium

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError

from .gray import check_size

_PDFIUM = threading.Lock()  # the library is not thread-safe
_SCALE_WITHOUT_SCAN = 300 / 72
_LEAST_SCAN_SHARE = 0.25  # a smaller picture is a logo or a stamp


class PdfScan:
    def __init__(self, file: BinaryIO) -> None:
        with _PDFIUM:
            try:
                self._document = pdfium.PdfDocument(file)
            except pdfium.PdfiumError as error:
                if "password" in str(error).lower():
                    raise DecodeError("the PDF needs a password") from error
                raise
            self.page_count = len(self._document)

    def page(self, number: int) -> Gray:
        with _PDFIUM:
            page = self._document[number - 1]
            try:
                scale = _scan_scale(page)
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
            self._document.close()


def _scan_scale(page: pdfium.PdfPage) -> float:
    """Pixels a point of the sharpest large picture: layered scans keep the ink in that one."""
    width, height = page.get_size()
    scales = []
    for picture in page.get_objects(filter=[pdfium.raw.FPDF_PAGEOBJ_IMAGE]):
        left, bottom, right, top = picture.get_bounds()
        area = (right - left) * (top - bottom)
        if area >= _LEAST_SCAN_SHARE * width * height:
            columns, rows = picture.get_px_size()
            scales.append((columns * rows / area) ** 0.5)
    return max(scales, default=_SCALE_WITHOUT_SCAN)
