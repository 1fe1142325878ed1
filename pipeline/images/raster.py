"""TIFF, JPEG, PNG and the other picture formats."""

from contextlib import suppress
from typing import BinaryIO

import numpy as np
import tifffile
from PIL import Image, ImageOps, UnidentifiedImageError

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError

from .gray import check_size, to_eight_bits, to_gray, with_square_pixels

# Named, because some of Pillow's other plug-ins run outside programs.
_FORMATS = ("JPEG", "PNG", "JPEG2000", "WEBP", "BMP", "GIF", "PPM")
_ORIENTATION_TAG = 274
_RESOLUTION_TAGS = 282, 283  # across and down, in TIFF and EXIF
_QUARTER_TURNS = 5, 6, 7, 8  # the orientations that swap the two
_THUMBNAIL_SIDE = 256
_LARGE_BYTES = 32_000_000
MAX_PAGES = 20_000


class PictureScan:
    """A file of one picture. Further frames, such as a camera's preview, are no pages."""

    page_count = 1

    def __init__(self, file: BinaryIO) -> None:
        self._head = file.read(13)
        file.seek(0)
        try:
            self._image = Image.open(file, formats=_FORMATS)
        except UnidentifiedImageError as error:
            raise DecodeError("not a picture or a PDF, or its header is damaged") from error

    def page(self, number: int) -> Gray:
        check_size(*self._image.size)  # a PNG is decoded in the search for its EXIF
        stated = self._resolution(), self._image.getexif().get(_ORIENTATION_TAG)
        return _squared(_upright_gray(self._image), *stated)

    def _resolution(self) -> tuple[float, float]:
        """Across and down, in any unit. Of several statements, the first that they differ."""
        info, exif = self._image.info, self._image.getexif()
        stated = [info.get(key) for key in ("dpi", "jfif_density", "aspect")]
        if self._image.format == "GIF" and self._head[12]:
            stated.append((64, self._head[12] + 15))  # the pixel's width, in 64ths of its height
        stated.append(tuple(exif.get(tag, 0) for tag in _RESOLUTION_TAGS))
        for pair in filter(None, stated):
            with suppress(TypeError, ValueError, ZeroDivisionError):
                across, down = map(float, pair)
                if across != down and across > 0 and down > 0:
                    return across, down
        return 1, 1

    def close(self) -> None:
        del self._image


class TiffScan:
    """A TIFF of one or more pages, for `Scan`."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._tiff = tifffile.TiffFile(file, name="scan.tif")
        self._by_pillow: Image.Image | None = None
        if len(self._tiff.pages) > MAX_PAGES:
            raise DecodeError(f"has more than the limit of {MAX_PAGES:,} pages")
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
        resolution = (1.0, 1.0)
        with suppress(TypeError, ValueError, ZeroDivisionError):
            if all(tag in page.tags for tag in _RESOLUTION_TAGS):
                resolution = page.get_resolution()
        return _squared(self._decode(page), resolution, page.tags.valueof(_ORIENTATION_TAG))

    def _decode(self, page: tifffile.TiffPage) -> Gray:
        # Pillow knows more kinds of fax and JPEG, but not the deep ones, and for each page it
        # loads the whole file.
        is_long = len(self._pages) > 1 and self._tiff.filehandle.size > _LARGE_BYTES
        first, second = self._decode_with_pillow, _decode_with_tifffile
        if is_long or page.bitspersample > 8:
            first, second = second, first
        with suppress(OSError, SyntaxError, ValueError, NotImplementedError):
            return _upright_gray(first(page))
        return _upright_gray(second(page))

    def _decode_with_pillow(self, page: tifffile.TiffPage) -> Image.Image:
        if self._by_pillow is None:
            self._file.seek(0)
            self._by_pillow = Image.open(self._file, formats=("TIFF",))
        self._by_pillow.seek(page.index)
        self._by_pillow.load()  # which also turns it upright
        return self._by_pillow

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
    if not palette and 1 < page.bitspersample < 8:
        pixels = pixels * np.uint8(255 // (2**page.bitspersample - 1))
    if page.axes.startswith("S"):
        pixels = np.moveaxis(pixels, 0, -1)
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
        pixels = 255 - pixels
    image = Image.fromarray(np.ascontiguousarray(pixels))
    if page.photometric == tifffile.PHOTOMETRIC.SEPARATED:
        image = Image.frombytes("CMYK", image.size, image.tobytes())
    image.getexif()[_ORIENTATION_TAG] = int(page.tags.valueof(_ORIENTATION_TAG, 1))
    return image


def _squared(upright: Gray, resolution: tuple[float, float], orientation: int | None) -> Gray:
    return with_square_pixels(upright, *resolution[:: -1 if orientation in _QUARTER_TURNS else 1])


def _upright_gray(image: Image.Image) -> Gray:
    check_size(*image.size)
    if image.format == "JPEG" and image.mode == "RGB":
        image.draft("L", image.size)  # decodes the luminance alone
    ImageOps.exif_transpose(image, in_place=True)
    return to_gray(image)
