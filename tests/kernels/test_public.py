"""The names that `tallyhand.kernels` promises, as a caller meets them."""

import numpy as np
import pytest
from skimage import morphology
from skimage.measure import euler_number, label
from sklearn.datasets import load_digits

from tallyhand import kernels

CUTTERS = [kernels.background_cuts, kernels.window_cuts, kernels.contour_cuts]
SPLITTERS = [kernels.split_merge_segments, kernels.junction_segments]
ON_INK = [kernels.thin, kernels.background_skeleton, *CUTTERS, *SPLITTERS]


@pytest.fixture(scope="module")
def rings(sketch):
    return sketch(rings=[(24, 30, 20)]), sketch(rings=[(66, 30, 20)])


@pytest.mark.parametrize("function", ON_INK)
def test_dtype_and_memory_order_do_not_matter(function, rings):
    ink = rings[0] | rings[1]
    frozen = ink.copy()
    frozen.flags.writeable = False
    for same in (ink * np.uint8(255), ink * 0.5, ink.tolist(), np.asfortranarray(ink), frozen):
        assert np.array_equal(function(same), function(ink))


@pytest.mark.parametrize("function", ON_INK)
@pytest.mark.parametrize("shape", [(0, 0), (1, 1), (1, 9), (9, 1), (9, 9)])
def test_empty_and_all_ink(function, shape):
    assert not function(np.zeros(shape)).any()
    found = function(np.ones(shape))
    assert found.shape[1:] == shape[:1] if function in CUTTERS else found.shape == shape


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (np.ones((5, 5, 3)), "shape"),
        (np.full((5, 5), np.nan), "NaN"),
        (200 + np.eye(5), "grey scan"),
        ("scan.png", "must be numbers"),
    ],
)
def test_what_is_no_ink_is_refused(image, cause):
    for function in ON_INK:
        with pytest.raises(ValueError, match=cause):
            function(image)


@pytest.mark.parametrize("method", ["hilditch", "datta-parui"])
@pytest.mark.parametrize("seed", range(5))
def test_skeletons_have_the_topology_of_scikit_images(method, seed, blots):
    ours, theirs = kernels.thin(blots(seed), method=method), morphology.thin(blots(seed))
    assert (label(ours).max(), euler_number(ours)) == (label(theirs).max(), euler_number(theirs))
    assert (morphology.isotropic_dilation(theirs, 2) & ours).sum() > 0.85 * ours.sum()


def test_the_background_skeleton_lies_round_the_rings_and_in_them(rings):
    ink = np.pad(rings[0] | rings[1], 20)
    skeleton = kernels.background_skeleton(ink)
    assert not (skeleton & ink).any()
    assert label(skeleton).max() == 3 and euler_number(skeleton) == 2


@pytest.mark.parametrize("cutter", CUTTERS)
def test_some_cut_parts_two_rings_wherever_they_lie(cutter, rings):
    left, right = (np.pad(ring, ((30, 0), (17, 0))) for ring in rings)
    sides = np.arange(left.shape[1]) < cutter(left | right)[:, :, None]
    wrong = (sides & right & ~left | ~sides & left & ~right).sum(axis=(1, 2))
    assert wrong.min() < 0.1 * left.sum()  # what the benchmarks call a right cut
    assert (np.diff((sides & (left | right)).sum(axis=(1, 2))) >= 0).all()


def test_a_bar_runs_through_a_junction_only_for_jayarathna(sketch):
    tee = sketch([((10, 10), (70, 10)), ((40, 10), (40, 50))], pen=1)
    split, merged = (splitter(tee) for splitter in SPLITTERS)
    assert np.array_equal(split > 0, tee) and np.array_equal(merged > 0, tee)
    assert [split[10, 15], split[45, 40], split[10, 65]] == [1, 2, 3]
    assert merged[10, 15] == merged[10, 65] != merged[45, 40]


def test_extracted_templates_read_other_digits():
    data = load_digits()
    images = np.kron(np.pad(data.images[:500], ((0, 0), (1, 1), (1, 1))), np.ones((3, 3)))
    known, labels = images[::2], data.target[:500:2]
    templates = [kernels.extract_templates(known[labels == d], 4) for d in range(10)]
    found = kernels.match_templates([*images[1:200:2], np.zeros((9, 9))], templates)
    assert found.shape == (101, 10, 4) and not found[-1].any()
    assert (found[:-1].max(axis=2).argmax(axis=1) == data.target[1:200:2]).mean() > 0.8
    dark_on_light = kernels.match_templates([1 - images[1] / 16], templates)
    np.testing.assert_allclose(dark_on_light[0], found[0], atol=0.01)
    with pytest.raises(ValueError, match="count must be"):
        kernels.extract_templates(known[:3], 4)
