"""TIFF, JPEG, PNG and the other picture formats."""

from typing import BinaryIO

import numpy as np
import tifffile
from PIL import Image, ImageOps, UnidentifiedImageError

from tallyhand.kernels._types import Gray
from tallyhand.pipeline._errors import DecodeError
from tallyhand.pipeline.images._gray import check_size, to_eight_bits, to_gray

# Named, because some of Pillow's other plug-ins run outside programs.
_FORMATS = ("JPEG", "PNG", "JPEG2000", "WEBP", "BMP", "GIF", "PPM")
_ORIENTATION_TAG = 274
_THUMBNAIL_SIDE = 256


class PictureScan:
    """A file of one picture. Further frames, such as a camera's preview, are no pages."""

    page_count = 1

    def __init__(self, file: BinaryIO) -> None:
        try:
            self._image = Image.open(file, formats=_FORMATS)
        except UnidentifiedImageError as error:
            raise DecodeError("not a picture or a PDF, or its header is damaged") from error

    def page(self, number: int) -> Gray:
        return _upright_gray(self._image)

    def close(self) -> None:
        del self._image


class TiffScan:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._tiff = tifffile.TiffFile(file, name="scan.tif")
        frames = [frame.aspage() for frame in self._tiff.pages]
        self._pages = _without_thumbnails(frames)
        # The lost rest of a truncated file shows up as one more page, which fails.
        self.page_count = len(self._pages) + (not frames or self._is_cut_short())

    def _is_cut_short(self) -> bool:
        self._file.seek(self._tiff.pages.next_page_offset or 0)
        link = self._file.read(self._tiff.tiff.offsetsize)
        return any(link)

    def page(self, number: int) -> Gray:
        if number > len(self._pages):
            raise DecodeError("the TIFF is truncated: this page, and any after it, is missing")
        page = self._pages[number - 1]
        check_size(page.imagewidth, page.imagelength)
        ends = (a + n for a, n in zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends, default=0) > self._tiff.filehandle.size:
            raise DecodeError("the TIFF is truncated within this page")
        if page.bitspersample <= 8:
            # Pillow knows the fax, palette and old JPEG kinds; tifffile the deep ones.
            try:
                self._file.seek(0)
                image = Image.open(self._file, formats=("TIFF",))
                image.seek(page.index)
                return _upright_gray(image)
            except (OSError, SyntaxError, ValueError):
                pass
        return _upright_gray(_decode_with_tifffile(page))

    def close(self) -> None:
        self._tiff.close()


def _without_thumbnails(frames: list[tifffile.TiffPage]) -> list[tifffile.TiffPage]:
    """Not every scanner flags its thumbnails, so a tiny frame after a large one counts as one."""
    pages, before = [], 0
    for frame in frames:
        side = max(frame.imagewidth, frame.imagelength)
        if not (frame.is_reduced or frame.is_mask or side <= min(_THUMBNAIL_SIDE, before / 6)):
            pages.append(frame)
        before = side
    return pages or frames[:1]


def _decode_with_tifffile(page: tifffile.TiffPage) -> Image.Image:
    palette = page.photometric == tifffile.PHOTOMETRIC.PALETTE
    pixels = to_eight_bits(page.asrgb() if palette else page.asarray())
    if page.axes.startswith("S"):
        pixels = np.moveaxis(pixels, 0, -1)
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
        pixels = 255 - pixels
    image = Image.fromarray(np.ascontiguousarray(pixels))
    if page.photometric == tifffile.PHOTOMETRIC.SEPARATED:
        image = Image.frombytes("CMYK", image.size, image.tobytes())
    image.getexif()[_ORIENTATION_TAG] = int(page.tags.valueof(_ORIENTATION_TAG, 1))
    return image


def _upright_gray(image: Image.Image) -> Gray:
    check_size(*image.size)
    if image.format == "JPEG" and image.mode == "RGB":
        image.draft("L", image.size)  # decodes the luminance alone
    ImageOps.exif_transpose(image, in_place=True)
    return to_gray(image)
