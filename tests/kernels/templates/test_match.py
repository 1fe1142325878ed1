import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.templates import (
    class_scores,
    digit_features,
    similarities,
    surfaces,
    template_features,
)
from tallyhand.kernels.templates import features as features_module
from tallyhand.kernels.templates.features import fit_templates
from tallyhand.kernels.templates.gradient import similarity_gradient
from tallyhand.kernels.templates.spline import fit, project, slopes

KNOTS = [0] * 4 + [step / 8 for step in range(1, 8)] + [1] * 4
seeds = st.integers(0, 2**32 - 1)


def base(i, order, u):
    """Equations 4.19 and 4.20."""
    if order == 1:
        return float(KNOTS[i] <= u < KNOTS[i + 1])
    rise, fall = KNOTS[i + order - 1] - KNOTS[i], KNOTS[i + order] - KNOTS[i + 1]
    left = (u - KNOTS[i]) / rise * base(i, order - 1, u) if rise else 0
    right = (KNOTS[i + order] - u) / fall * base(i + 1, order - 1, u) if fall else 0
    return left + right


def plain_basis(side, shift=0.0):
    return np.array(
        [[base(i, 4, (k + 0.5) / side + shift) for i in range(11)] for k in range(side)]
    )


B = plain_basis(64)


def plain_slopes(points):
    at, step = plain_basis(16), (plain_basis(16, 1e-6) - plain_basis(16, -1e-6)) / 2e-6
    return at @ points @ step.T, step @ points @ at.T


def plain_measures(points, g, flat):
    """Equations 4.22 and 4.23. Where either side is flat, a pixel counts as one half."""
    error = ((B @ points @ B.T - g) ** 2).sum() / (g**2).sum()
    (sx, sy), (gy, gx) = plain_slopes(points), np.gradient(g * 64.0)
    total = 0.0
    for y, x in np.ndindex(64, 64):
        ours, theirs = (sy[y // 4, x // 4], sx[y // 4, x // 4]), (gy[y, x], gx[y, x])
        clear = math.prod(n**2 / (n**2 + flat**2) for n in (math.hypot(*ours), math.hypot(*theirs)))
        angle = math.atan2(*ours) - math.atan2(*theirs)
        total += clear * math.cos(angle) ** 2 + (1 - clear) / 2
    return 2 / (1 + math.exp(2 * error)), total / 64**2


@given(seeds)
def test_surface_is_equation_4_17_and_the_fit_inverts_it(seed):
    points = np.random.default_rng(seed).random((11, 11), np.float32)
    np.testing.assert_allclose(surfaces(points), B @ points @ B.T, atol=1e-5)
    np.testing.assert_allclose(fit(project(surfaces(points))), points, atol=1e-3)


def test_slopes_are_the_surfaces_derivatives():
    points = np.random.default_rng(0).random((11, 11), np.float32)
    np.testing.assert_allclose(slopes(points, 16), plain_slopes(points), atol=1e-4)


def test_fit_is_least_squares(maps, features):
    expected = np.linalg.lstsq(np.kron(B, B), maps[0].ravel())[0].reshape(11, 11)
    np.testing.assert_allclose(fit_templates(features[:1])[0], expected, atol=1e-3)


@pytest.mark.parametrize("flat", [1.0, 1e-12], ids=["as shipped", "as in the thesis"])
def test_products_equal_the_pixel_by_pixel_measures(maps, features, monkeypatch, flat):
    monkeypatch.setattr(features_module, "FLAT_SLOPE", flat)
    templates, some = fit_templates(features[[0, 130]]), maps[[0, 5, 200]].astype(np.float64)
    ours, theirs = template_features(templates), digit_features(some)
    measures = np.array([[plain_measures(p, g, flat) for g in some] for p in templates])
    cut = features_module.HEIGHTS
    error, cosine = 1 + ours[:, :cut] @ theirs[:, :cut].T, ours[:, cut:] @ theirs[:, cut:].T
    np.testing.assert_allclose(2 / (1 + np.exp(2 * error)), measures[..., 0], atol=1e-4)
    np.testing.assert_allclose((1 + cosine) / 2, measures[..., 1], atol=1e-4)
    np.testing.assert_allclose(similarities(ours, theirs), measures @ [0.25, 0.75], atol=1e-4)


@given(seed=seeds, size=st.floats(0, 100))
def test_similarity_is_between_zero_and_one(features, seed, size):
    templates = size * np.random.default_rng(seed).standard_normal((3, 11, 11), np.float32)
    phi = similarities(template_features(templates), features)
    assert phi.min() >= 0 and phi.max() <= 1


@given(block=st.integers(1, 300))
def test_blocks_do_not_change_the_scores(features, block):
    templates = fit_templates(features[::20])
    whole = similarities(template_features(templates), features).reshape(2, 6, -1).max(axis=1).T
    blocked = class_scores(templates.reshape(2, 6, 11, 11), features, block)
    np.testing.assert_allclose(blocked, whole, atol=1e-5)


def test_memory_does_not_grow_with_the_number_of_pairs(features):
    templates, many = fit_templates(features)[None], np.tile(features, (100, 1))
    tracemalloc.start()
    class_scores(templates, many)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * len(many) * len(features) / 5


@given(seed=seeds)
def test_gradient_equals_finite_differences(features, seed):
    rng = np.random.default_rng(seed)
    templates, digits = fit_templates(features[:3]).astype(float), features[::24].astype(float)
    winners, weights = rng.integers(3, size=10), rng.standard_normal(10)
    step = 1e-6 * rng.standard_normal(templates.shape)

    def total(points):
        return similarities(template_features(points), digits)[winners, np.arange(10)] @ weights

    predicted = (similarity_gradient(templates, digits, winners, weights) * step).sum()
    assert total(templates + step) - total(templates - step) == pytest.approx(
        2 * predicted, rel=1e-4, abs=1e-12
    )
