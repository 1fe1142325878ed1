"""Dynamic programming over pieces, for every cutter and classifier (Lu, 5.5.1 and 6.3).

Piece i runs from cut `spans[i, 0]` to the later cut `spans[i, 1]`, and pieces are in the order of
that second cut. `scores[i, label]` is a log probability. The label `silent` writes nothing.
"""

from typing import NamedTuple

import numpy as np

from tallyhand.kernels.base import Floats, Ints, jit

_LABELS_A_PIECE = 3


class Path(NamedTuple):
    """A way through a line: its log score, its pieces from the left, and the label of each."""

    score: float
    pieces: Ints
    labels: Ints


def best_paths(spans: Ints, scores: Floats, cuts: int, silent: int, most: int) -> list[Path]:
    """The best path from the first cut to the last for each of the `most` best texts."""
    choices = np.argsort(-scores, axis=1, kind="stable")[:, :_LABELS_A_PIECE]
    totals, steps = _search(spans, scores, np.ascontiguousarray(choices), cuts, silent, most)
    return [
        Path(float(totals[-1, rank]), *_trace(steps, spans, rank))
        for rank in range(most)
        if totals[-1, rank] > -np.inf
    ]


def align(spans: Ints, scores: Floats, cuts: int, silent: int, text: Ints) -> Path | None:
    """The best path that writes `text`, if any does."""
    totals, steps = _align(spans, scores, cuts, silent, text)
    best = float(totals[-1, -1])
    return Path(best, *_trace(steps, spans, len(text))) if best > -np.inf else None


@jit
def worth_scoring(spans: Ints, best: Floats, cuts: int, tolerance: float, enough: float) -> Ints:
    """The pieces to score next, given each one's best score so far (NaN where it has none).

    They are those that start at the two best-reached cuts. No score is above 0, so a cut that is
    reached worse than the whole line, by more than `tolerance`, starts no piece that matters.
    None does once a whole path scores `enough`.
    """
    reached, waiting = np.full(cuts, -np.inf), np.zeros(cuts, np.bool_)
    reached[0] = 0
    for piece in range(len(spans)):
        start, stop = spans[piece, 0], spans[piece, 1]
        waiting[start] |= np.isnan(best[piece])
        if reached[start] + best[piece] > reached[stop]:
            reached[stop] = reached[start] + best[piece]
    waiting &= (reached > reached[-1] - tolerance) & (reached[-1] < enough)
    candidates = np.flatnonzero(waiting)
    waiting[candidates[np.argsort(-reached[candidates], kind="mergesort")[2:]]] = False
    return np.flatnonzero(waiting[spans[:, 0]])


@jit
def _search(
    spans: Ints, scores: Floats, choices: Ints, cuts: int, silent: int, most: int
) -> tuple[Floats, Ints]:
    totals = np.full((cuts, most), -np.inf)
    totals[0, 0] = 0
    # The last piece, its label, the rank that it continues, and a hash of the text so far.
    steps = np.zeros((cuts, most, 4), np.int64)
    for piece in range(len(spans)):
        start, stop = spans[piece, 0], spans[piece, 1]
        for label in choices[piece]:
            for rank in range(most):
                total = totals[start, rank] + scores[piece, label]
                if total <= totals[stop, -1]:
                    break
                text = steps[start, rank, 3]
                if label != silent:
                    text = (text * 131 + label + 1) % 36028797018963913
                place = most - 1
                for other in range(most):
                    if steps[stop, other, 3] == text and totals[stop, other] > -np.inf:
                        place = other
                if total <= totals[stop, place]:
                    continue
                while place and totals[stop, place - 1] < total:
                    totals[stop, place] = totals[stop, place - 1]
                    for k in range(4):
                        steps[stop, place, k] = steps[stop, place - 1, k]
                    place -= 1
                totals[stop, place] = total
                for k, value in enumerate((piece, label, rank, text)):
                    steps[stop, place, k] = value
    return totals, steps


@jit
def _align(spans: Ints, scores: Floats, cuts: int, silent: int, text: Ints) -> tuple[Floats, Ints]:
    totals = np.full((cuts, len(text) + 1), -np.inf)
    totals[0, 0] = 0
    steps = np.zeros((cuts, len(text) + 1, 4), np.int64)
    for piece in range(len(spans)):
        start, stop = spans[piece, 0], spans[piece, 1]
        for done in range(len(text) + 1):
            for written in range(done, min(done + 1, len(text)) + 1):
                label = silent if written == done else text[done]
                total = totals[start, done] + scores[piece, label]
                if total > totals[stop, written]:
                    totals[stop, written] = total
                    for k, value in enumerate((piece, label, done)):
                        steps[stop, written, k] = value
    return totals, steps


@jit
def _trace(steps: Ints, spans: Ints, state: int) -> tuple[Ints, Ints]:
    cut = place = len(steps) - 1
    pieces, labels = np.empty(cut, np.int64), np.empty(cut, np.int64)
    while cut:
        place -= 1
        pieces[place], labels[place] = steps[cut, state, 0], steps[cut, state, 1]
        cut, state = spans[pieces[place], 0], steps[cut, state, 2]
    return pieces[place:], labels[place:]
