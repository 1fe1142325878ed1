import csv

import cv2
import numpy as np
import pytest

from tallyhand.jobs.demo.sheets import blank_form, cell_box
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.layout import load_layout
from tallyhand.pipeline.placement import Form, place

SHEET = blank_form()
HEIGHT, WIDTH = SHEET.shape
CORNERS = np.float32([(0, 0), (WIDTH, 0), (WIDTH, HEIGHT), (0, HEIGHT)])


@pytest.fixture(scope="module")
def form(archive):
    return Form(load_layout(archive / "layout.toml"))


def worst_miss(placement, to_sheet):
    """How far a cell's centre lies from its true one, in cell sizes."""
    misses = []
    for cell in placement.cells:
        x, y, width, height = cell_box(cell.field, cell.row)
        centre = np.array(to_sheet(*cell.corners.mean(axis=(0, 1))))
        misses.append(abs(centre - (x + width / 2, y + height / 2)) / (width, height))
    return np.max(misses)


@pytest.mark.parametrize(
    "corners",
    [
        [(40, 0), (1520, 60), (1470, 1290), (-10, 1230)],
        [(1000, 790), (0, 790), (0, 0), (1000, 0)],
        [(150, 40), (1380, 0), (1500, 1180), (0, 1120)],
    ],
    ids=["askew and stretched", "small and upside down", "photographed"],
)
def test_cells_are_found_however_the_sheet_lies(form, corners):
    moved = cv2.getPerspectiveTransform(CORNERS, np.float32(corners))
    page = cv2.warpPerspective(SHEET, moved, np.max(corners, axis=0).tolist())
    placement = place(page, [form])

    def to_sheet(x, y):
        return cv2.perspectiveTransform(np.array([[(x, y)]]), np.linalg.inv(moved))[0, 0]

    assert worst_miss(placement, to_sheet) < 0.1
    assert placement.sure_share == 1


def test_rules_are_followed_where_no_homography_fits(form):
    def to_sheet(x, y):
        below = np.clip((y - 330) / 730, 0, 1)
        return x + 25 * np.sin(4 * below), y + below * (22 + 18 * np.sin(x / 300))

    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)
    page = cv2.remap(SHEET, *to_sheet(x, y), cv2.INTER_LINEAR, borderValue=255)
    assert worst_miss(place(page, [form]), to_sheet) < 0.15


@pytest.mark.parametrize("change", [-52, 52], ids=["a row more", "a row less"])
def test_a_table_with_another_row_count_is_doubted(form, change):
    placement = place(np.vstack([SHEET[:700], SHEET[700 + change :]]), [form])
    assert all("foot" in cell.doubt for cell in placement.cells if cell.row)


def test_cells_off_the_scan_are_doubted(form):
    cells = place(SHEET[:, :1150], [form]).cells
    assert {cell.field for cell in cells if cell.doubt} == {"district", "acres"}


def test_the_same_heading_over_other_columns_is_no_match(form):
    other = SHEET.copy()
    other[215:] = SHEET[215:, ::-1]
    assert place(other, [form]) is None


def test_noise_is_no_match(form):
    assert (
        place(np.random.default_rng(0).integers(256, size=(400, 500), dtype="u1"), [form]) is None
    )


def test_each_real_sheet_finds_its_own_form_and_its_cells(shared_data):
    folders = {year: shared_data / "pages" / f"us_census_{year}" for year in (1900, 1930)}
    forms = {year: Form(load_layout(folder / "layout.toml")) for year, folder in folders.items()}
    for year, folder in folders.items():
        page = decode_image((folder / "pages" / "ks_jewell.jpg").read_bytes())
        placement = place(page, list(forms.values()))
        assert placement.layout is forms[year].layout
        assert placement.sure_share == 1
        centres = {(c.field, str(c.row)): c.corners.mean(axis=(0, 1)) for c in placement.cells}
        for true in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
            if true["source"] == "ks_jewell.jpg":
                x, y = centres[true["field"], true["row"]]
                assert 0 < x - int(true["x"]) < int(true["width"])
                assert 0 < y - int(true["y"]) < int(true["height"])
    assert place(page, [forms[1900]]) is None
