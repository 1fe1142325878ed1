from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from skimage.measure import euler_number, label

from tallyhand.kernels.ink import binarise, find_slant, remove_noise
from tallyhand.kernels.ink.noise import noise_grade
from tallyhand.kernels.skeleton import clean_skeleton, skeleton_graph
from tallyhand.kernels.skeleton.hilditch import thin

RING = [(0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1)]
masks = arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=12))


def crossing_number(n):
    return sum(not n[k] and (n[k + 1] or n[(k + 2) % 8]) for k in (0, 2, 4, 6))


def plain_hilditch(mask):
    image = np.pad(mask, 1)
    while True:
        marked = set()
        for y, x in np.argwhere(image):
            around = [(y + v, x + u) for v, u in RING]
            n = [bool(image[p]) for p in around]
            if (
                not all(n[::2])
                and sum(n) >= 2
                and any(image[p] and p not in marked for p in around)
                and crossing_number(n) == 1
                and all(
                    crossing_number([*n[:k], False, *n[k + 1 :]]) == 1
                    for k in (2, 4)
                    if around[k] in marked
                )
            ):
                marked.add((y, x))
        if not marked:
            return image[1:-1, 1:-1]
        image[tuple(np.transpose([*marked]))] = False


@given(masks)
def test_thinning_is_hilditchs(mask):
    assert np.array_equal(thin(mask), plain_hilditch(mask))


@given(st.integers(0, 10**6))
def test_skeletons_keep_parts_and_holes(blots, seed):
    mask = blots(seed)
    assert np.array_equal(thin(mask), plain_hilditch(mask))
    for skeleton in (thin(mask), clean_skeleton(mask, 4)):
        assert not (skeleton & ~mask).any()
        assert label(skeleton).max() == label(mask).max()
        assert euler_number(skeleton) == euler_number(mask)


@pytest.mark.parametrize(("shape", "ink"), [*product([(1, 1), (1, 9), (9, 9)], [False, True])])
def test_empty_and_all_ink(shape, ink):
    skeleton = clean_skeleton(remove_noise(np.full(shape, ink), 0), 4)
    assert label(skeleton).max() == (ink or shape == (1, 1))
    assert len(skeleton_graph(skeleton).forks) == 0


def test_a_branch_reaches_each_anchor():
    mask, anchors = np.ones((15, 31), bool), np.zeros((15, 31), bool)
    anchors[0, 15] = True
    assert not thin(mask)[0, 15]
    assert thin(mask, anchors)[0, 15] and label(thin(mask, anchors)).max() == 1


@given(masks)
def test_the_graph_covers_the_skeleton_with_unbroken_segments(mask):
    skeleton = thin(mask)
    graph = skeleton_graph(skeleton)
    padded = np.pad(skeleton, 1).astype(int)
    neighbours = sum(np.roll(padded, step, (0, 1)) for step in RING)[1:-1, 1:-1]
    covered = {*map(tuple, graph.points), *map(tuple, graph.nodes)}
    assert {*map(tuple, np.argwhere(skeleton & (neighbours <= 2)))} <= covered
    assert all(skeleton[point] for point in covered)
    assert {*map(tuple, np.argwhere(skeleton & (neighbours == 1)))} <= {*map(tuple, graph.ends)}
    for index in range(len(graph.joints)):
        assert (abs(np.diff(graph.segment(index), axis=0)).max(axis=1) == 1).all()


@pytest.mark.parametrize(
    ("lines", "rings", "ends_forks_segments_corners"),
    [
        ([((10, 10), (70, 10)), ((40, 10), (40, 50))], [], (3, 1, 3, 0)),
        ([((10, 10), (10, 50)), ((10, 50), (60, 50))], [], (2, 0, 1, 1)),
        ([], [(40, 30, 22)], (0, 0, 1, 0)),
        ([((52, 30), (80, 30))], [(30, 30, 22)], (1, 1, 2, 0)),
    ],
)
def test_the_graphs_of_plain_shapes(sketch, lines, rings, ends_forks_segments_corners):
    graph = skeleton_graph(clean_skeleton(sketch(lines, rings), 4))
    found = graph.ends, graph.forks, graph.joints, graph.corners(5, np.pi / 3)
    assert tuple(map(len, found)) == ends_forks_segments_corners


def test_a_bud_goes_and_a_stroke_stays(sketch):
    bar = ((5, 30), (85, 30))
    mask = sketch([bar, ((25, 30), (25, 26)), ((60, 30), (60, 8))], pen=1)
    assert len(skeleton_graph(thin(mask)).ends) == 4
    assert len(skeleton_graph(clean_skeleton(mask, 5)).ends) == 3


def test_the_filter_takes_burrs_specks_and_pinholes_but_no_thin_stroke():
    clean = np.zeros((40, 60), bool)
    clean[5:35, 5:12] = clean[5:35, 17:24] = True
    clean[20, 12:17] = True  # a bridge
    clean[5:35, 40] = True  # a hairline
    noisy = clean.copy()
    noisy[10, 24:27] = noisy[2:4, 50:52] = True
    noisy[30, 8] = False
    assert np.array_equal(remove_noise(noisy, 8), clean)


def test_the_noise_grade_has_the_thesis_weights():
    grades = noise_grade(np.array([2, 10, 40]), np.array([5, 1.3, 0.2]), np.array([2, 1, 0]))
    assert grades == pytest.approx([0.2, 0.9, 0.8])


def test_binarising_parts_ink_from_grain(sketch):
    mask = sketch([((10, 10), (70, 50))])
    ink = 150 * mask + np.random.default_rng(0).normal(12, 5, mask.shape).clip(0, 25)
    ink[mask & (np.arange(90) > 50)] = 70
    assert (binarise(ink.astype(np.uint8)) == mask).mean() > 0.97


@pytest.mark.parametrize("slant", [-0.2, 0, 0.3, 0.6])
def test_the_slant_of_parallel_strokes(sketch, slant):
    strokes = [((x + round(40 * slant), 10), (x, 50)) for x in (15, 35, 55)]
    assert find_slant(sketch(strokes).astype(np.uint8)) == pytest.approx(slant)
