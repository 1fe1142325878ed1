"""A list of words, compiled for matching without regard to case, accents, stops or spaces."""

import string
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from tallyhand.kernels.base import Floats
from tallyhand.kernels.ctc import best_words, make_trie, sequence_chances

from .alphabet import DITTO, TICK, folding, plain

_KEY_SYMBOLS = string.ascii_lowercase + string.digits + DITTO + TICK + "&"
_TO_LABELS = dict.fromkeys(range(128)) | {
    ord(symbol): label for label, symbol in enumerate(_KEY_SYMBOLS, 1)
}
TO_KEYS = folding(_KEY_SYMBOLS, str.lower)
"""From the recogniser's frames to frames of the labels that keys are made of."""


def key_of(text: str) -> bytes:
    """What is left of a text for matching, as labels. A lone `/` is a tick."""
    bare = TICK if text.strip() == "/" else text if text.isascii() else plain(text)
    return bare.lower().translate(_TO_LABELS).encode()


class Lexicon:
    """The spellings that a field may hold. One with no Latin letter or digit never matches."""

    def __init__(self, spellings: Sequence[str]) -> None:
        by_key: dict[bytes, list[str]] = defaultdict(list)
        for spelling in dict.fromkeys(spellings):
            if key := key_of(spelling):
                by_key[key].append(spelling)
        self.spellings = dict(by_key)
        """By key. Those of one key cannot be told apart."""
        self._keys = sorted(by_key)
        self._trie = make_trie(self._keys)

    def likeliest(self, key_frames: Floats, most: int, least: float = 0.0) -> list[bytes]:
        """The keys that these frames are likeliest to say, with a chance of `least` or more."""
        return [self._keys[word] for word, _ in best_words(key_frames, self._trie, most, least)]


def path_chance(key_frames: Floats) -> float:
    """Of the key that each frame's likeliest label spells."""
    labels = (label for label, _ in groupby(key_frames.argmax(axis=1).tolist()))
    return sequence_chances(key_frames, [bytes(filter(None, labels))])[0]
