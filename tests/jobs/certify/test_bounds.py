import math

import numpy as np
import pytest

from tallyhand.jobs.certify import LEVELS, Plan, least_sample, levels_of, make_plan, steps_passed


def plan_for(confidences, max_error, size=None):
    return make_plan(np.bincount(levels_of(confidences), minlength=LEVELS + 1), max_error, size)


@pytest.fixture(scope="module")
def confidences():
    return np.random.default_rng(0).beta(6, 0.25, 40_000).round(6)


def test_the_least_sample_is_the_first_that_can_pass():
    assert least_sample(0.01) == 299
    for size, passed in ((298, 0), (299, 1)):
        plan = Plan(size, (0.9,), (size,), 0)
        assert steps_passed(plan, np.ones(size), np.zeros(size, bool), 0.01) == passed


@pytest.mark.parametrize("wrong", range(8))
def test_a_step_is_the_exact_binomial_test(wrong):
    tail = sum(math.comb(400, k) * 0.02**k * 0.98 ** (400 - k) for k in range(wrong + 1))
    plan = Plan(400, (0.5,), (400,), 0)
    assert steps_passed(plan, np.ones(400), np.arange(400) < wrong, 0.02) == (tail <= 0.05)


def test_the_sequence_ends_at_its_first_failure():
    confidences, wrong = np.repeat([0.99, 0.9], [60, 2000]), np.arange(2060) < 3
    assert steps_passed(Plan(2060, (0.9,), (1,), 0), confidences, wrong, 0.05) == 1
    assert steps_passed(Plan(2060, (0.99, 0.9), (1, 2), 0), confidences, wrong, 0.05) == 0


def test_a_plan_counts_the_fields_that_reach_each_threshold(confidences):
    plan = plan_for(confidences, 0.01)
    assert list(plan.thresholds) == sorted(set(plan.thresholds), reverse=True)
    assert plan.fields == tuple((confidences >= t).sum() for t in plan.thresholds)
    assert plan.size > least_sample(0.01)
    assert plan_for(confidences[:50], 0.01, 400).size == 50


@pytest.mark.parametrize(("too_sure", "unforeseen"), [(1, 0), (2, 0.004), (0, 0.0205)])
def test_the_bound_fails_in_at_most_one_draw_of_twenty(confidences, too_sure, unforeseen):
    """Of an honest reader, one that is too sure, and one just past the bound at every threshold."""
    risks = (too_sure * (1 - confidences) + unforeseen).clip(0, 1)
    plan, rng = plan_for(confidences, 0.02), np.random.default_rng(1)
    errors = [risks[confidences >= threshold].mean() for threshold in plan.thresholds]
    frame, proven = np.flatnonzero(confidences >= plan.thresholds[-1]), []
    for _ in range(1000):
        drawn = rng.choice(frame, plan.size)
        wrong = rng.random(plan.size) < risks[drawn]
        if passed := steps_passed(plan, confidences[drawn], wrong, 0.02):
            proven.append(errors[passed - 1])
    assert sum(error > 0.02 for error in proven) <= 50
    assert len(proven) > 600 or unforeseen > 0.02
