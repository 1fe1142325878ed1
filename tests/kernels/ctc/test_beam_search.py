import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.ctc import best_sequences, steered_sequences


def by_every_path(probabilities):
    totals = Counter()
    frames, labels = probabilities.shape
    for path in itertools.product(range(labels), repeat=frames):
        sequence = tuple(label for label, _ in itertools.groupby(path) if label)
        totals[sequence] += probabilities[range(frames), path].prod()
    return totals


def random_frames(seed, frames, labels):
    return np.random.default_rng(seed).dirichlet(np.full(labels, 0.7), frames)


@given(st.integers(0, 999), st.integers(1, 5), st.integers(2, 4))
def test_a_wide_beam_sums_every_path(seed, frames, labels):
    probabilities = random_frames(seed, frames, labels)
    found = {tuple(s): p for s, p in best_sequences(probabilities, beam=500, least=0.0)}
    for sequence, probability in by_every_path(probabilities).items():
        assert found.get(sequence, 0) == pytest.approx(probability, abs=1e-5)


@given(st.integers(0, 999))
def test_a_narrow_beam_is_ranked_and_never_overstates(seed):
    probabilities = random_frames(seed, 5, 4)
    exact, found = by_every_path(probabilities), best_sequences(probabilities, beam=3)
    chances = [probability for _, probability in found]
    assert chances == sorted(chances, reverse=True)
    assert len({tuple(sequence) for sequence, _ in found}) == 3
    assert all(p <= exact[tuple(sequence)] + 1e-6 for sequence, p in found)


def test_only_a_blank_parts_a_doubled_label():
    assert best_sequences(np.eye(3)[[1, 1, 0, 1, 2, 2]]) == [([1, 1, 2], 1.0)]


def test_no_frames_is_the_empty_sequence():
    assert best_sequences(np.zeros((0, 3))) == [([], 1.0)]


@given(st.integers(0, 999))
def test_a_steered_beam_finds_exactly_what_is_allowed(seed):
    probabilities, wanted = random_frames(seed, 5, 4), (3, 3, 1)

    def next_labels(start):
        return [(*start, label) == wanted[: len(start) + 1] for label in range(4)]

    found = steered_sequences(probabilities, next_labels, beam=4)
    exact = by_every_path(probabilities)
    for sequence, probability in found:
        assert tuple(sequence) == wanted[: len(sequence)]
        assert probability == pytest.approx(exact[tuple(sequence)], abs=1e-5)
    assert list(wanted) in [sequence for sequence, _ in found]
