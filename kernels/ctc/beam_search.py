"""Prefix beam search over a CTC network's output (Graves and Jaitly, 2014)."""

from collections.abc import Callable

import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask, jit

_LEAST_STEERED = 1e-6
_LEAST_SHARE = 1e-7  # of the best prefix's chance


def best_sequences(
    probabilities: Floats, beam: int = 8, least: float = 1e-4
) -> list[tuple[list[int], float]]:
    """The likeliest label sequences of (frames, labels), each summed over its alignments.

    Label 0 is the CTC blank. A label under `least` in a frame starts nothing there.
    """
    return _listed(*_search(np.ascontiguousarray(probabilities, np.float32), beam, least))


def steered_sequences(
    probabilities: Floats, next_labels: Callable[[tuple[int, ...]], Mask], beam: int = 8
) -> list[tuple[list[int], float]]:
    """As `best_sequences`, with the beam spent only on the labels that may follow a prefix."""
    state = _empty(len(probabilities))
    for p in np.ascontiguousarray(probabilities, np.float32):
        allowed = np.zeros((beam, len(p)), np.bool_)
        for i, (row, length) in enumerate(zip(state[0].tolist(), state[1].tolist(), strict=True)):
            allowed[i] = next_labels(tuple(row[:length]))
        state = _step(p, *state, allowed, beam, _LEAST_STEERED)
    return _listed(*state)


def _listed(
    labels: Ints, lengths: Ints, closed: Floats, open_: Floats
) -> list[tuple[list[int], float]]:
    rows = zip(labels.tolist(), lengths.tolist(), (closed + open_).tolist(), strict=True)
    return [(row[:length], total) for row, length, total in rows if total > 0]


@jit
def _search(probabilities: Floats, beam: int, least: float) -> tuple[Ints, Ints, Floats, Floats]:
    labels, lengths, closed, open_ = _empty(len(probabilities))
    allowed = np.ones((beam, probabilities.shape[1]), np.bool_)
    for t in range(len(probabilities)):
        labels, lengths, closed, open_ = _step(
            probabilities[t], labels, lengths, closed, open_, allowed, beam, least
        )
    return labels, lengths, closed, open_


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
    # Plain loops, since numba takes many seconds to compile sorting and indexing by arrays.
    totals = now_open.copy()
    for i in range(count):
        totals[i, 0] += (closed[i] + open_[i]) * p[0]
    new_labels, new_lengths = np.zeros((beam, labels.shape[1]), np.int8), np.zeros(beam, np.int64)
    new_closed, new_open = np.zeros(beam), np.zeros(beam)
    kept, floor = 0, 0.0
    while kept < beam:
        parent, added, best = -1, 0, floor
        for i in range(count):
            for c in range(label_count):
                if totals[i, c] > best:
                    parent, added, best = i, c, totals[i, c]
        if parent < 0:
            break
        floor, totals[parent, added] = max(floor, _LEAST_SHARE * best), 0
        for k in range(lengths[parent]):
            new_labels[kept, k] = labels[parent, k]
        new_labels[kept, lengths[parent]] = added
        new_lengths[kept] = lengths[parent] + (added > 0)
        new_closed[kept] = 0.0 if added else (closed[parent] + open_[parent]) * p[0]
        new_open[kept] = now_open[parent, added]
        kept += 1
    return new_labels[:kept], new_lengths[:kept], new_closed[:kept], new_open[:kept]


@jit
def _starts_with(sequence: Ints, prefix: Ints, length: int) -> bool:
    for k in range(length):  # noqa: SIM110 - numba has no generator expressions
        if sequence[k] != prefix[k]:
            return False
    return True
