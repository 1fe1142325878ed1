"""Pages as scanners deliver them, and the ready layouts."""

import csv

import cv2
import numpy as np
import pytest

from tallyhand.jobs import InputError
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.layout import FORMS, load_layout
from tallyhand.pipeline.layout.ready import ready_names
from tallyhand.pipeline.page import PageReader, load_recipe
from tallyhand.pipeline.placement import Form, place

GRAIN = np.random.default_rng(0).normal(0, 2, (900, 1200))


@pytest.fixture(scope="module")
def read(archive):
    reader = PageReader(load_recipe(None, None, [archive / "layout.toml"], 0.01))
    return lambda page: reader.read(reader.cut(np.ascontiguousarray(page, np.uint8)))[0]


@pytest.fixture(scope="module")
def sheet(archive):
    return decode_image((archive / "pages" / "sheet_01.jpg").read_bytes())


@pytest.mark.parametrize(
    "deliver",
    [
        lambda page: 255 - page,
        lambda page: 200 + 0.15 * page,
        lambda page: 40 - 0.15 * page,
        np.rot90,
        lambda page: cv2.resize(page, None, fx=2.4, fy=2.6),
        lambda page: page * np.linspace(0.3, 1, page.shape[1]),
    ],
    ids=["negative", "faded", "faded negative", "on its side", "fine and stretched", "in shadow"],
)
def test_a_page_gives_the_clean_pages_readings(read, sheet, deliver):
    pairs = list(zip(read(sheet).fields, read(deliver(sheet)).fields, strict=True))
    assert sum(clean.text != other.text for clean, other in pairs) <= 1
    assert all(clean.text == other.text for clean, other in pairs if other.status == "accepted")


@pytest.mark.parametrize(
    ("page", "status"),
    [
        (230 + GRAIN, "blank"),
        (np.pad(230 + GRAIN, 200), "blank"),
        (cv2.putText((200 + GRAIN).astype("u1"), "REEL 12", (200, 450), 0, 6, 0, 9), "no_match"),
    ],
    ids=["empty", "empty on black film", "a cover"],
)
def test_pages_without_the_form(read, page, status):
    assert read(page).status == status


@pytest.mark.parametrize("name", ready_names())
def test_a_ready_layout_needs_no_file_and_holds_no_picture(name):
    layout = load_layout(name)
    assert {"dwelling", "family", "age"} < set(layout.tables["people"].columns)
    for key, array in layout.reference.arrays.items():
        assert (
            array.shape[-1]
            == {"size": 2, "rules": 6, "points": 2, "descriptors": 128}[key.split("/")[0]]
        )


def test_a_copy_of_a_ready_layout_can_be_changed(tmp_path):
    (tmp_path / "mine.toml").write_text(
        (FORMS / "us-1900.toml").read_text().replace("family", "kin")
    )
    assert "kin" in load_layout(tmp_path / "mine.toml").tables["people"].columns
    with pytest.raises(
        InputError, match=r"us-1890: no such file.*us-1880, us-1900, us-1910, us-1930"
    ):
        load_layout("us-1890")


def test_each_real_sheet_finds_its_ready_layout(shared_data):
    forms = {name[-4:]: Form(load_layout(name)) for name in ready_names()}
    for year, form in forms.items():
        folder = shared_data / "pages" / f"us_census_{year}"
        path = next((folder / "pages").glob("ks_jewell*"))
        placement = place(decode_image(path.read_bytes()), list(forms.values()))
        assert placement.layout is form.layout and placement.sure_share == 1
        centres = {(c.field, str(c.row)): c.corners.mean(axis=(0, 1)) for c in placement.cells}
        for true in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
            if true["source"] == path.name:
                x, y = centres[true["field"], true["row"]] - (int(true["x"]), int(true["y"]))
                assert 0 < x < int(true["width"]) and 0 < y < int(true["height"])
    assert place(decode_image(path.read_bytes()), [forms["1910"]]) is None
