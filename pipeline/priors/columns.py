"""What a column holds, as counts of its values and their beginnings, and the odds that follow.

`27.3` counts for `##.#`, `2#.#`, `27.#` and itself, so a value that was never seen still gains
from its neighbours. A word counts only for its meaning.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from tallyhand.pipeline.base import Reading, digits_of
from tallyhand.pipeline.deciding import reweighed

ColumnName = tuple[str, str]
"""The layout's name, empty where there is none, and the field's."""

# Against the ink's favourite, either way. Under 9, so that no reading of 90% can be overturned,
# and no overturned one can reach 90%. Larger odds also made a hand's own quirks look sure.
_MOST_ODDS = 5.0
_MOST_ODDS_OF_WORDS = 2.0  # the reader already leans to the commonest, and the rare must survive
_SMOOTHING = 30.0  # fields' worth of even counts at each step; chosen on training rows
_CHOICES = 10  # at each step, which a reader takes to be equally likely
_UNLISTED_ODDS = 0.3  # against the listed readings' mean; chosen on training rows
_ROUNDS = 4  # of EM; the counts hardly move after that
_ALL = ""


@dataclass(frozen=True)
class Column:
    """Expected counts, by pattern."""

    counts: Mapping[str, float]
    is_words: bool = False

    def weighed(self, reading: Reading, own: Mapping[str, float] | None = None) -> Reading:
        """By Bayes's rule. Of a word, the candidates are meanings.

        `own` is the field's share in the counts, which is left out. Where that is not known, as
        in a run, a whole field is left out of every count: no field may vouch for itself.
        """
        listed = sum(candidate.confidence for candidate in reading.candidates)
        if not listed:
            return reading
        most = _MOST_ODDS_OF_WORDS if self.is_words else _MOST_ODDS
        raw = {c.text: self._likelihood(c.text, own) for c in reading.candidates}
        favourite = raw[reading.candidates[0].text]
        odds = {text: min(max(each / favourite, 1 / most), most) for text, each in raw.items()}
        mean = sum(c.confidence * odds[c.text] for c in reading.candidates) / listed
        # The chance that a word is not in the list at all is none of the column's business.
        unlisted = mean if self.is_words else max(_UNLISTED_ODDS * mean, 1 / most)
        return reweighed(reading, odds, unlisted, None)

    def usual_spellings(self) -> dict[str, str]:
        """By its digits, the commonest way in which a number is written here."""
        whole = (text for text in self.counts if text and "#" not in text)
        return {digits_of(text): text for text in sorted(whole, key=self.counts.__getitem__)}

    def _likelihood(self, text: str, own: Mapping[str, float] | None) -> float:
        counts = (
            max(self.counts.get(pattern, 0) - (1 if own is None else own.get(pattern, 0)), 0)
            for pattern in _patterns(text, self.is_words)
        )
        likelihood = 1.0
        for wider, narrower in pairwise(counts):
            likelihood *= (_CHOICES * narrower + _SMOOTHING) / (wider + _SMOOTHING)
        return likelihood


def fit_column(readings: Sequence[Reading], is_words: bool = False) -> Column:
    """By EM, from the readings alone, with each field left out of its own prior."""
    shares = [_shares(reading, is_words) for reading in readings]
    for _ in range(_ROUNDS):
        column = _summed(shares, is_words)
        weighed = map(column.weighed, readings, shares)
        shares = [_shares(reading, is_words) for reading in weighed]
    counts = _summed(shares, is_words).counts
    # A run leaves a whole field out, so a count of one says nothing.
    return Column({key: round(n, 2) for key, n in sorted(counts.items()) if n > 1}, is_words)


def _summed(shares: Sequence[Mapping[str, float]], is_words: bool) -> Column:
    counts: Counter[str] = Counter()
    for share in shares:
        counts.update(share)
    return Column(counts, is_words)


def _shares(reading: Reading, is_words: bool) -> dict[str, float]:
    shares: dict[str, float] = {}
    for candidate in reading.candidates:
        for pattern in _patterns(candidate.text, is_words):
            shares[pattern] = shares.get(pattern, 0) + candidate.confidence
    return shares


@lru_cache(maxsize=50_000)
def _patterns(text: str, is_words: bool) -> tuple[str, ...]:
    """From the widest that the text fits to the narrowest."""
    if is_words:
        return _ALL, text
    text = text.replace(",", ".")
    shape = re.sub(r"\d", "#", text)
    ends = (end for end, char in enumerate(text, 1) if char.isdecimal())
    return _ALL, shape, *(text[:end] + shape[end:] for end in ends)
