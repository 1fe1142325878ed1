"""What the layout knows, as prior odds on a field's readings.

The chance that a field holds a number at all is never moved: only which number it is.
"""

from collections.abc import Mapping
from dataclasses import replace

from tallyhand.pipeline.base import Candidate, Reading
from tallyhand.pipeline.layout import Expected

from .rules import broken_rule, has_rules, may_begin

CLEARLY_WRITTEN = 0.9
"""A reading this sure by its ink alone is never exchanged for another."""
BREAKING_ODDS = 0.03
"""Of a given text that breaks a rule, against one that keeps it. Enumerators made mistakes."""
UNLISTED_ODDS = 0.3
"""Of the readings that nobody listed, most of which break any rule."""
_MOST_CANDIDATES = 8


def steer(reading: Reading, expected: Expected) -> Reading:
    """The reading with the odds of the field's rules, and with texts that keep them sought."""
    if not has_rules(expected) or not reading.holds_a_number:
        return reading
    keeping = [c for c in reading.candidates if broken_rule(c.text, expected) is None]
    if reading.search is not None and not (keeping and keeping[0].confidence > 0.5):
        reading = _with_found(reading, reading.search(may_begin(expected)), expected)
    odds = {
        c.text: BREAKING_ODDS if broken_rule(c.text, expected) else 1 for c in reading.candidates
    }
    return reweighed(reading, odds, UNLISTED_ODDS, clear_text(reading))


def clear_text(reading: Reading) -> str | None:
    """The text that nothing may exchange, if there is one."""
    if reading.clear is not None:
        return reading.clear or None
    best = reading.candidates[:1]
    return best[0].text if best and best[0].confidence >= CLEARLY_WRITTEN else None


def unlisted(reading: Reading) -> float:
    """The chance of a text that is not among the candidates."""
    listed = sum(candidate.confidence for candidate in reading.candidates)
    return max(1 - listed - reading.blank - reading.no_number, 0)


def reweighed(
    reading: Reading, odds: Mapping[str, float], unlisted_odds: float, first: str | None
) -> Reading:
    """Bayes's rule among the numbers. The text `first`, if any, stays in front."""
    rest, weights = (
        unlisted(reading),
        {c.text: c.confidence * odds[c.text] for c in reading.candidates},
    )
    total = sum(weights.values()) + rest * max(unlisted_odds, 0)
    scale = (rest + sum(c.confidence for c in reading.candidates)) / max(total, 1e-300)
    order = sorted(weights, key=lambda text: (text != first, -weights[text]))[:_MOST_CANDIDATES]
    return replace(reading, candidates=tuple(Candidate(t, weights[t] * scale) for t in order))


def _with_found(reading: Reading, found: Mapping[str, float], expected: Expected) -> Reading:
    """What the steered search adds comes out of the chance that was left unlisted."""
    known = {candidate.text for candidate in reading.candidates}
    new = {t: p for t, p in found.items() if t not in known and not broken_rule(t, expected)}
    scale = min(1, unlisted(reading) / 2 / max(sum(new.values()), 1e-300))
    added = (Candidate(text, chance * scale) for text, chance in new.items())
    return replace(reading, candidates=(*reading.candidates, *added))
