from itertools import combinations

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.cuts import (
    DENSE,
    SPARSE,
    border_between,
    cutting_lines,
    find_blots,
    stroke_width,
)
from tallyhand.kernels.cuts.contour import candidate_points


def drawn(*shapes):
    image = np.zeros((60, 110), np.uint8)
    for shape, *arguments in shapes:
        shape(image, *arguments)
    return image > 0


def best_parting(left, right):
    """The least share of the ink that one of the cuts puts on a wrong side."""
    mask = left | right
    (blot,) = find_blots(mask)
    sides = (blot.left_of(cut, mask.shape) for cut in cutting_lines(blot, mask.sum(axis=0), 5))
    return (
        min(((left & ~right & ~side) | (right & ~left & side)).sum() for side in sides) / mask.sum()
    )


@pytest.mark.parametrize("width", [3, 5, 9])
def test_the_stroke_width(width):
    mask = np.zeros((30, 300), bool)
    mask[10 : 10 + width, 5:-5] = True
    assert stroke_width(mask) == width


def test_rings_that_touch_are_cut_between_valley_and_hill():
    left, right = (drawn((cv2.circle, (x, 30), 20, 1, 4)) for x in (30, 74))
    assert best_parting(left, right) < 0.01


def test_a_double_touch_is_cut_through_its_hole():
    left = drawn((cv2.ellipse, (36, 30), (22, 20), 0, 45, 315, 1, 4))
    right = drawn((cv2.line, (55, 2), (55, 58), 1, 4))
    mask = left | right
    (blot,) = find_blots(mask)
    assert any(len(cut.line) == 4 for cut in cutting_lines(blot, mask.sum(axis=0), 5))
    assert best_parting(left, right) < 0.03


def test_the_projection_finds_a_neck_where_the_contour_is_smooth():
    x = np.arange(110)
    mask = (abs(np.arange(60)[:, None] - 30) < 2 + abs(x - 55) ** 2 / 150) & (abs(x - 55) < 50)
    (blot,) = find_blots(mask)
    tops, _ = candidate_points(blot, mask.sum(axis=0), 5)
    assert sorted(mask.sum(axis=0)[blot.top[tops, 0]]) == [9, 9]


@given(st.integers(0, 999))
def test_contours_close_round_their_blots_and_cuts_run_from_top_to_bottom(seed):
    mask = cv2.blur(np.random.default_rng(seed).random((40, 60)), (7, 7)) > 0.52
    blots = find_blots(mask)
    assert len(blots) == cv2.connectedComponents(mask.view(np.uint8))[0] - 1
    assert not (mask & ~np.any([blot.area(mask.shape) for blot in blots], axis=0)).any()
    for blot in blots:
        for cut in cutting_lines(blot, mask.sum(axis=0), 3):
            assert (cut.line[[0, -1]] == [blot.top[cut.top], blot.bottom[cut.bottom]]).all()


@given(st.integers(0, 999))
def test_a_border_is_the_best_split_of_each_row(seed):
    owners = np.random.default_rng(seed).integers(3, size=(6, 12))
    for row, column in zip(owners, border_between(owners == 1, owners == 2, 5), strict=True):
        wrong = [(row[:x] == 2).sum() + (row[x:] == 1).sum() for x in range(13)]
        assert wrong[column] == min(wrong)


@pytest.mark.parametrize("mask", [np.zeros((4, 4)), np.ones((1, 1)), np.ones((9, 9))])
def test_empty_and_full_images(mask):
    blots = find_blots(mask > 0)
    assert len(blots) == mask.max()
    assert [cut for blot in blots for cut in cutting_lines(blot, mask.sum(axis=0), 2)] == []


def test_the_papers_spacing_keeps_lines_two_stroke_widths_apart():
    mask = drawn(*((cv2.circle, (x, 30), 16, 1, 4) for x in (22, 54, 86)))
    (blot,) = find_blots(mask)
    sparse, dense = (cutting_lines(blot, mask.sum(axis=0), 5, each) for each in (SPARSE, DENSE))
    assert 2 <= len(sparse) < len(dense)
    assert all(
        max(abs(a.top - b.top), abs(a.bottom - b.bottom)) > 10 for a, b in combinations(sparse, 2)
    )
