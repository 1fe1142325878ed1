import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.ink import (
    band_profiles,
    chain_of_rules,
    correlations,
    level_lines,
    smoothest_path,
    straighten,
    upright_lines,
)


@given(st.integers(0, 999), st.floats(0, 1))
def test_the_smoothest_path_is_the_best_of_all(seed, stiffness):
    scores = np.random.default_rng(seed).random((4, 4))

    def merit(path):
        return scores[range(4), path].sum() - stiffness * (np.diff(path) ** 2).sum()

    best = max(map(merit, itertools.product(range(4), repeat=4)))
    assert merit(smoothest_path(scores, stiffness)) == pytest.approx(best)


@given(st.integers(0, 999), st.integers(-3, 3))
def test_correlations_follow_the_formula(seed, shift):
    profile, template = np.random.default_rng(seed).normal(size=(2, 20))
    product = sum(profile[i] * template[i - shift] for i in range(20) if 0 <= i - shift < 20)
    overlap = [profile[i] for i in range(20) if 0 <= i - shift < 20]
    expected = product / np.linalg.norm(overlap) / np.linalg.norm(template)
    assert correlations(profile[None], template[None], 3)[0, 0, 3 + shift] == pytest.approx(
        expected, abs=1e-5
    )


@given(st.integers(0, 999), st.floats(23, 25))
def test_a_chain_keeps_its_count_over_missing_rules(seed, pitch):
    rules = (30 + pitch * np.arange(20)).round().astype(int)
    strength = np.random.default_rng(seed).random(600) * 0.1
    strength[np.delete(rules, [7, 8, 9])] = 1
    start = np.where(abs(np.arange(600) - 30) < 5, 0, -np.inf)
    assert abs(chain_of_rules(strength, start, np.full(19, 24)) - rules).max() <= 3


def test_leaning_rules_are_followed_from_the_anchor():
    ink = np.zeros((240, 200), np.uint8)
    for y in range(240):
        ink[y, np.array([30, 70, 95, 150]) + y // 24] = 255
    shifts, profile = straighten(band_profiles(upright_lines(ink, 12), 10), 10, anchor=4)
    assert abs(shifts - (np.arange(10) - 4)).max() <= 1
    assert (profile[[34, 74, 99, 154]] > 0.8 * profile.max()).all()
    assert not level_lines(ink, 12).any()
