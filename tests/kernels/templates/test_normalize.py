import math

import cv2
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from tallyhand.kernels.templates import digit_map, distance_map, find_mark, normalize_size, thicken
from tallyhand.kernels.templates.normalize import half_width


def seven(scale=1, slant=0.0, pen=4):
    ink = np.zeros((80 * scale, 100 * scale), np.uint8)
    points = np.array([[30, 15], [62, 15], [44, 65]], float)
    points[:, 0] += slant * (points[:, 1] - 40)
    cv2.polylines(ink, [(points * scale).astype(np.int32)], False, 1, pen * scale)
    return ink.astype(np.float32)


def overlap(one, other):
    return (one & other).sum() / (one | other).sum()


def plain_normalize(ink):
    rows, columns = np.indices(ink.shape)
    y, x = np.average(rows, weights=ink), np.average(columns, weights=ink)
    yy = np.average((rows - y) ** 2, weights=ink) + 1 / 12
    slant = np.average((rows - y) * (columns - x), weights=ink) / yy
    upright = columns - x - slant * (rows - y)
    width = 3.4 * math.sqrt(np.average(upright**2, weights=ink) + 1 / 12)
    height = 3.4 * math.sqrt(yy)
    longer = max(width, height)
    framed = np.zeros((64, 64), bool)
    for row, column in np.ndindex(64, 64):
        down = (row - 31.5) * height / (48 * math.sqrt(height / longer))
        across = (column - 31.5) * width / (48 * math.sqrt(width / longer))
        source = round(y + down), round(x + across + slant * down)
        if 0 <= source[0] < ink.shape[0] and 0 <= source[1] < ink.shape[1]:
            framed[row, column] = ink[source] > 0.5
    return framed


@pytest.mark.parametrize("slant", [0, 0.5, -0.3])
def test_normalisation_matches_the_plain_version(slant):
    ink = seven(slant=slant, pen=7)
    assert overlap(normalize_size(ink), plain_normalize(ink)) > 0.92


@pytest.mark.parametrize("change", [{"scale": 6}, {"slant": 0.4}, {"pen": 1}])
def test_size_slant_and_pen_hardly_matter(change):
    assert overlap(digit_map(seven()) > 0.5, digit_map(seven(**change)) > 0.5) > 0.7


def test_only_thin_strokes_are_thickened():
    thin, bold = normalize_size(seven(pen=1)), normalize_size(seven(pen=14))
    assert half_width(thin) < 2 and 3 < half_width(thicken(thin)) < 5.5
    assert np.array_equal(thicken(bold), bold)


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=9)))
def test_distance_map_is_equation_4_15(digit):
    assume(digit.any() and not digit.all())
    signed = np.zeros(digit.shape)
    for pixel in np.ndindex(digit.shape):
        nearest = min(math.dist(pixel, other) for other in np.argwhere(digit != digit[pixel]))
        signed[pixel] = (nearest - 0.5) * (1 if digit[pixel] else -1)
    deepest = signed.max()
    expected = math.e / 2 * np.exp(-((signed - deepest) ** 2) / deepest**2)
    np.testing.assert_allclose(distance_map(digit), expected, atol=1e-5)
    assert np.array_equal(distance_map(digit) > 0.5, digit)


def test_distance_map_of_no_ink_and_of_all_ink():
    assert not distance_map(np.zeros((4, 4), bool)).any()
    np.testing.assert_allclose(distance_map(np.ones((4, 4), bool)), math.e / 2, rtol=1e-6)


@given(
    arrays(
        np.uint8,
        array_shapes(min_dims=2, max_dims=2, min_side=0, max_side=24),
        elements=st.sampled_from([0, 90, 200, 255]),
    )
)
def test_any_image_has_no_ink_or_a_usable_map(gray):
    ink = find_mark(gray).ink
    if ink is not None:
        assert 0 <= ink.min() < ink.max() <= 1
        assert digit_map(ink).max() == pytest.approx(math.e / 2)


def test_polarity_specks_and_a_box_do_not_change_the_ink():
    gray = (230 - 180 * seven()).astype(np.uint8)
    speckled, boxed = gray.copy(), gray.copy()
    speckled[70, 85] = 0
    cv2.rectangle(boxed, (0, 0), (99, 79), 0, 3)
    for image in (255 - gray, speckled, boxed):
        assert find_mark(image).isolated
        np.testing.assert_allclose(find_mark(image).ink, find_mark(gray).ink, atol=0.01)


def test_the_bar_of_a_close_cropped_seven_is_no_rule():
    left, top, width, height = cv2.boundingRect(seven().astype(np.uint8))
    close = seven()[top : top + height, left : left + width]
    mark = find_mark((255 - 255 * close).astype(np.uint8))
    assert mark.isolated and mark.ink.sum() == close.sum()
