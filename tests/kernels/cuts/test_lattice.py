import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.cuts import align, best_paths, worth_scoring

CUTS, SILENT = 6, 2
seeds = st.integers(0, 10**6)


def lattice(seed):
    rng = np.random.default_rng(seed)
    spans = np.array(
        [(i, j) for j in range(CUTS) for i in range(j) if j == i + 1 or rng.random() < 0.5]
    )
    return spans, np.log(rng.random((len(spans), 3)) ** 3)


def every_text(spans, scores, cut=0):
    if cut == CUTS - 1:
        return {(): 0.0}
    best = {}
    for (_, stop), row in zip(spans[spans[:, 0] == cut], scores[spans[:, 0] == cut], strict=True):
        for rest, total in every_text(spans, scores, stop).items():
            for label, score in enumerate(row):
                text = rest if label == SILENT else (label, *rest)
                best[text] = max(best.get(text, -np.inf), total + score)
    return best


def check(path, spans, scores):
    cuts = spans[path.pieces]
    assert [*cuts[:, 0], CUTS - 1] == [0, *cuts[:, 1]]
    assert scores[path.pieces, path.labels].sum() == pytest.approx(path.score)
    return tuple(path.labels[path.labels != SILENT]), pytest.approx(path.score)


@given(seeds)
def test_the_search_finds_the_best_texts_of_all(seed):
    spans, scores = lattice(seed)
    expected = sorted(every_text(spans, scores).items(), key=lambda item: -item[1])[:5]
    assert [check(p, spans, scores) for p in best_paths(spans, scores, CUTS, SILENT, 5)] == expected


@given(seeds, st.lists(st.integers(0, 1), max_size=7))
def test_alignment_finds_the_best_path_of_a_text(seed, text):
    spans, scores = lattice(seed)
    path = align(spans, scores, CUTS, SILENT, np.array(text, int))
    best = every_text(spans, scores).get(tuple(text))
    assert path is None if best is None else check(path, spans, scores) == (tuple(text), best)


@given(seeds)
def test_scoring_only_likely_pieces_loses_no_best_path(seed):
    spans, scores = lattice(seed)
    known = np.full(len(spans), np.nan)
    while len(wanted := worth_scoring(spans, known, CUTS, 0.0, 0.0)):
        known[wanted] = scores[wanted].max(axis=1)
    done = ~np.isnan(known)
    (path,) = best_paths(spans[done], scores[done], CUTS, SILENT, 1)
    assert path.score == pytest.approx(max(every_text(spans, scores).values()))


def test_a_lattice_with_a_break_has_no_path():
    assert best_paths(np.array([[0, 1], [2, 3]]), np.zeros((2, 3)), 4, SILENT, 5) == []
