"""Joining the reader's opinion of a number with that of the archive's own network."""

from dataclasses import replace

from tallyhand.pipeline.base import Candidate, Reading
from tallyhand.pipeline.readers.network import ranked, sense

# On training rows, more had a hand's own quirks accepted, and a product of the two far more so.
_OWN_SHARE = 0.6


def pooled(reading: Reading, own: Reading) -> Reading:
    """Their mean, so that what the own network has merely learnt by heart cannot become sure."""
    number, own_number = (1 - each.blank - each.no_number for each in (reading, own))
    chances = {c.text: (1 - _OWN_SHARE * own_number) * c.confidence for c in reading.candidates}
    spellings = {sense(text): text for text in chances}
    for candidate in own.candidates:
        text = spellings.get(sense(candidate.text), candidate.text)
        chances[text] = chances.get(text, 0) + _OWN_SHARE * number * candidate.confidence
    return replace(reading, candidates=tuple(Candidate(*item) for item in ranked(chances).items()))


def with_first(reading: Reading, clear: str | None) -> Reading:
    """With the `clear` text in front, however unlikely it has become, and marked to stay there."""
    ordered = sorted(reading.candidates, key=lambda candidate: candidate.text != clear)
    return replace(reading, candidates=tuple(ordered), clear=clear or "")
