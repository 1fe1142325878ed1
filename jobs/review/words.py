"""Type-ahead: the entries of a vocabulary that begin as a reviewer has typed."""

from bisect import bisect_left
from functools import lru_cache

from tallyhand.pipeline.layout import Expected, Vocabulary, plain_word

_SHOWN = 8
_MOST_RANKED = 2000  # of the spellings that begin so, which keeps a list of millions quick


def completions(start: str, expected: Expected) -> list[dict]:
    """Each meaning once, with the `text` to enter for it: exact ones, then in the list's order."""
    words = Vocabulary(dict.fromkeys(expected.meanings, ())) if expected.kind == "tick" else None
    if not (words := words or expected.words) or not (start := plain_word(start)):
        return []
    index = _index(words)
    first = bisect_left(index, (start,))
    found = [each for each in index[first : first + _MOST_RANKED] if each[0].startswith(start)]
    texts: dict[str, str] = {}
    for _, _, spelling, meaning in sorted(found, key=lambda each: (each[0] != start, each[1])):
        texts.setdefault(meaning, spelling if words.meaning_of(spelling) == meaning else meaning)
    return [{"text": text, "meaning": meaning} for meaning, text in [*texts.items()][:_SHOWN]]


@lru_cache(maxsize=32)
def _index(words: Vocabulary) -> list[tuple[str, int, str, str]]:
    pairs = ((spelling, meaning) for meaning, own in words.entries.items() for spelling in own)
    return sorted((plain_word(pair[0]), place, *pair) for place, pair in enumerate(pairs))
