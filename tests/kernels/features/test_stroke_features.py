"""Jou's primitives and Jayarathna's segments."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import distance_transform_edt
from skimage.measure import euler_number, label

from tallyhand.kernels.features import (
    FEATURES,
    Thresholds,
    best_equalities,
    find_strokes,
    linguistic_terms,
    tree_questions,
)
from tallyhand.kernels.features.fuzzy_segments import fuzzy_features
from tallyhand.kernels.features.primitives import directional_points, s_function
from tallyhand.kernels.skeleton import (
    merge_across_junctions,
    nearest_segment,
    skeleton_graph,
    smooth,
    split_at_turns,
    thin_in_parallel,
)
from tallyhand.kernels.skeleton.hilditch import thin

THRESHOLDS = Thresholds(0.18, 40, 0.05, 0.9)


def arc(start, stop, centre=(30, 30), radius=22):
    angles = np.radians(np.linspace(start, stop, 60))
    return np.column_stack([np.cos(angles), np.sin(angles)]) * radius + centre


def drawn(*paths, width=4):
    image = np.zeros((100, 70), np.uint8)
    cv2.polylines(image, [np.rint(path).astype(np.int32) for path in paths], False, 1, width)
    left, top, across, down = cv2.boundingRect(image)
    return image[top : top + down, left : left + across] > 0


@given(st.integers(0, 999))
def test_parallel_thinning_keeps_parts_and_holes_and_leaves_nothing_to_thin(seed):
    mask = cv2.blur(np.random.default_rng(seed).random((30, 30)), (5, 5)) > 0.5
    skeleton = thin_in_parallel(mask)
    assert not (skeleton & ~mask).any()
    assert (label(skeleton).max(), euler_number(skeleton)) == (
        label(mask).max(),
        euler_number(mask),
    )
    assert (thin(skeleton) != skeleton).sum() <= 0.02 * skeleton.sum()


def test_smoothing_widens_a_hairline():
    mask = np.zeros((11, 30), bool)
    mask[5, 3:-3] = True
    assert smooth(mask)[:, 15].sum() == 3


@pytest.mark.parametrize(
    ("paths", "kinds"),
    [
        ([arc(0, 360)], "o"),
        ([arc(70, 290)], "("),
        ([arc(-110, 110)], ")"),
        ([[(30, 5), (32, 60)]], "|"),
        ([[(5, 5), (55, 5)], [(30, 5), (30, 60)]], "-|"),
        ([arc(-30, -270), arc(-90, 150, (30, 74))], "()"),
        ([arc(0, 360), arc(0, 360, (30, 74))], "oo"),
    ],
)
def test_primitives_from_the_top_down(paths, kinds):
    found = find_strokes(drawn(*paths)).primitives(THRESHOLDS)
    assert "".join(kind for kind, _ in found) == kinds


def test_a_directional_point_is_a_real_turn_and_no_tremor():
    x = np.array([0, 1, 2, 1, 2, 3, 4, 5, 4, 3, 2])
    assert directional_points(np.column_stack([np.arange(11), x])).tolist() == [7]


def test_the_s_function():
    assert s_function(np.array([0, 1, 2, 3, 4, 5, 9]), 1, 5).tolist() == [
        0,
        0,
        0.125,
        0.5,
        0.875,
        1,
        1,
    ]


@pytest.mark.parametrize(
    "ink", [np.zeros((5, 5)), np.ones((1, 1)), np.ones((3, 200)), np.ones((40, 30))]
)
def test_odd_images_answer_every_question(ink):
    answers = tree_questions(find_strokes(ink), THRESHOLDS)
    assert answers.shape == tree_questions(find_strokes(drawn(arc(0, 360))), THRESHOLDS).shape
    assert np.isfinite(answers).all()


def test_a_z_is_split_at_its_turns_and_a_t_merged_across_its_junction():
    z = skeleton_graph(thin(drawn([(0, 0), (50, 0), (0, 50), (50, 50)], width=1)))
    assert sum(len(segment) > 5 for segment in split_at_turns(z, 1.0)) == 3
    t = skeleton_graph(thin(drawn([(0, 0), (50, 0)], [(25, 0), (25, 40)], width=1)))
    strokes, major = merge_across_junctions(split_at_turns(t, 1.0), t.forks, 0.5)
    assert {flag: np.ptp(s[:, 1]) for s, flag in zip(strokes, major, strict=True)} == {
        True: 50,
        False: 0,
    }


@given(st.integers(0, 999))
def test_each_pixel_goes_to_about_the_nearest_segment(seed):
    points = np.random.default_rng(seed).permutation(400)[:4]
    segments = [np.array([divmod(point, 20)]) for point in points]
    distances = np.array(
        [distance_transform_edt(np.arange(400).reshape(20, 20) != p) for p in points]
    )
    chosen = np.take_along_axis(distances, nearest_segment(segments, (20, 20))[None], 0)[0]
    assert (chosen <= 1.05 * distances.min(axis=0) + 0.5).all()


@pytest.mark.parametrize(
    ("path", "strongest"),
    [
        (np.linspace((30, 0), (30, 60)), "vertical"),
        (np.linspace((0, 9), (60, 9)), "horizontal"),
        (np.linspace((0, 60), (60, 0)), "positive slant"),
        (np.linspace((0, 0), (60, 60)), "negative slant"),
        (arc(90, 270), "C-like"),
        (arc(-90, 90), "D-like"),
        (arc(180, 360), "A-like"),
        (arc(0, 180), "U-like"),
        (arc(45, 405), "O-like"),
    ],
)
def test_each_kind_of_segment_has_its_own_feature_highest(path, strongest):
    grades = fuzzy_features(path[:, ::-1].copy(), np.array([60.0, 60.0]))
    kinds = [i for i, name in enumerate(FEATURES) if 4 <= i < 8 or "like" in name]
    assert FEATURES[max(kinds, key=grades.__getitem__)] == strongest


@given(st.integers(0, 999))
def test_equality_against_a_plain_version(seed):
    rng = np.random.default_rng(seed)
    rules = [rng.integers(1, 7, (count, 16), np.uint8) for count in rng.integers(1, 4, 20)]
    labels, terms, expected = (
        rng.integers(3, size=20),
        rng.integers(1, 7, (2, 16), np.uint8),
        [0] * 3,
    )
    for rule, name in zip(rules, labels, strict=True):
        if len(rule) == len(terms):
            alike = np.minimum(terms[:, None], rule).sum(2) / np.maximum(terms[:, None], rule).sum(
                2
            )
            expected[name] = max(expected[name], min(*alike.max(0), *alike.max(1)))
    starts = np.cumsum([0, *map(len, rules)])
    assert best_equalities(terms, np.vstack(rules), starts, labels, 3) == pytest.approx(expected)


def test_a_dot_and_nothing_have_terms():
    assert linguistic_terms([]).shape == (0, 16)
    assert linguistic_terms([np.array([(3, 3)])]).max() <= 6
