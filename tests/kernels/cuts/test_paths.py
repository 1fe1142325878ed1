import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.cuts import (
    SIDE,
    FuzzyRules,
    border_of,
    cutting_paths,
    distinct_cuts,
    ink_before,
    ink_left_of,
    path_properties,
    piece_views,
    pieces_between,
)
from tallyhand.kernels.cuts.background_paths import straight_line
from tallyhand.kernels.skeleton import background

seeds = st.integers(0, 10**6)
THREE = [((38, 10), (20, 10)), ((20, 10), (20, 50)), ((20, 50), (38, 50))]


def least_ink_on_a_wrong_side(left, right):
    mask = left | right
    paths = cutting_paths(mask, background.thin_background(mask))
    borders = np.array([border_of(path, ink_before(mask)) for path in paths])
    goes_right = np.arange(mask.shape[1]) >= borders[..., None]
    return ((goes_right & left & ~right) | (~goes_right & right & ~left)).sum(axis=(1, 2)).min()


@pytest.mark.parametrize(
    ("left", "right"),
    [
        pytest.param({"rings": [(25, 30, 15)]}, {"rings": [(65, 30, 15)]}, id="apart"),
        pytest.param({"rings": [(27, 30, 16)]}, {"rings": [(62, 30, 16)]}, id="side to side"),
        pytest.param({"lines": THREE[:2]}, {"lines": [((42, 8), (42, 50))]}, id="end to side"),
        pytest.param({"lines": THREE}, {"lines": [((42, 8), (42, 52))]}, id="double"),
        pytest.param(
            {"lines": [((40, 8), (12, 50))]}, {"lines": [((58, 8), (30, 50))]}, id="leaning"
        ),
    ],
)
def test_some_path_parts_two_shapes(sketch, left, right):
    assert least_ink_on_a_wrong_side(sketch(**left), sketch(**right)) <= 20


def test_the_kinds_of_segment(sketch):
    kinds = background.thin_background(sketch(rings=[(27, 30, 16), (62, 30, 16)])).kinds
    above, below = (
        [k for k in rows.ravel() if k] for rows in (kinds[:30, 42:48], kinds[30:, 42:48])
    )
    assert (above[0], above[-1]) == (background.UPPER_BASE, background.UPPER_BRANCH)
    assert (below[0], below[-1]) == (background.LOWER_BRANCH, background.LOWER_BASE)
    assert set(kinds[20:40, 17:37].ravel()) == {0, background.HOLE}
    assert set(kinds[:, :8].ravel()) == {0, background.SIDE}
    assert background.GAP not in kinds
    assert (
        background.GAP
        in background.thin_background(sketch(rings=[(25, 30, 15), (65, 30, 15)])).kinds
    )


@given(seeds)
def test_every_path_is_unbroken_from_top_to_bottom(blots, seed):
    mask = blots(seed)
    paths = cutting_paths(mask, background.thin_background(mask))
    assert paths
    for path in paths:
        assert (path[0, 0], path[-1, 0]) == (0, len(mask) - 1)
        assert abs(np.diff(path, axis=0)).max() == 1


def test_a_path_that_doubles_back_keeps_the_larger_ink_on_its_side():
    corners = [(0, 2), (6, 2), (6, 6), (3, 6), (3, 14), (9, 14)]
    path = np.vstack([straight_line(*a, *b) for a, b in itertools.pairwise(corners)])
    mask = np.zeros((10, 18), bool)
    mask[4, 3:5] = mask[4, 8] = mask[5, 3] = mask[5, 8:12] = True
    assert border_of(path, ink_before(mask))[4:6].tolist() == [2, 14]


@given(seeds)
def test_pieces_are_the_ink_between_cuts_that_do_not_cross(blots, seed):
    mask, rng = blots(seed), np.random.default_rng(seed)
    borders = np.linspace(0, 56, 7)[:, None] + rng.integers(-6, 7, (7, len(mask)))
    borders = borders.clip(0, 56).astype(int)
    right_of = np.arange(56) >= borders[..., None]
    expected = {}
    for j in range(7):
        for i in range(j):
            y, x = np.nonzero(mask & right_of[i] & ~right_of[j])
            if len(x) and np.ptp(x) < 25 and (mask & right_of[j] & ~right_of[i]).sum() <= 3:
                expected[i, j] = [x.min(), y.min(), x.max() + 1, y.max() + 1]
    spans, boxes = pieces_between(mask, ink_left_of(ink_before(mask), borders), 25.0)
    assert list(zip(map(tuple, spans), boxes.tolist(), strict=True)) == list(expected.items())


def test_the_nine_properties_of_a_known_cut():
    mask = np.zeros((40, 50), bool)
    mask[10:30, 10:20] = mask[15:25, 20:40] = True
    found = path_properties(mask, straight_line(0, 22, 39, 22), np.full(40, 22), 48)
    expected = [180 / 220, 10 / 20, 0, 10 / 20, 12 / 18, np.pi / 2, 5 / 30, 12 / 20, 18 / 10, 1]
    assert found[:10] == pytest.approx(expected)
    assert not path_properties(mask, straight_line(0, 3, 39, 3), np.full(40, 3), 48).any()


def test_like_cuts_and_crowded_cuts_are_dropped():
    columns = np.array([10, 10.2, 12, 14, 16, 60])
    left_of = np.repeat((5 * columns[:, None]).astype(int), 2, axis=1)
    assert distinct_cuts(left_of, np.ones(6, int), columns, 20.0, 3).tolist() == [0, 2, 3, 5]


@given(seeds)
def test_fuzzy_rules_follow_the_thesis_equations(seed):
    rng, alpha = np.random.default_rng(seed), 0.3
    above = np.where(rng.random((5, 3)) < 0.5, rng.uniform(0.1, 0.5, (5, 3)), -np.inf)
    at_most = np.where(rng.random((5, 3)) < 0.5, rng.uniform(0.5, 0.9, (5, 3)), np.inf)
    weights, outputs, features = rng.random(5), rng.choice([-1.0, 1.0], 5), rng.random(3)

    def membership(value, low, high):
        if value <= low:
            return max(0, (value - (1 - alpha) * low) / (alpha * low))
        return max(0, ((1 + alpha) * high - value) / (alpha * high)) if value > high else 1

    fired = weights * np.vectorize(membership, [float])(features, above, at_most).prod(axis=1)
    rules = FuzzyRules(above, at_most, weights, outputs, np.array([alpha]))
    expected = fired @ outputs / fired.sum() if fired.any() else 0
    assert rules.grade(features[None])[0] == pytest.approx(expected, abs=1e-5)


def test_a_view_parts_the_piece_from_the_other_ink():
    layers = np.random.default_rng(0).integers(0, 255, (40, 40, 1), np.uint8).repeat(2, axis=2)
    frames = np.array([[[1, 0, (SIDE - 1) / 2], [0, 1, (SIDE - 1) / 2]]])
    columns = np.tile(np.arange(40), (40, 1))
    (view,) = piece_views(layers, columns, np.full((1, 40), 5), np.full((1, 40), 20), frames)
    inside = (np.arange(SIDE) >= 5) & (np.arange(SIDE) < 20)
    assert np.array_equal(view[..., 0], layers[:SIDE, :SIDE, 0] * inside)
    assert np.array_equal(view[..., 1], layers[:SIDE, :SIDE, 0] * ~inside)
