import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from tallyhand.kernels.ink import (
    fading,
    find_lines,
    find_rules,
    ink_map,
    is_empty_frame,
    long_runs,
    remove_rules,
    trim_black_margins,
)

images = arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=40))


def ruled_cell():
    ink = np.zeros((60, 90), np.uint8)
    ink[[7, 8, 48, 49]] = ink[:, [7, 8, 81, 82]] = 220
    return ink


@given(st.integers(0, 999))
def test_ink_is_darkness_against_the_closed_paper(seed):
    gray = np.random.default_rng(seed).integers(120, 256, (20, 30), np.uint8)
    smooth = ndimage.uniform_filter(gray.astype(float), 3, mode="mirror").round()
    paper = ndimage.grey_closing(smooth, 7, mode="nearest")
    assert abs(ink_map(gray, 7) - 255 * (paper - gray).clip(0) / paper).max() <= 1


def test_a_shadow_and_a_black_margin_are_not_ink():
    gray = np.tile(np.linspace(110, 250, 120), (60, 1)).astype(np.uint8)
    gray[:, :30] = 5
    gray[20:40, 70:73] //= 4
    ink = ink_map(gray)
    assert ink[22:38, 70:73].min() > 150
    assert ink[:, :27].max() < 15 and ink[:, 33:65].max() < 15


def test_only_wide_black_margins_are_trimmed():
    gray = np.full((50, 100), 230, np.uint8)
    gray[:, :30] = gray[:, -4:] = 10
    assert trim_black_margins(gray).shape == (50, 70)


@pytest.mark.parametrize("dotted", [False, True])
def test_an_empty_box_is_cleaned_away(dotted):
    ink = ruled_cell()
    if dotted:
        ink[48:50, 11:80:4] = ink[48:50, 12:80:4] = 0
    assert not remove_rules(ink, find_rules(ink)).any()


@pytest.mark.parametrize("stroke", [((44, 20), (38, 58)), ((60, 28), (89, 32))])
def test_a_stroke_that_crosses_a_rule_stays_whole(stroke):
    pen = cv2.line(np.zeros((60, 90), np.uint8), *stroke, 200, 2)
    ink = np.maximum(ruled_cell(), pen)
    cleaned = remove_rules(ink, find_rules(ink)) > 100
    assert cleaned[pen > 0].mean() > 0.97
    assert ndimage.label(cleaned)[1] == 1
    assert cleaned.sum() < 1.4 * np.count_nonzero(pen)


def test_the_central_line_comes_before_a_neighbours_and_spans_its_gaps():
    ink = np.zeros((80, 120), np.uint8)
    ink[30:55, 25:31] = ink[32:56, 85:91] = 200
    ink[0:14, 50:64] = 255
    first, *others = find_lines(ink)
    assert first == pytest.approx((25, 30, 91, 56), abs=1)
    assert all(other.bottom < 20 for other in others)


def test_no_line_is_found_on_empty_paper():
    assert find_lines(np.zeros((30, 30), np.uint8)) == []


@given(images)
def test_any_image_goes_through_and_cleaning_adds_no_ink(gray):
    ink = ink_map(trim_black_margins(gray))
    cleaned = remove_rules(ink, find_rules(ink))
    assert (cleaned <= ink).all()
    for box in find_lines(cleaned):
        assert 0 <= box.left < box.right <= ink.shape[1]
        assert 0 <= box.top < box.bottom <= ink.shape[0]


def test_a_field_without_any_paper_is_one_line():
    assert find_lines(np.full((20, 20), 200, np.uint8)) == [(0, 0, 20, 20)]


def test_only_pale_rules_show_that_a_field_has_faded():
    paper = np.random.default_rng(0).integers(0, 3, (50, 80), np.uint8)
    paper[20:30, 40] = 12
    assert fading(paper, find_rules(paper)) == 1
    for rule, factor in ((16, 8), (200, 1)):
        paper[4:6] = rule
        assert fading(paper, find_rules(paper)) == factor


def test_a_frame_is_empty_only_while_nothing_else_is_there():
    frame = cv2.rectangle(np.zeros((60, 70), np.uint8), (6, 6), (63, 53), 200, 3)
    frame[20:27] = 0
    assert is_empty_frame(frame)
    faint, near_the_edge = frame.copy(), frame.copy()
    faint[20:40, 30:33], near_the_edge[12:48, 56:58] = 14, 200
    round_zero = cv2.ellipse(np.zeros_like(frame), (35, 30), (30, 25), 0, 0, 360, 200, 3)
    squared_zero = cv2.rectangle(np.zeros((60, 40), np.uint8), (6, 6), (33, 53), 200, 3)
    assert not any(map(is_empty_frame, (faint, near_the_edge, round_zero, squared_zero)))


@given(st.integers(0, 999), st.integers(0, 12), st.booleans(), st.sampled_from(["u1", "f4"]))
def test_long_runs_are_an_opening_within_the_image(seed, half, upright, kind):
    rng = np.random.default_rng(seed)
    ink = rng.integers(256, size=rng.integers(1, 24, 2)).astype(kind)
    run = np.ones((2 * half + 1, 1) if upright else (1, 2 * half + 1), np.uint8)
    core = cv2.erode(ink, run, borderType=cv2.BORDER_CONSTANT, borderValue=0)
    assert (long_runs(ink, run.shape) == cv2.dilate(core, run)).all()
