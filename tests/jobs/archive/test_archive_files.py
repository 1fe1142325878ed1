"""Files as archives keep them, and the limits past which they are refused."""

import csv
import io
import struct
import tarfile
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from tallyhand.jobs import read_archive
from tallyhand.jobs.archive import Archive, Opener, bundles, items
from tallyhand.pipeline.images import Scan, raster


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as bundle:
        for name, content in members.items():
            bundle.writestr(name, content)
    return data.getvalue()


@pytest.fixture
def outcome(tmp_path, rows):
    """By source, the text of each file's first page, or its error."""

    def read(files):
        (folder := tmp_path / "in").mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
        read_archive(folder, tmp_path / "out", workers=0)
        errors = {page["source"]: page["error"] for page in rows(tmp_path / "out", "pages")}
        return errors | {row["source"]: row["text"] for row in rows(tmp_path / "out")}

    return read


def test_real_formats_give_their_pages_and_sizes(shared_data, tmp_path, rows):
    read_archive(shared_data / "formats", tmp_path / "out", reader="network", workers=0)
    pages = rows(tmp_path / "out", "pages")
    with (shared_data / "formats" / "expected.csv").open() as file:
        for wanted in csv.DictReader(file):
            own = [page for page in pages if page["source"] == wanted["file"]]
            if "password" in wanted["file"]:
                assert "password" in own[0]["error"]
            else:
                assert len(own) == int(wanted["pages"]), wanted["file"]
                size = own[0]["width"], own[0]["height"]
                assert not wanted["width"] or size == (int(wanted["width"]), int(wanted["height"]))


@pytest.mark.parametrize("read_whole", [10**6, 10])
def test_bundles_in_bundles_and_wrong_names(scans, outcome, monkeypatch, read_whole):
    for module in (bundles, items):
        monkeypatch.setattr(module, "READ_WHOLE_BYTES", read_whole)
    scan = (scans / "25.png").read_bytes()
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:xz") as bundle:
        bundle.add(scans / "46.png", "b.png")
    inner = zipped({"a.png": scan, "deep.zip": zipped({"deeper.zip": zipped({"c.png": scan})})})
    outer = zipped(
        {"in.ZIP": inner, "in.tar.xz": packed.getvalue(), "d.png": scan}, zipfile.ZIP_STORED
    )
    assert outcome({"box.zip": outer, "scan.zip": scan}) == {
        **{"box.zip/in.ZIP/a.png": "25", "box.zip/in.tar.xz/b.png": "46"},
        **{"box.zip/d.png": "25", "scan.zip": "25"},
        "box.zip/in.ZIP/deep.zip/deeper.zip": "nested past the limit of 3 bundles",
    }


def test_cut_and_locked_bundles_say_so(scans, outcome):
    with tarfile.open(fileobj=(plain := io.BytesIO()), mode="w") as bundle:
        for name in ("25.png", "46.png"):
            cut = plain.tell()
            bundle.add(scans / name, name)
    locked = bytearray(zipped({"a.png": b"secret"}))
    locked[locked.index(b"PK\1\2") + 8] |= 1
    found = outcome(
        {"cut.tar": plain.getvalue()[:cut], "locked.zip": locked, "cut.zip": locked[:40]}
    )
    assert found["cut.tar/25.png"] == "25" and "truncated" in found["cut.tar"]
    assert "password" in found["locked.zip/a.png"] and "damaged" in found["cut.zip"]


def test_past_a_limit_nothing_is_unpacked(scans, outcome, monkeypatch):
    monkeypatch.setattr(raster, "MAX_PAGES", 3)
    bomb = bytearray(zipped({"a.png": bytes(1000)}))
    struct.pack_into("<I", bomb, bomb.index(b"PK\1\2") + 24, 4_000_000_000)
    huge = bytearray((scans / "25.png").read_bytes())
    struct.pack_into(">II", huge, 16, 90_000, 90_000)
    struct.pack_into(">I", huge, 29, zlib.crc32(huge[12:29]))
    tifffile.imwrite(long := io.BytesIO(), np.zeros((5, 9, 9), np.uint8))
    found = outcome({"bomb.zip": bomb, "huge.png": huge, "long.tif": long.getvalue()})
    assert len(found) == 3 and all("limit" in error for error in found.values())


@pytest.mark.parametrize("kind", ["TIFF", "PDF"])
def test_a_page_of_a_long_file_does_not_load_the_rest(tmp_path, kind):
    noise = np.random.default_rng(0).integers(0, 255, (170, 170), np.uint8)
    pages = [Image.fromarray(noise)] * 1998 + [Image.new("L", (170, 170), 200)]
    path = tmp_path / "reel"
    if kind == "PDF":
        pages[0].save(path, kind, save_all=True, append_images=pages, quality=95)
    else:
        stack = np.stack([pages[0], *pages])
        tifffile.imwrite(path, stack, compression="lzw", photometric="minisblack")
    (item,) = archive = Archive(path)
    tracemalloc.start()
    with Opener(archive.system) as opener, opener.open(item) as file, Scan(file) as scan:
        assert scan.page_count == 2000 and scan.page(2000).mean() == pytest.approx(200, abs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < item.size / 3
