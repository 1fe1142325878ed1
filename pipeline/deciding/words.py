"""From spellings and ticks to meanings. A reading's candidates are then meanings, not texts."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tallyhand.pipeline.base import DITTO, Candidate, Reading
from tallyhand.pipeline.layout import Expected, Vocabulary

_LEAST_KEPT = 1e-5  # below this a meaning only slows the checks
# Odds of a second tick in a group. Far more often one long stroke has run into the next column.
_SECOND_TICK = 0.05
# A scrawl of a listed word looks unlisted too. At lower odds the list's best is the better offer,
# and is far from being accepted.
_UNLISTED_ODDS = 4
_MARK_IS_A_DITTO = 0.8  # of a blank's chance: enough to be offered, and too little to be accepted


def by_meaning(reading: Reading, words: Vocabulary) -> tuple[Reading, dict[str, str]]:
    """The reading with each meaning's spellings added up, and each meaning's likeliest spelling."""
    chances: dict[str, float] = defaultdict(float)
    spellings: dict[str, str] = {}
    for candidate in reading.candidates:
        meanings = words.meanings_of(candidate.text)
        for meaning in meanings:
            chances[meaning] += candidate.confidence / len(meanings)
            spellings.setdefault(meaning, candidate.text)
    return replace(reading, candidates=ranked(chances)), spellings


def without_ditto(reading: Reading, is_marked: bool) -> Reading:
    """A word reader's opinion in the form of a number reader's.

    A ditto is then the only ink that is no text, and an unknown word is an unlisted one.
    """
    ditto = sum(c.confidence for c in reading.candidates if c.text == DITTO)
    if is_marked:
        moved = _MARK_IS_A_DITTO * reading.blank
        reading, ditto = replace(reading, blank=reading.blank - moved), ditto + moved
    words = tuple(candidate for candidate in reading.candidates if candidate.text != DITTO)
    return replace(reading, candidates=words, ditto=ditto, no_number=ditto)


def unlisted_word(reading: Reading) -> Candidate | None:
    """The free reading, where the word is clearly none of the list's."""
    best = reading.candidates[0].confidence if reading.candidates else 0
    return (
        reading.free if reading.free and reading.free.confidence > _UNLISTED_ODDS * best else None
    )


def join_ticks(boxes: Sequence[Reading], expected: Expected) -> Reading:
    """One reading from those of a tick column, or of a group. Any mark at all is a tick."""
    blanks = [box.blank for box in boxes]
    alone = [
        (1 - blank) * math.prod(blanks[:place] + blanks[place + 1 :])
        for place, blank in enumerate(blanks)
    ]
    none = math.prod(blanks)
    several = _SECOND_TICK * max(1 - none - sum(alone), 0)
    total = max(none + sum(alone) + several, 1e-300)
    chances = {meaning: p / total for meaning, p in zip(expected.meanings, alone, strict=True)}
    doubt = "has several ticks" if several / total > 0.5 else None
    return Reading(ranked(chances), none / total, doubt=doubt)


def ranked(chances: Mapping[str, float]) -> tuple[Candidate, ...]:
    """The likeliest first, and that one however unlikely."""
    ordered = sorted(chances.items(), key=lambda item: -item[1])
    return tuple(
        Candidate(*item) for n, item in enumerate(ordered) if not n or item[1] > _LEAST_KEPT
    )
