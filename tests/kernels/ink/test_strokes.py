import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.ink import find_pieces, paint_out, straight_lines, without_ruling

XS, YS = np.array([0, 40, 120, 200, 240]), np.array([0, 40, 80, 120, 160, 200])


def grid():
    ink = np.zeros((200, 240), np.uint8)
    ink[:, XS[1:-1]] = 200
    ink[YS[1:-1], ::3] = 200
    return ink


def pieces_of(ink):
    rules, writing = without_ruling(ink, XS[1:-1], YS[1:-1], 40)
    return find_pieces(writing > 40, rules, XS, YS, 40)


def test_solid_and_dotted_rules_are_no_strokes():
    assert not pieces_of(grid()).strokes.any()


@given(st.integers(-10, 10))
def test_a_stroke_is_followed_across_a_rule(rise):
    ink = cv2.line(grid(), (100, 60 - rise), (140, 60 + rise), 200, 2)
    cv2.line(ink, (170, 50), (170, 70), 200, 2)
    found = pieces_of(ink)
    left, right, apart = found.labels[(60 - rise, 60 + rise, 60), (100, 140, 170)]
    assert found.slots[[left, right, apart]].tolist() == [[1, 1], [1, 2], [1, 2]]
    assert 0 != found.strokes[left] == found.strokes[right] != found.strokes[apart]


def test_paint_is_the_paper_round_about():
    paper = np.tile(np.linspace(120, 240, 80).astype(np.uint8), (40, 1))
    gray, unwanted = paper.copy(), np.zeros((20, 40), bool)
    gray[10:30, [20, 60]], unwanted[3:17, 8:13] = 0, True
    painted = paint_out(gray, unwanted)
    assert abs(painted[:, :40].astype(int) - paper[:, :40]).max() <= 3
    assert (painted[:, 40:] == gray[:, 40:]).all()


@pytest.mark.parametrize("ink", [np.zeros((30, 30)), np.ones((1, 1)), np.ones((30, 60))])
def test_nothing_is_struck_in_an_empty_or_a_full_image(ink):
    assert not any(line.odds > 0 for line in straight_lines(ink.astype(bool)))


@given(st.integers(-8, 8))
def test_a_line_through_rings_is_a_strike_and_one_under_them_is_not(rise):
    rings = np.zeros((50, 90), np.uint8)
    for x in (25, 45, 65):
        cv2.ellipse(rings, (x, 25), (7, 11), 0, 0, 360, 1, 2)
    through = cv2.line(rings.copy(), (10, 25 + rise), (80, 25 - rise), 1, 2)
    under = cv2.line(rings.copy(), (10, 37), (80, 37), 1, 2)
    assert any(line.odds > 2 for line in straight_lines(through > 0))
    assert not any(line.odds > 0 for line in straight_lines(under > 0))
