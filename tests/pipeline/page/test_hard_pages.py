"""What archives really hold. Each test draws its own page, on a small form."""

import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

from tallyhand.pipeline.fields import cutting
from tallyhand.pipeline.fields.struck import Strike
from tallyhand.pipeline.page import PageReader, load_recipe

XS = (40, 200, 320, 440, 560)
TOP, EVEN = 190, (50,) * 6
BOX = (430, 70, 150, 50)
NAMES = ("a", "b", "c")
VALUES = ["36", "508", "72", "95", "260", "83"]


class Sheet:
    def __init__(self, written, heights=EVEN, ruled=True):
        self.written, self.ys = written, TOP + np.cumsum([0, *heights])
        image = Image.new("L", (620, self.ys[-1] + 90), 255)
        draw = ImageDraw.Draw(image)

        def put(x, y, text, size):
            draw.text((x, y), text, 20, ImageFont.load_default(size), "lm")

        put(40, 35, "HARBOUR DUES, BY THE MONTH", 30)
        put(40, 85, "Kept by the clerk of the quay, and signed", 18)
        put(40, self.ys[-1] + 35, "Wrecks & salvage go on Form 9, with the cause.", 21)
        draw.rectangle((*BOX[:2], BOX[0] + BOX[2], BOX[1] + BOX[3]), outline=30, width=2)
        for x, heading in zip(XS, ("Vessel", "Inward", "Outward", "Owing"), strict=False):
            put(x + 12, TOP - 24, heading, 19)
        for y, name in zip(
            self.ys, ("Brig", "Ketch", "Sloop", "Yawl", "Hoy", "Lugger"), strict=False
        ):
            put(52, y + 20, name, 18)
        for x in XS:
            draw.line((x, TOP - 48, x, self.ys[-1]), 30, 2)
        for y in (TOP - 48, *(self.ys if ruled else self.ys[[0, -1]])):
            draw.line((XS[0], y, XS[-1], y), 30, 2)
        self.blank = np.asarray(image)
        self.ink = np.zeros(self.blank.shape, np.float32)

    def reader(self, folder, more=""):
        Image.fromarray(self.blank).save(folder / "blank.png")
        columns = "".join(
            f"{n} = {{ x = {list(XS[i : i + 2])} }}\n" for i, n in enumerate(NAMES, 1)
        )
        (folder / "layout.toml").write_text(
            f'name = "Dues"\nreference = "blank.png"\n[fields]\nquay = {{ box = {list(BOX)} }}\n'
            f"[tables.dues]\nrows = 6\ny = [{TOP}, {self.ys[-1]}]\n{more}\n"
            f"[tables.dues.columns]\n{columns}"
        )
        return PageReader(load_recipe(None, None, [folder / "layout.toml"], 0.01))

    def middle(self, name, row):
        column = NAMES.index(name) + 1
        return sum(XS[column : column + 2]) // 2, int(self.ys[row - 1 : row + 1].mean())

    def write(self, text, at, anchor=0.5, strength=1.0, back=False, blur=0.0):
        """`anchor` is the share of the writing's width that lies left of `at`."""
        ink = 255 - self.written(text)
        x, y, width, height = cv2.boundingRect((ink > 100).view(np.uint8))
        ink = ink[y : y + height, x : x + width] / 255
        ink = cv2.resize(ink, (round(width * 28 / height), 28), interpolation=cv2.INTER_AREA)
        left, top, width = round(at[0] - anchor * ink.shape[1]), at[1] - 14, ink.shape[1]
        layer = np.zeros_like(self.ink)
        layer[top : top + 28, left : left + width] = ink[:, ::-1] if back else ink
        layer = cv2.GaussianBlur(layer, (0, 0), blur) if blur else layer
        self.ink = np.maximum(self.ink, strength * layer)
        return left, top, left + width, top + 28

    def stroke(self, *points):
        layer = np.zeros(self.ink.shape, np.uint8)
        cv2.polylines(layer, [np.int32(points)], False, 255, 2, cv2.LINE_AA)
        self.ink = np.maximum(self.ink, layer / 255)

    def strike(self, box, *heights):
        left, top, right, _ = box
        for start, stop in heights:
            self.stroke((left - 7, top + start * 28), (right + 7, top + stop * 28))

    def fill(self, name, values=VALUES, **how):
        for row, text in enumerate(values, 1):
            self.write(text, self.middle(name, row), **how)
        return self

    def scan(self):
        page = cv2.GaussianBlur(self.blank * (1 - 0.9 * self.ink), (0, 0), 0.6) * 0.92
        turn = cv2.getRotationMatrix2D((300, 300), 0.8, 1)
        page = cv2.warpAffine(page, turn, page.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
        grain = np.random.default_rng(0).normal(0, 2, page.shape)
        return (page + grain).clip(0, 255).astype(np.uint8)


@pytest.fixture
def sheet(written):
    return Sheet(written)


@pytest.fixture(scope="module")
def reader(written, tmp_path_factory):
    return Sheet(written).reader(tmp_path_factory.mktemp("form"))


def columns(reader, page):
    """For each form on the page, by name, its column's fields."""
    return [
        {name: [f for f in result.fields if f.field == name] for name in (*NAMES, "quay")}
        for result in reader.read(reader.cut(page))
    ]


def texts(fields):
    return [field.text for field in fields]


def statuses(fields):
    return {field.status for field in fields}


def assert_whole(fields):
    """A rule through a digit may hide which it is, but then the field goes to review."""
    assert [len(text) for text in texts(fields)] == [len(text) for text in VALUES]
    misread = [field for field, text in zip(fields, VALUES, strict=True) if field.text != text]
    assert len(misread) <= 1 and statuses(misread) <= {"review"}


@pytest.mark.parametrize(("rule", "anchor", "empty"), [(3, 0.8, "c"), (2, 0.2, "a")])
def test_a_number_that_spills_over_a_rule_is_whole(reader, sheet, rule, anchor, empty):
    for row, text in enumerate(VALUES, 1):
        sheet.write(text, (XS[rule], sheet.middle("b", row)[1]), anchor)
    (found,) = columns(reader, sheet.scan())
    assert_whole(found["b"])
    assert statuses(found[empty]) == {"blank"}


def test_a_spilt_digit_is_not_added_to_the_neighbours_own_number(reader, sheet):
    for row, text in enumerate(VALUES, 1):
        y = sheet.middle("b", row)[1]
        sheet.write(text, (XS[3], y), 0.8)
        sheet.write("25", (XS[4] - 20, y), 1)
    (found,) = columns(reader, sheet.scan())
    assert_whole(found["b"])
    assert texts(found["c"]) == ["25"] * 6


def test_a_neighbours_loop_or_tail_leaves_a_cell_blank(reader, sheet):
    x, y = XS[3], sheet.middle("c", 2)[1]
    sheet.write("508", (x + 8, y), 0)
    sheet.stroke(
        (x + 12, y - 8), (x - 14, y - 4), (x - 24, y + 12), (x - 8, y + 14), (x + 12, y + 4)
    )
    left, _, right, bottom = sheet.write("9", sheet.middle("a", 4))
    sheet.stroke((right - 4, bottom - 14), (left + 4, bottom + 32))
    (form,) = reader.cut(sheet.scan())
    assert {(cell.field, cell.row) for cell, images in form.cells if images and cell.row} == {
        ("c", 2),
        ("a", 4),
    }


STRIKES = [
    [(0.5, 0.45)],
    [(0.35, 0.3), (0.65, 0.65)],
    [(0.95, 0.05)],
    [(0, 1), (1, 0)],
    [(0.2, 0.8)],
]


def test_a_struck_number_is_never_accepted(reader, sheet):
    for row, (text, strokes) in enumerate(zip(VALUES, STRIKES, strict=False), 1):
        sheet.strike(sheet.write(text, sheet.middle("a", row)), *strokes)
    sheet.strike(sheet.write("72", (BOX[0] + 70, BOX[1] + 25)), (0.5, 0.5))
    sheet.fill("b", ["44", "77", "400", "747", "22", "55"])
    (found,) = columns(reader, sheet.scan())
    for field in (*found["a"][:5], *found["quay"]):
        assert (field.status, field.reason) == ("review", "the number is struck out")
    assert not any(field.reason for field in found["b"])


def test_a_correction_offers_the_new_value_for_review(reader, sheet):
    for row, strokes in enumerate(STRIKES, 1):
        x, y = sheet.middle("b", row)
        side = 1 if row % 2 else -1
        sheet.strike(sheet.write("85", (x - 27 * side, y)), *strokes)
        sheet.write("73", (x + 32 * side, y))
    for field in columns(reader, sheet.scan())[0]["b"][:5]:
        assert (field.text, field.status) == ("73", "review")
        assert "in its place" in field.reason


def test_a_number_with_another_written_above_it_is_not_accepted(reader, sheet):
    x, y = sheet.middle("b", 3)
    sheet.write("508", (x, y + 7))
    sheet.write("509", (x, int(sheet.ys[2])))
    assert "accepted" not in statuses(columns(reader, sheet.scan())[0]["b"])


def test_a_ditto_that_sits_on_the_rule_is_never_blank(sheet, tmp_path):
    sheet.reader(tmp_path)
    layout = (path := tmp_path / "layout.toml").read_text()
    path.write_text(layout.replace("b = { ", 'b = { words = ["25", "46"], ditto = true, '))
    sheet.fill("a").write("25", sheet.middle("b", 1))
    for row in (2, 3, 4):
        x, y = sheet.middle("b", row)[0], sheet.ys[row]
        for left in (x - 7, x + 2):
            sheet.stroke((left + 7, y - 11), (left, y - 2))
    found = columns(PageReader(load_recipe(None, None, [path], 0.01)), sheet.scan())[0]["b"]
    assert [field.meaning for field in found] == ["25"] * 4 + [None] * 2
    assert statuses(found[4:]) == {"blank"}


def test_ink_from_the_back_is_no_number(reader, sheet):
    sheet.fill("a", back=True, strength=0.4, blur=1.6).fill("b")
    sheet.fill("b", ["88"] * 6, anchor=-0.2, back=True, strength=0.3, blur=1.6)
    sheet.write("36", sheet.middle("c", 1), strength=0.3)
    (found,) = columns(reader, sheet.scan())
    assert statuses(found["a"]) == {"blank"}
    assert texts(found["b"]) == VALUES
    assert (found["c"][0].text, found["c"][0].status) == ("36", "review")


def test_sharp_ink_from_the_back_is_not_accepted(reader, sheet):
    sheet.fill("a", ["88", "10", "808"] * 2, back=True, strength=0.3).fill("b")
    (found,) = columns(reader, sheet.scan())
    assert "accepted" not in statuses(found["a"])
    assert texts(found["b"]) == VALUES


def test_a_form_with_nothing_but_ink_from_the_back_has_no_accepted_number(reader, sheet):
    sheet.fill("a", ["88", "10", "808"] * 2, back=True, strength=0.4, blur=1.8)
    assert "accepted" not in statuses(columns(reader, sheet.scan())[0]["a"])


def test_a_page_that_is_faint_all_over_is_read(reader, sheet):
    (found,) = columns(reader, sheet.fill("b", strength=0.25).scan())
    assert texts(found["b"]) == VALUES
    assert not any(field.reason for field in found["b"])


def test_a_faint_number_among_dark_ones_goes_to_the_reader(reader, sheet):
    sheet.fill("a").fill("c", ["1", "0", "72", "1", "7", "36"], strength=0.11)
    (form,) = reader.cut(sheet.scan())
    assert all(images for cell, images in form.cells if cell.field == "c")


def test_rows_with_no_rules_are_found(written, tmp_path):
    sheet = Sheet(written, ruled=False)
    for row, text in enumerate(VALUES, 1):
        x, y = sheet.middle("a", row)
        sheet.write(text, (x, y + (7, -6)[row % 2]))
    reader = sheet.reader(tmp_path)
    (found,) = columns(reader, sheet.scan())
    assert texts(found["a"]) == VALUES
    assert not any(field.reason for field in found["a"])

    cramped = Sheet(written, ruled=False)
    for row, text in enumerate(VALUES):
        cramped.write(text, (260, TOP + 25 + 39 * row))
    for field, text in zip(columns(reader, cramped.scan())[0]["a"], VALUES, strict=True):
        assert field.status == "review" or field.text == text


def test_a_page_whose_rules_have_faded_away_is_read(reader, written):
    assert texts(columns(reader, Sheet(written, ruled=False).fill("a").scan())[0]["a"]) == VALUES


@pytest.mark.parametrize("listed", [False, True], ids=["from the reference", "listed"])
def test_rows_of_uneven_height_are_found(written, tmp_path, listed):
    heights = [44, 90, 44, 60, 44, 75]
    sheet = Sheet(written, heights, ruled=not listed).fill("b")
    (found,) = columns(sheet.reader(tmp_path, f"heights = {heights}" * listed), sheet.scan())
    assert texts(found["b"]) == VALUES
    assert not any(field.reason for field in found["b"])


@pytest.mark.parametrize(
    "join",
    [np.hstack, np.vstack, lambda pages: np.rot90(np.hstack(pages), 2).copy()],
    ids=["side by side", "one below the other", "upside down"],
)
def test_both_forms_of_a_spread_are_read_in_order(reader, written, join):
    pages = [Sheet(written).fill("a", [text]).scan() for text in ("36", "72")]
    assert [found["a"][0].text for found in columns(reader, join(pages))] == ["36", "72"]


def test_a_part_of_the_next_sheet_is_no_form(reader, written):
    part, whole = (Sheet(written).fill("c", [text]).scan() for text in ("36", "72"))
    page = np.hstack([part[:, 230:], whole])
    assert [found["c"][0].text for found in columns(reader, page)] == ["72"]


def test_a_plain_number_with_the_shape_of_a_strike_is_accepted(written, monkeypatch):
    monkeypatch.setattr(
        cutting, "find_strike", lambda ink: Strike("struck", np.zeros_like(ink, bool))
    )
    found = {}
    for name in ("combined", "network"):
        reader = PageReader(load_recipe(name, None, [], 0.01))
        (found[name],) = reader.read(reader.cut(written("380")))[0].fields
    assert (found["combined"].status, found["network"].reason) == ("accepted", "struck")


def test_a_lone_field_may_be_a_negative_or_struck_out(written):
    reader = PageReader(load_recipe(None, None, [], 0.01))
    struck = np.pad(written("85"), ((0, 0), (30, 30)), constant_values=255)
    cv2.line(struck, (32, len(struck) // 2), (struck.shape[1] - 32, len(struck) // 2), 0, 3)
    images = [
        255 - written("508"),
        90 - written("7") // 4,
        np.full((50, 80), 255, np.uint8),
        struck,
    ]
    found = [reader.read(reader.cut(image))[0].fields[0] for image in images]
    assert texts(found[:3]) == ["508", "7", ""]
    assert found[3].reason == "the number is struck out"
