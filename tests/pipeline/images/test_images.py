import csv
import io

import numpy as np
import pytest
import tifffile
from PIL import Image

from tallyhand.pipeline.base import DecodeError
from tallyhand.pipeline.images import Scan, decode_image, gray

RAMP = np.tile(np.arange(0, 256, 4, dtype=np.uint8), (40, 1))


def saved(image, kind, **options):
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def tiff(*frames, **options):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for frame in frames:
            writer.write(frame, **options)
    return file.getvalue()


def pages_of(data):
    with Scan(io.BytesIO(data)) as scan:
        return [scan.page(number + 1) for number in range(scan.page_count)]


@pytest.mark.parametrize(
    "data",
    [
        *(saved(Image.fromarray(RAMP), kind) for kind in ("PNG", "TIFF", "BMP", "JPEG2000")),
        *(saved(Image.fromarray(RAMP).convert(m), "JPEG", quality=98) for m in ("RGB", "CMYK")),
        saved(Image.fromarray(RAMP).convert("P"), "PNG"),
        saved(Image.fromarray(RAMP.astype(np.uint16) * 257), "PNG"),
        tiff(RAMP.astype(np.uint16) * 16),
        tiff(65535 - RAMP.astype(np.uint16) * 257, photometric="miniswhite"),
        tiff(np.stack([RAMP.astype(np.uint16) * 257] * 3), photometric="rgb", planarconfig=2),
        tiff(RAMP / np.float32(255)),
    ],
    ids=lambda data: str(len(data)),
)
def test_every_depth_and_colour_model_gives_the_same_grey(data):
    assert abs(decode_image(data).astype(int) - RAMP).max() <= 2


def test_transparent_paper_is_white():
    assert decode_image(saved(Image.new("RGBA", (5, 5)), "PNG")).min() == 255


@pytest.mark.parametrize(("kind", "depth"), [("JPEG", 1), ("PNG", 1), ("TIFF", 1), ("TIFF", 257)])
def test_the_files_orientation_is_applied(kind, depth):
    (exif := Image.Exif())[274] = 6
    stored = np.rot90(RAMP) if depth == 1 else np.rot90(RAMP).astype(np.uint16) * depth
    upright = decode_image(saved(Image.fromarray(stored), kind, exif=exif))
    assert abs(upright.astype(int) - RAMP).max() <= 4


def test_a_tiffs_thumbnails_are_no_pages():
    large = np.zeros((900, 700), np.uint8)
    pages = pages_of(tiff(large, RAMP, large + 1))
    assert [page[0, 0] for page in pages] == [0, 1]


def test_a_pdf_gives_its_scans_at_their_own_resolution():
    first, second = Image.fromarray(RAMP), Image.fromarray(RAMP[:30, ::-1])
    data = saved(first, "PDF", save_all=True, append_images=[second], resolution=211, quality=98)
    pages = pages_of(data)
    assert [page.shape for page in pages] == [(40, 64), (30, 64)]
    assert abs(pages[0].astype(int) - RAMP).max() <= 4


def test_a_truncated_tiff_keeps_its_first_page_and_fails_the_rest():
    data = tiff(RAMP, RAMP, RAMP)
    second = tifffile.TiffFile(io.BytesIO(data)).pages[1].offset
    with Scan(io.BytesIO(data[:second])) as scan:
        assert (scan.page(1) == RAMP).all()
        assert scan.page_count == 2
        with pytest.raises(DecodeError, match="truncated"):
            scan.page(2)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"some words", "not a picture"),
        (b"%PDF-1.4 and no more", "cannot decode"),
        (saved(Image.effect_noise((200, 200), 50), "JPEG")[:3000], "truncated"),
    ],
    ids=["empty", "text", "pdf", "jpeg"],
)
def test_a_bad_file_says_why(data, cause):
    with pytest.raises(DecodeError, match=cause):
        decode_image(data)


def test_a_picture_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(gray, "MAX_PIXELS", 1000)
    with pytest.raises(DecodeError, match="past the limit"):
        decode_image(saved(Image.fromarray(RAMP), "PNG"))


def test_real_files_give_their_page_count_and_upright_size(shared_data):
    folder = shared_data / "formats"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        data = (folder / row["file"]).read_bytes()
        if row["pages"] == "0":
            with pytest.raises(DecodeError, match="password"):
                pages_of(data)
            continue
        pages = pages_of(data)
        assert len(pages) == int(row["pages"]), row["file"]
        if row["width"]:
            assert pages[0].shape == (int(row["height"]), int(row["width"])), row["file"]
