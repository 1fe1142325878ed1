"""Placing a form by its rules alone, and the cases that are left to its features."""

import cv2
import numpy as np
import pytest

from tallyhand.pipeline.layout import load_layout
from tallyhand.pipeline.placement import Form, place

UNEVEN = np.cumsum([80, 45, 130, 38, 61, 52, 170, 44, 75, 40, 98, 57, 120, 49, 83, 66]).tolist()
EVEN = list(range(100, 1301, 75))
TOP, PITCH, ROWS = 260, 36, 20


def sheet(xs, seed=0):
    page, rng = np.full((1100, 1400), 255, np.uint8), np.random.default_rng(seed)
    for y in (170, *range(TOP, TOP + ROWS * PITCH + 1, PITCH)):
        cv2.line(page, (xs[0], y), (xs[-1], y), 0, 2)
    for x in xs:
        cv2.line(page, (x, 170), (x, TOP + ROWS * PITCH), 0, 2)
    for y in (60, 130, 1050):
        words = "".join(rng.choice([*"ABCDEFGHJKMNPQRSUVWXYZ2345678 "], 44))
        cv2.putText(page, words, (90, y), cv2.FONT_HERSHEY_COMPLEX, 1.3, 0, 2)
    return page


@pytest.fixture
def form_of(tmp_path):
    def make(xs, seed=0):
        cv2.imwrite(str(tmp_path / "blank.png"), sheet(xs, seed))
        (tmp_path / "form.toml").write_text(
            f'name = "form {seed}"\nreference = "blank.png"\n[tables.people]\nrows = {ROWS}\n'
            f"y = [{TOP}, {TOP + ROWS * PITCH}]\ncolumns.age = {{ x = {xs[3:5]} }}\n"
        )
        return Form(load_layout(tmp_path / "form.toml"))

    return make


def centres(placement):
    return np.array([cell.corners.mean(axis=(0, 1)) for cell in placement.cells])


def true_centres(xs):
    return np.array([(np.mean(xs[3:5]), TOP + (row + 0.5) * PITCH) for row in range(ROWS)])


@pytest.mark.parametrize(("turn", "scale"), [(0, 1), (1.5, 0.9), (-1, 1.05)])
def test_an_upright_page_needs_no_features(form_of, turn, scale):
    moved = cv2.getRotationMatrix2D((700, 550), turn, scale)
    moved[:, 2] += 30, 20
    placement = place(
        cv2.warpAffine(sheet(UNEVEN), moved, (1500, 1180), borderValue=255), [form_of(UNEVEN)]
    )
    assert placement.matches == 0 and placement.sure_share == 1
    assert abs(centres(placement) - cv2.transform(true_centres(UNEVEN)[None], moved)).max() < 4


@pytest.mark.parametrize("xs", [UNEVEN, EVEN], ids=["uneven", "the same either way up"])
def test_a_page_upside_down_is_placed_by_its_features(form_of, xs):
    placement = place(sheet(xs)[::-1, ::-1].copy(), [form_of(xs)])
    assert placement.matches > 0 and placement.turn == 180
    assert abs((1399, 1099) - centres(placement) - true_centres(xs)).max() < 4


def test_forms_that_share_their_ruling_are_told_apart_by_their_wording(form_of):
    forms = [form_of(UNEVEN, seed) for seed in (0, 1)]
    assert [place(sheet(UNEVEN, seed), forms).layout.name for seed in (0, 1)] == [
        "form 0",
        "form 1",
    ]
