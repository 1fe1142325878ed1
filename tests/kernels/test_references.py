"""Where OpenCV or numba does what scikit-image also does, the two agree."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage import draw, filters, measure, morphology, segmentation, transform

from tallyhand.kernels.cuts import find_blots
from tallyhand.kernels.cuts.background_paths import straight_line
from tallyhand.kernels.features import intensity_features
from tallyhand.kernels.ink import binarise
from tallyhand.kernels.ink.noise import _fill_pinholes
from tallyhand.kernels.skeleton import nearest_segment
from tallyhand.kernels.templates.normalize import SPREAD, ink_frame

seeds = st.integers(0, 999)


@given(seeds)
def test_the_threshold_is_four_fifths_of_otsus(blots, seed):
    ink = (150 * blots(seed) + np.random.default_rng(seed).integers(100, size=(42, 56))).astype("B")
    assert np.array_equal(binarise(ink), ink > 0.8 * filters.threshold_otsu(ink))


@given(seeds)
def test_pinholes(seed):
    mask = np.random.default_rng(seed).random((20, 30)) > 0.4
    assert np.array_equal(_fill_pinholes(mask), morphology.remove_small_holes(mask, max_size=4))


@given(st.lists(st.integers(0, 40), min_size=4, max_size=4))
def test_straight_lines_differ_only_in_how_halves_are_rounded(ends):
    ours, theirs = straight_line(*ends), np.transpose(draw.line(*ends))
    assert abs(ours - theirs).sum(axis=1).max() <= 1 and (ours[[0, -1]] == theirs[[0, -1]]).all()


@given(seeds)
def test_blots_are_regions_with_their_holes(blots, seed):
    mask = blots(seed)
    ours = [(blot.middle, len(blot.holes)) for blot in find_blots(mask)]
    regions = measure.regionprops(measure.label(mask))
    theirs = [((r.bbox[1] + r.bbox[3] - 1) / 2, 1 - r.euler_number) for r in regions]
    assert sorted(ours) == sorted(theirs)


@given(seeds)
def test_segments_grow_as_labels_expand(seed):
    points = np.argwhere(np.random.default_rng(seed).random((40, 50)) < 0.006)
    labels = np.zeros((40, 50), int)
    labels[tuple(points.T)] = 1 + np.arange(len(points))
    ours = 1 + nearest_segment([*points[:, None]], labels.shape)
    assert (ours == segmentation.expand_labels(labels, 99)).mean() > 0.95


@given(seeds)
def test_zones_are_local_means(blots, seed):
    digit = blots(seed, (44, 44))
    expected = 2 * transform.downscale_local_mean(digit, 7).ravel()
    np.testing.assert_allclose(intensity_features(digit), expected, atol=1e-5)


@given(seeds)
def test_the_frame_comes_from_moments(blots, seed):
    ink = blots(seed).astype(np.float32)
    x, y, _, _, height = ink_frame(ink)
    central = measure.moments_central(ink, order=2)
    assert (y, x) == pytest.approx(tuple(measure.centroid(ink)), rel=1e-4)
    assert height == pytest.approx(SPREAD * (central[2, 0] / ink.sum() + 1 / 12) ** 0.5, rel=1e-4)
