"""The texts that a field's frames may spell: freely, and with help from a list of words."""

import string
from itertools import groupby, pairwise

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.ctc import best_sequences, sequence_chances

from .alphabet import DITTO, TICK, decode, encode, folding
from .lexicon import TO_KEYS, Lexicon, key_of, path_chance

DITTO_KEYS = [*map(key_of, (DITTO, 2 * DITTO, 3 * DITTO, "do", "ditto", "id", "idem"))]
_SYMBOLS = string.ascii_lowercase + string.digits + DITTO + TICK + "&'-/ "
_TO_SMALL_LETTERS = folding(_SYMBOLS, str.lower)
_SPACE = encode(" ")[0]
_BEAM, _LEAST_LETTER = 8, 1e-3
_FROM_LIST = 3  # for each word
_WORTH_OFFERING = 1e-5  # of the free reading's chance: being in the list cannot make up for less


def with_dash_as_ditto(frames: Floats) -> Floats:
    """A dash before the first letter stands for the surname above."""
    written = np.isin(frames.argmax(axis=1), encode(string.ascii_letters + string.digits))
    before, (dash, ditto), moved = written.cumsum() == 0, encode("-" + DITTO), frames.copy()
    moved[before, ditto] += moved[before, dash]
    moved[before, dash] = 0
    return moved


def free_spellings(frames: Floats, beam: int = _BEAM) -> dict[bytes, str]:
    """By key, the likeliest first. Each word takes its capital from the likeliest labels."""
    seen = decode([label for label, _ in groupby(frames.argmax(axis=1).tolist()) if label])
    small = [word[0].islower() for word in seen.split()]
    found: dict[bytes, str] = {}
    for labels, _ in best_sequences(frames @ _TO_SMALL_LETTERS, beam, _LEAST_LETTER):
        words = (
            "".join(_SYMBOLS[label - 1] for label in labels).replace(DITTO, f" {DITTO} ").split()
        )
        text = _joined(
            [w if small[n : n + 1] == [True] else w.capitalize() for n, w in enumerate(words)]
        )
        if key := key_of(text):
            found.setdefault(key, text)
    return found


def helped_spellings(frames: Floats, lexicon: Lexicon) -> dict[bytes, str]:
    """By key: the list's likeliest entries, and readings with some words taken from the list."""
    keys = frames @ TO_KEYS
    found = _from_list(keys, lexicon)
    gaps = np.flatnonzero(frames.argmax(axis=1) == _SPACE).tolist()
    if not gaps:
        return found
    phrases: list[tuple[list[str], float]] = [([], 1.0)]
    for start, stop in pairwise([0, *gaps, len(frames)]):
        if options := _word_options(frames[start:stop], keys[start:stop], lexicon):
            longer = [([*words, w], p * q) for words, p in phrases for w, q in options]
            phrases = sorted(longer, key=lambda phrase: -phrase[1])[: 2 * _BEAM]
    texts = [_joined(words) for words, _ in phrases if words]
    return {key_of(text): text for text in texts} | found


def _from_list(keys: Floats, lexicon: Lexicon) -> dict[bytes, str]:
    found = lexicon.likeliest(keys, _FROM_LIST, _WORTH_OFFERING * path_chance(keys))
    return {key: lexicon.spellings[key][0] for key in found}


def _word_options(frames: Floats, keys: Floats, lexicon: Lexicon) -> list[tuple[str, float]]:
    if not keys.argmax(axis=1).any():
        return []
    options = dict([*free_spellings(frames).items()][:1])
    if any(len(key) > 1 for key in options):  # an initial or a ditto is no word
        options |= _from_list(keys, lexicon)
    return list(zip(options.values(), sequence_chances(keys, list(options)), strict=True))


def _joined(words: list[str]) -> str:
    """A row of dittos is one."""
    kept = [word for before, word in pairwise(["", *words]) if not before == word == DITTO]
    return " ".join(kept).strip("- ").replace(TICK, "/")
