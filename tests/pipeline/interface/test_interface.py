import io
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from tallyhand.jobs import read_archive
from tallyhand.pipeline import InputError, load_layout, read_fields, read_page

COLUMNS = ("field", "row", "text", "confidence", "status", "value", "meaning", "reason")


def as_rows(records):
    return [
        {name: getattr(record, name) for name in COLUMNS}
        | {"alternatives": [vars(other) for other in record.alternatives]}
        for record in records
    ]


def stored(rows):
    return [{name: row[name] for name in (*COLUMNS, "alternatives")} for row in rows]


def test_fields_are_read_as_the_command_reads_them(scans, written, tmp_path, rows):
    Image.fromarray(written("")).save(scans / "blank.png")
    Image.fromarray(written("907")).convert("RGB").save(scans / "colour.jpg")
    read_archive(scans, tmp_path / "out", workers=0)
    paths, expected = sorted(scans.iterdir()), stored(rows(tmp_path / "out"))
    assert [row["text"] for row in expected] == ["25", "380", "46", "", "907"]
    for images in (paths, map(str, paths), map(Image.open, paths), [p.read_bytes() for p in paths]):
        assert as_rows(read_fields(images)) == expected


def test_arrays_of_every_usual_kind_give_one_reading(written):
    gray = written("380")
    ink_on_glass = np.dstack([*[np.zeros_like(gray)] * 3, 255 - gray])
    kinds = [gray / 255, gray.astype("f4"), gray.astype(int), gray.astype("u2") * 257]
    kinds += [gray[..., None], np.dstack([gray] * 3), np.dstack([gray / 255] * 3), ink_on_glass]
    kinds += [np.asfortranarray(gray), Image.fromarray(gray)]
    (plain,) = read_fields([gray])
    assert (plain.text, plain.status, plain.value) == ("380", "accepted", 380)
    assert read_fields(kinds) == [plain] * len(kinds)
    assert read_fields([gray > 128])[0].text == "380"


def test_one_image_is_not_taken_for_its_rows(written):
    gray = written("46")
    for given, count in ((gray, 1), (np.dstack([gray] * 3), 1), (np.stack([gray] * 2), 2), ([], 0)):
        assert [found.text for found in read_fields(given)] == ["46"] * count


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (np.zeros((0, 5)), r"images\[1\]: has no pixels"),
        (np.zeros((3, 30, 40)), r"images\[1\]: .* \(3, 30, 40\) is no image"),
        (None, r"images\[1\]: an array of object"),
        ("gone.png", "gone.png: No such file"),
        (b"text", r"images\[1\]: not a picture"),
    ],
)
def test_a_bad_image_is_named(written, image, message):
    with pytest.raises(InputError, match=message):
        read_fields([written("1"), image])


def test_a_sheet_is_read_as_the_command_reads_it(archive, sheets_read, rows):
    sheet, layout = archive / "pages" / "sheet_01.jpg", load_layout(archive / "layout.toml")
    page = read_page(np.asarray(Image.open(sheet)), layout, max_error=0.001)
    assert (page.status, page.layout) == ("read", layout.name)
    ordered = sorted(page, key=lambda field: (field.field, field.row))
    assert as_rows(ordered) == stored(r for r in rows(sheets_read) if r["source"] == sheet.name)
    for shown in (page, page[0]):
        picture = Image.open(io.BytesIO(shown._repr_png_()))
        assert picture.width > shown.image.shape[1]
    assert {f.field for f in read_page(sheet, archive / "layout.toml", fields="age")} == {"age"}


def test_a_sheet_is_no_field(archive):
    (found,) = read_fields([archive / "pages" / "sheet_01.jpg"])
    assert found.status == "unreadable" and "needs a layout" in found.reason


def test_no_dask_is_imported(scans):
    program = (
        "import sys; from tallyhand.pipeline import read_fields;"
        "print(read_fields(sys.argv[1])[0].text, {'dask', 'distributed'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, scans / "25.png"], text=True)
    assert printed.split() == ["25", "set()"]
