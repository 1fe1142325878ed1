"""How finely a PDF page must be drawn, to keep all that its scan holds."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import pypdfium2 as pdfium

from .gray import is_square

Size = tuple[int, int]

_SCALE_WITHOUT_SCAN = 300 / 72
_LEAST_SCAN_SHARE = 0.25  # of the page: pictures that cover less are logos or stamps
_FINEST_PATCH_SCALE = 600 / 72  # the most that scanners give their text layer
_DEEPEST_FORM = 15  # as in pypdfium2's own walk


class _Picture(NamedTuple):
    scale: float
    """Its pixels, or its mask's, to a point of the page."""
    area: float
    is_ink_layer: bool


class Masks:
    """The sizes of the pictures' masks, which PDFium draws but does not tell of."""

    def __init__(self, file: BinaryIO) -> None:
        import pikepdf

        self._document, self._errors = None, (pikepdf.PikepdfError, ValueError, TypeError)
        with suppress(pikepdf.PasswordError, *self._errors):  # PDFium opens more damaged files
            self._document = pikepdf.open(file, access_mode=pikepdf.AccessMode.stream)

    def on_page(self, number: int) -> dict[Size, Size]:
        """The finest, by the size of the picture that it masks."""
        found: list[tuple[Size, Size]] = []
        if self._document is not None:
            with suppress(IndexError, KeyError, AttributeError, *self._errors):
                found.extend(_masked(self._document.pages[number - 1].obj, set()))
        return dict(sorted(found, key=lambda pair: math.prod(pair[1])))

    def close(self) -> None:
        """The file itself stays open."""
        if self._document is not None:
            self._document.close()


def _masked(holder: Any, seen: set) -> Iterator[tuple[Size, Size]]:
    from pikepdf import Stream

    for _, each in holder.get("/Resources", {}).get("/XObject", {}).items():
        if not isinstance(each, Stream) or each.objgen in seen:
            continue
        seen.add(each.objgen)
        if each.get("/Subtype") == "/Form":
            yield from _masked(each, seen)
        for mask in (each.get("/Mask"), each.get("/SMask")):
            if isinstance(mask, Stream):  # the other kind is a range of colours
                yield (int(each.Width), int(each.Height)), (int(mask.Width), int(mask.Height))


def scan_scale(page: pdfium.PdfPage, masks: dict[Size, Size]) -> float:
    """Pixels to a point. A scan may be one picture, strips, or coarse colours under fine ink."""
    pictures = sorted(_pictures(page, None, pdfium.PdfMatrix(), masks), reverse=True)
    covered = 0.0
    for picture in pictures:
        if (covered := covered + picture.area) >= _LEAST_SCAN_SHARE * math.prod(page.get_size()):
            patches = (min(p.scale, _FINEST_PATCH_SCALE) for p in pictures if p.is_ink_layer)
            return max([picture.scale, *patches])
    return _SCALE_WITHOUT_SCAN


def _pictures(
    page: pdfium.PdfPage, form: Any, outer: pdfium.PdfMatrix, masks: dict[Size, Size]
) -> Iterator[_Picture]:
    """Within a form, PDFium gives positions in the form's own units, so `outer` scales them."""
    kinds = [pdfium.raw.FPDF_PAGEOBJ_IMAGE, pdfium.raw.FPDF_PAGEOBJ_FORM]
    level = 0 if form is None else form.level + 1
    for each in page.get_objects(kinds, max_depth=1, form=form, level=level):
        matrix = each.get_matrix().multiply(outer)
        if each.type == pdfium.raw.FPDF_PAGEOBJ_FORM:
            if level < _DEEPEST_FORM:
                yield from _pictures(page, each, matrix, masks)
            continue
        across, down = math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)
        size = each.get_px_size()
        if not (across and down and all(size)):
            continue
        columns, rows = max(size, masks.get(size, size), key=math.prod)
        scales = columns / across, rows / down
        scale = math.sqrt(math.prod(scales)) if is_square(*scales) else max(scales)
        is_small = across * down < _LEAST_SCAN_SHARE * math.prod(page.get_size())
        # Asking for the depth decodes some pictures, so the large ones are spared it.
        is_ink = is_small and (size in masks or each.get_metadata().bits_per_pixel == 1)
        yield _Picture(scale, across * down, is_ink)
