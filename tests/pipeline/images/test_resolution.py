"""Pixels that are not square, and PDFs whose finest layer is hard to find."""

import io
import struct
import warnings
import zlib

import numpy as np
import pikepdf
import pytest
from PIL import Image

from tallyhand.pipeline.base import DecodeError
from tallyhand.pipeline.images import decode_image

# One pixel wide, so that any coarser drawing turns them grey.
STRIPES = np.tile(np.array([0, 255], np.uint8), (400, 200))


def saved(pixels, kind, **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def exif(**tags):
    (found := Image.Exif()).update({int(tag[1:]): value for tag, value in tags.items()})
    return found


def squashed_square():
    page = np.full((49, 102), 255, np.uint8)
    page[10:30, 20:62] = 0
    return page


def stated_as_a_gif():
    data = bytearray(saved(squashed_square(), "GIF"))
    data[12] = 16
    return bytes(data)


FAXES = {
    **{
        k: saved(squashed_square(), k, dpi=(204, 98)) for k in ("TIFF", "PNG", "JPEG", "BMP", "PDF")
    },
    "EXIF": saved(squashed_square(), "WEBP", exif=exif(t282=204, t283=98)),
    "GIF": stated_as_a_gif(),
    **{
        f"turned {k}": saved(np.rot90(squashed_square()), k, dpi=(98, 204), exif=exif(t274=6))
        for k in ("TIFF", "JPEG")
    },
}


@pytest.mark.parametrize("kind", FAXES)
def test_a_square_on_a_fax_is_square(kind):
    page = decode_image(FAXES[kind])
    rows, columns = np.nonzero(page < 128)
    assert page.shape == pytest.approx((102, 102), abs=1)
    assert (np.ptp(rows), np.ptp(columns)) == pytest.approx((41, 41), abs=1)


@pytest.mark.parametrize("dpi", [(204, 196), (300, 1), (0, 0)])
def test_a_near_or_senseless_resolution_leaves_the_pixels_alone(dpi):
    assert (decode_image(saved(STRIPES, "PNG", dpi=dpi)) == STRIPES).all()


def picture(pdf, pixels, **keys):
    size = {"Height": len(pixels), "Width": pixels.shape[1], "Subtype": pikepdf.Name.Image}
    if pixels.dtype == bool:
        data = np.packbits(pixels, axis=1).tobytes()
        return pdf.make_stream(data, ImageMask=True, BitsPerComponent=1, **size)
    grey = {"ColorSpace": pikepdf.Name.DeviceGray, "BitsPerComponent": 8}
    return pdf.make_stream(pixels.tobytes(), **grey, **size, **keys)


def drawn(pdf, content, **objects):
    page = pdf.add_blank_page(page_size=(100, 100))
    page.Resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary(**objects))
    page.Contents = pdf.make_stream(content.encode())
    pdf.save(file := io.BytesIO())
    return decode_image(file.getvalue())


@pytest.mark.parametrize("kind", ["Mask", "SMask"])
def test_a_layered_pdf_is_drawn_as_finely_as_its_mask(kind):
    pdf = pikepdf.new()
    mask = picture(pdf, STRIPES > 0 if kind == "Mask" else 255 - STRIPES)
    ink = picture(pdf, np.zeros((50, 50), np.uint8), **{kind: mask})
    assert (drawn(pdf, "100 0 0 100 0 0 cm /Ink Do", Ink=ink) == STRIPES).all()


def test_small_patches_of_ink_on_coarse_paper_keep_their_resolution():
    pdf = pikepdf.new()
    paper, ink = picture(pdf, np.full((50, 50), 255, np.uint8)), picture(pdf, STRIPES[:80, :80] > 0)
    content = "q 100 0 0 100 0 0 cm /Paper Do Q 20 0 0 20 0 80 cm /Ink Do"
    page = drawn(pdf, content, Paper=paper, Ink=ink)
    assert (
        page.shape == (400, 400) and abs(page[:80, :80].astype(int) - STRIPES[:80, :80]).max() < 9
    )


def test_a_scan_in_strips_is_drawn_at_their_resolution():
    pdf = pikepdf.new()
    content = " ".join(f"q 100 0 0 10 0 {y} cm /Strip Do Q" for y in range(0, 100, 10))
    assert drawn(pdf, content, Strip=picture(pdf, STRIPES[:40])).shape == (400, 400)


def test_a_scan_in_scaled_forms_is_drawn_at_its_own_resolution():
    pdf = pikepdf.new()

    def form(content, inner, **keys):
        resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary(Inner=inner))
        keys |= {"Subtype": pikepdf.Name.Form, "BBox": [0, 0, 800, 800], "Resources": resources}
        return pdf.make_stream(content + b" cm /Inner Do", **keys)

    inner = form(b"800 0 0 800 0 0", picture(pdf, STRIPES), Matrix=[0.5, 0, 0, 0.5, 0, 0])
    page = drawn(pdf, ".5 0 0 .5 0 0 cm /Outer Do", Outer=form(b".5 0 0 .5 0 0", inner))
    assert (page == STRIPES).all()


@pytest.mark.parametrize("side", [26_000, 90_000])
def test_a_huge_page_is_not_called_an_attack(side):
    data = bytearray(saved(STRIPES, "PNG"))
    struct.pack_into(">II", data, 16, side, side)
    struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
    with warnings.catch_warnings(action="error"), pytest.raises(DecodeError) as refusal:
        decode_image(bytes(data))
    assert str(refusal.value) == f"{side} x {side} pixels is past the limit of 600,000,000"
