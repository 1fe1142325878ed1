"""The exact CTC probability of every likely word of a list, by a walk through its trie."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tallyhand.kernels.base import Floats, Ints, jit

# The walk is repeated with lower floors until the best word stands well above the floor.
_FLOORS = (1e-6, 1e-10, 1e-15, 1e-22)
_CLEAR_OF_FLOOR = 1e4


class Trie(NamedTuple):
    """Nodes in depth-first order, without the root."""

    labels: Ints
    depths: Ints
    after: Ints
    """The first node that is not below this one."""
    words: Ints
    """Which word ends here, or -1."""


def make_trie(words: Sequence[bytes]) -> Trie:
    """Of words whose bytes are labels. They must be sorted, distinct and not empty."""
    ends = np.cumsum([0, *map(len, words)], dtype=np.int64)
    return Trie(*_nodes(np.frombuffer(b"".join(words), np.uint8).copy(), ends))


def best_words(
    probabilities: Floats, trie: Trie, most: int, least: float = 0.0
) -> list[tuple[int, float]]:
    """The likeliest words for (frames, labels), as their places in the list and probabilities.

    Label 0 is the CTC blank. Words that are 10,000 times less likely than the best may be missed,
    and so are those under `least`.
    """
    by_label = np.ascontiguousarray(probabilities.T, np.float64)
    for floor in _FLOORS:
        words, chances = _walk(by_label, *trie, max(floor, least))
        if least >= floor or max(chances, default=0) >= _CLEAR_OF_FLOOR * floor:
            break
    return sorted(zip(words, chances, strict=True), key=lambda found: -found[1])[:most]


def sequence_chances(probabilities: Floats, sequences: Sequence[bytes]) -> list[float]:
    """The probability of each sequence of labels, summed over its alignments."""
    by_label = np.ascontiguousarray(probabilities.T, np.float64)
    return _chances(by_label, np.frombuffer(b"\0".join([*sequences, b""]), np.uint8))


@jit
def _nodes(letters: Ints, ends: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    labels, depths = np.zeros(len(letters), np.uint8), np.zeros(len(letters), np.int32)
    after, words = np.zeros(len(letters), np.int32), np.zeros(len(letters), np.int32)
    path, depth, count = np.zeros(len(letters), np.int32), 0, 0
    for word in range(len(ends) - 1):
        own, shared = letters[ends[word] : ends[word + 1]], 0
        while shared < min(depth, len(own)) and labels[path[shared]] == own[shared]:
            shared += 1
        for level in range(shared, depth):
            after[path[level]] = count
        for level in range(shared, len(own)):
            labels[count], depths[count], path[level] = own[level], level + 1, count
            words[count] = -1
            count += 1
        words[count - 1], depth = word, len(own)
    for level in range(depth):
        after[path[level]] = count
    return labels[:count], depths[:count], after[:count], words[:count]


@jit
def _walk(
    p: Floats, labels: Ints, depths: Ints, after: Ints, words: Ints, floor: float
) -> tuple[list[int], list[float]]:
    frames = p.shape[1]
    closed, open_ = _start(p, frames + 1)
    path = np.zeros(frames + 2, np.uint8)
    found, chances, node = [], [], 0
    while node < len(labels):
        depth = depths[node] + 0  # 64 bits wide, so that `_extend` is compiled once
        path[depth] = labels[node]
        # No word is likelier than its beginning.
        if _extend(p, closed, open_, depth, path[depth], path[depth] == path[depth - 1]) < floor:
            node = after[node]
            continue
        chance = closed[depth, frames] + open_[depth, frames]
        if words[node] >= 0 and chance >= floor:
            found.append(words[node])
            chances.append(chance)
        node += 1
    return found, chances


@jit
def _chances(p: Floats, labels: Ints) -> list[float]:
    """Of sequences that each end in a 0."""
    closed, open_ = _start(p, p.shape[1] + 1)
    found, depth = [], 0
    for n in range(len(labels)):
        if labels[n]:
            depth = min(depth + 1, len(closed) - 1)  # with more labels than frames, the chance is 0
            _extend(p, closed, open_, depth, labels[n], depth > 1 and labels[n] == labels[n - 1])
        else:
            found.append(closed[depth, -1] + open_[depth, -1])
            depth = 0
    return found


@jit
def _start(p: Floats, longest: int) -> tuple[Floats, Floats]:
    """By a prefix's length and the frames gone by: its chances of ending in a blank, and not."""
    closed = np.zeros((longest + 1, p.shape[1] + 1))
    closed[0, 0] = 1
    for t in range(p.shape[1]):
        closed[0, t + 1] = closed[0, t] * p[0, t]
    return closed, np.zeros(closed.shape)


@jit
def _extend(
    p: Floats, closed: Floats, open_: Floats, depth: int, label: int, repeats: bool
) -> float:
    """Fill row `depth` from the one above, and return the chance that a text begins so."""
    begins = 0.0
    for t in range(p.shape[1]):
        entering = closed[depth - 1, t] + (0.0 if repeats else open_[depth - 1, t])
        begins += entering * p[label, t]
        open_[depth, t + 1] = (open_[depth, t] + entering) * p[label, t]
        closed[depth, t + 1] = (closed[depth, t] + open_[depth, t]) * p[0, t]
    return begins
