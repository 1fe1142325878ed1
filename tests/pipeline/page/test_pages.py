"""Pages as scanners deliver them."""

import cv2
import numpy as np
import pytest

from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.page import PageReader, load_recipe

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
