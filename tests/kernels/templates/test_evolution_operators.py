import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.templates import (
    breed,
    class_scores,
    extract_templates,
    fast_selection,
    margin_gradient,
    margin_values,
    set_fitness,
    similarities,
    swap_selection,
    template_features,
)
from tallyhand.kernels.templates.extract import random_templates
from tallyhand.kernels.templates.features import fit_templates
from tallyhand.kernels.templates.offspring import NOISE

seeds = st.integers(0, 2**32 - 1)


@pytest.mark.parametrize("count", [1, 8])
def test_extraction_beats_its_random_start_on_unseen_digits(features, count):
    seen, unseen = features[0:120:2], features[1:120:2]
    random, extracted = (
        class_scores(make(seen, count, np.random.default_rng(0))[None], unseen).mean()
        for make in (random_templates, extract_templates)
    )
    assert extracted > random + 0.01


def test_offspring_are_copies_mutants_and_recombinations():
    parents = np.repeat(np.float32([0, 1]), 50)[:, None, None] * np.ones((11, 11), np.float32)
    offspring = breed(parents, np.random.default_rng(0))
    assert offspring.shape == (1000, 11, 11) and offspring.dtype == np.float32
    np.testing.assert_array_equal(offspring[:100], parents)
    noise = offspring[100:300] - np.tile(parents, (2, 1, 1))
    assert noise.std() == pytest.approx(NOISE, rel=0.05)
    spread = offspring[300:].std(axis=(1, 2))
    # Half have parents of both kinds; of the others, half are left without noise.
    assert (spread > 0.2).mean() == pytest.approx(0.5, abs=0.07)
    assert (spread < 1e-6).mean() == pytest.approx(0.25, abs=0.07)


def test_guided_mutants_step_uphill():
    rng = np.random.default_rng(0)
    parents, uphill = rng.standard_normal((2, 5, 11, 11), np.float32)
    steps = breed(parents, rng, uphill)[5:10] - parents
    for step, slope in zip(steps, uphill, strict=True):
        assert np.corrcoef(step.ravel(), slope.ravel())[0, 1] > 0.999


def plain_fast_selection(values, count, top):
    """Equations 4.42 to 4.47, with their flags."""
    index = [list(np.argsort(-column)[:top]) for column in values.T]
    flags, chosen = [-1] * len(index), []
    while len(chosen) < count:
        sums = {k: 0.0 for k in range(len(values)) if k not in chosen}
        for i, listed in enumerate(index):
            for j, k in enumerate(listed):
                if k in sums and flags[i] == -1:
                    sums[k] += values[k, i]
                elif k in sums and j < flags[i]:
                    sums[k] += values[k, i] - values[listed[flags[i]], i]
        chosen.append(max(sums, key=sums.get))
        for i, listed in enumerate(index):
            if chosen[-1] in listed:
                j = listed.index(chosen[-1])
                flags[i] = j if flags[i] == -1 else min(flags[i], j)
    return chosen


@given(seeds, st.integers(1, 12), st.integers(1, 15))
def test_fast_selection_is_the_thesis_procedure(seed, count, top):
    values = np.random.default_rng(seed).random((12, 20))
    assert fast_selection(values, count, top).tolist() == plain_fast_selection(values, count, top)


@given(seeds, st.integers(1, 6))
def test_swaps_equal_trying_every_one(seed, count):
    rng = np.random.default_rng(seed)
    values, weights = rng.random((20, 30), np.float32), rng.choice(np.float32([1, 1, -0.5]), 30)

    def fitness(chosen):
        return sum(weights[i] * max(float(values[k, i]) for k in chosen) for i in range(30))

    expected = list(range(count))
    for newcomer in range(count, 20):
        trials = ([*expected[:i], newcomer, *expected[i + 1 :]] for i in range(count))
        expected = max([expected, *trials], key=fitness)
    found = set_fitness(values[swap_selection(values, weights, count)], weights)
    assert found == pytest.approx(fitness(expected), abs=1e-4)


def test_margin_gradient_is_that_of_the_margin_fitness(features):
    digits, templates = features.astype(float), fit_templates(features[:4]).astype(float)
    weights, bars = np.repeat([1, -0.5], 120), np.full(240, 0.68)
    step = 1e-7 * np.random.default_rng(0).standard_normal(templates.shape)

    def fitness(points):
        phi = similarities(template_features(points), digits)
        return set_fitness(margin_values(phi, bars, weights), weights)

    predicted = (margin_gradient(templates, digits, bars, weights) * step).sum()
    assert fitness(templates + step) - fitness(templates) == pytest.approx(predicted, rel=1e-3)
