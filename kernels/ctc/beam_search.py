"""Prefix beam search over a CTC network's output (Graves and Jaitly, 2014)."""

from collections.abc import Callable

import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask, jit

_LEAST_STEERED = 1e-6


def best_sequences(
    probabilities: Floats, beam: int = 8, least: float = 1e-4
) -> list[tuple[list[int], float]]:
    """The likeliest label sequences of (frames, labels), each summed over its alignments.

    Label 0 is the CTC blank. A label under `least` in a frame starts nothing there.
    """
    return _listed(*_search(np.ascontiguousarray(probabilities, np.float32), beam, least))


def steered_sequences(
    probabilities: Floats, may_begin: Callable[[tuple[int, ...]], bool], beam: int = 8
) -> list[tuple[list[int], float]]:
    """As `best_sequences`, with the beam spent only on what `may_begin` allows."""
    state = _empty(len(probabilities))
    for p in np.ascontiguousarray(probabilities, np.float32):
        allowed = np.zeros((beam, len(p)), np.bool_)
        for i, (row, length) in enumerate(zip(state[0].tolist(), state[1].tolist(), strict=True)):
            for label in np.flatnonzero(p[1:] >= _LEAST_STEERED).tolist():
                allowed[i, label + 1] = may_begin((*row[:length], label + 1))
        state = _step(p, *state, allowed, beam, _LEAST_STEERED)
    return _listed(state[0], state[1], state[2] + state[3])


def _listed(labels: Ints, lengths: Ints, totals: Floats) -> list[tuple[list[int], float]]:
    rows = zip(labels.tolist(), lengths.tolist(), totals.tolist(), strict=True)
    return [(row[:length], total) for row, length, total in rows if total > 0]


@jit
def _search(probabilities: Floats, beam: int, least: float) -> tuple[Ints, Ints, Floats]:
    labels, lengths, closed, open_ = _empty(len(probabilities))
    allowed = np.ones((beam, probabilities.shape[1]), np.bool_)
    for p in probabilities:
        labels, lengths, closed, open_ = _step(
            p, labels, lengths, closed, open_, allowed, beam, least
        )
    return labels, lengths, closed + open_


@jit
def _empty(frames: int) -> tuple[Ints, Ints, Floats, Floats]:
    """Prefixes, their lengths, and their chances of ending in a blank and in their last label."""
    return np.zeros((1, frames + 1), np.int8), np.zeros(1, np.int64), np.ones(1), np.zeros(1)


@jit
def _step(
    p: Floats,
    labels: Ints,
    lengths: Ints,
    closed: Floats,
    open_: Floats,
    allowed: Mask,
    beam: int,
    least: float,
) -> tuple[Ints, Ints, Floats, Floats]:
    count, label_count = len(lengths), len(p)
    # Column 0 is the prefix as it stands; column c is the prefix with label c added.
    now_open = np.zeros((count, label_count))
    now_closed = (closed + open_) * p[0]
    for i in range(count):
        last = labels[i, lengths[i] - 1] if lengths[i] else 0
        now_open[i, 0] = open_[i] * p[last]
        for c in range(1, label_count):
            if p[c] >= least and allowed[i, c]:
                now_open[i, c] = (closed[i] + (open_[i] if c != last else 0.0)) * p[c]
    for i in range(count):
        for j in range(count):
            if lengths[j] == lengths[i] + 1 and _starts_with(labels[j], labels[i], lengths[i]):
                added = labels[j, lengths[i]]
                now_open[j, 0] += now_open[i, added]
                now_open[i, added] = 0
    totals = now_open.copy()
    totals[:, 0] += now_closed
    flat = totals.ravel()
    alive = np.flatnonzero(flat > 1e-7 * flat.max())
    kept = alive[np.argsort(-flat[alive], kind="mergesort")[:beam]]
    parents, additions = kept // label_count, kept % label_count
    labels, lengths = labels[parents], lengths[parents]
    closed, open_ = now_closed[parents] * (additions == 0), now_open.ravel()[kept]
    for k in range(len(kept)):
        if additions[k]:
            labels[k, lengths[k]] = additions[k]
            lengths[k] += 1
    return labels, lengths, closed, open_


@jit
def _starts_with(sequence: Ints, prefix: Ints, length: int) -> bool:
    for k in range(length):  # noqa: SIM110 - numba has no generator expressions
        if sequence[k] != prefix[k]:
            return False
    return True
