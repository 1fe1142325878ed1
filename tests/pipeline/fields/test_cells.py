import cv2
import numpy as np

from tallyhand.pipeline.fields import cut_cell, without_sides
from tallyhand.pipeline.layout import Expected
from tallyhand.pipeline.placement import Cell

CORNERS = np.array([[(40, 40), (136, 40)], [(40, 72), (136, 72)]], float)
PAGE = np.random.default_rng(0).integers(256, size=(120, 180), dtype=np.uint8)


def test_a_table_cell_is_cut_with_its_margin_and_turned_upright():
    (plain,) = cut_cell(PAGE, Cell("a", 1, CORNERS, Expected()))
    assert (plain == PAGE[36:76, 36:140]).all()
    turned = Cell("a", 1, np.array([179, 119]) - CORNERS, Expected())
    assert (cut_cell(cv2.rotate(PAGE, cv2.ROTATE_180), turned)[0] == plain).all()


def test_a_comb_is_cut_into_the_insides_of_its_boxes():
    boxes = cut_cell(PAGE, Cell("a", None, CORNERS, Expected(cells=3)))
    assert np.array_equal(boxes, [PAGE[42:70, left : left + 28] for left in (42, 74, 106)])


def test_a_box_loses_its_sides_and_keeps_its_stroke():
    box = np.full((48, 48), 220, np.uint8)
    box[:3], box[:, 44:47], box[12:38, 22:25] = 30, 30, 30
    assert (without_sides(box) < 128).sum() == 26 * 3
    assert without_sides(box[:, :1]).size and without_sides(box[:1]).size
