from collections import defaultdict
from itertools import groupby, product

import numpy as np
import pytest

from tallyhand.kernels.ctc import best_words, make_trie, sequence_chances


def by_every_path(frames):
    found = defaultdict(float)
    for path in product(range(frames.shape[1]), repeat=len(frames)):
        word = bytes(label for label, _ in groupby(path) if label)
        found[word] += frames[np.arange(len(frames)), path].prod()
    return found


@pytest.mark.parametrize("seed", range(8))
def test_words_get_the_sum_over_all_their_alignments(seed):
    rng = np.random.default_rng(seed)
    frames = rng.dirichlet(np.ones(4), 5)
    exact = by_every_path(frames)
    words = sorted({bytes(rng.integers(1, 4, rng.integers(1, 8)).tolist()) for _ in range(40)})
    assert sequence_chances(frames, [b"", *words]) == pytest.approx(
        [exact[w] for w in (b"", *words)]
    )
    found = best_words(frames, make_trie(words), 4)
    assert [words[place] for place, _ in found] == sorted(words, key=lambda w: -exact[w])[:4]
    assert [chance for _, chance in found] == pytest.approx([exact[words[p]] for p, _ in found])


def test_the_best_word_is_found_however_badly_it_fits():
    frames = np.full((3, 4), 1e-6)
    frames[:, 0] = 1
    ((place, chance),) = best_words(frames, make_trie([b"\1\2\3", b"\1\2\3\1"]), 5)
    assert place == 0 and chance == pytest.approx(1e-18, rel=1e-3, abs=0)


def test_an_empty_list_has_no_best_word():
    assert best_words(np.full((3, 4), 0.25), make_trie([]), 5) == []
