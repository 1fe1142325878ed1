"""Checks between a page's fields: choosing among their alternatives, and naming what fails."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from tallyhand.pipeline.base import Reading, value_of
from tallyhand.pipeline.layout import Check, Layout, Number, Operand

from .steering import BREAKING_ODDS, UNLISTED_ODDS, reweighed, unlisted
from .words import unlisted_word

Key = tuple[str, int | None]
"""A field's name, and its row."""

_MOST_COMBINATIONS = 60
_NEGLIGIBLE = 1e-4  # the chance of the other fields' texts
# Of a reading against what is usually so. Chosen on the training census sheets.
_UNUSUAL_ODDS = 0.1


@dataclass(frozen=True)
class Instance:
    """A check, with the fields that each of its operands adds up."""

    check: Check
    operands: Mapping[Operand, list[Key]]
    words: Collection[str]
    """The fields whose readings are meanings."""
    is_rule: bool
    """False for what is only usually so."""

    @property
    def keys(self) -> list[Key]:
        """Each field once."""
        return list(dict.fromkeys(key for keys in self.operands.values() for key in keys))

    def holds(self, texts: Mapping[Key, str]) -> bool | None:
        """None where some text has no value."""
        values: dict[Operand, Number | str] = {}
        for operand, keys in self.operands.items():
            if operand.name in self.words:
                values[operand] = texts[keys[0]]
                continue
            total: Number = 0
            for key in keys:
                if (term := _value(texts[key])) is None:
                    return None
                total += term
            values[operand] = total
        return self.check.holds(values)


@lru_cache(maxsize=10_000)
def _value(text: str) -> Number | None:
    value = value_of(text)
    return int(value) if value is not None and value.denominator == 1 else value


def instances(layout: Layout, readings: Mapping[Key, Reading]) -> Iterator[Instance]:
    """Those that apply: no operand is blank or unreadable, but for the blanks in a sum."""
    rows = {name: table.rows for table in layout.tables.values() for name in table.columns}

    words = {name for name, expected in layout.expected.items() if expected.kind != "number"}
    best = {key: _best_text(reading) for key, reading in readings.items()}

    def keys_of(operand: Operand, row: int | None) -> list[Key]:
        name, function, where = operand
        if function is None:
            return [(name, row if name in rows else None)]
        earlier = range(1, row if function == "previous" and row else rows[name] + 1)
        if where:
            meant: list[Key] = [(name, r) for r in earlier if best[where[0], r] == where[1]]
            return meant[-1:]
        written: list[Key] = [(name, r) for r in earlier if best[name, r] != ""]
        return written[-1:] if function == "previous" else written

    scopes = [(check, 0, True) for check in layout.checks]
    for table in layout.tables.values():
        scopes += [(check, table.rows, True) for check in table.checks]
        scopes += [(check, table.rows, False) for check in table.usually]
    for check, count, is_rule in scopes:
        by_row = any(o.name in rows and o.function != "sum" for o in check.operands)
        for row in range(1, count + 1) if by_row else [None]:
            operands = {o: keys_of(o, row) for o in sorted(check.operands, key=str)}
            if all(keys and all(best[key] for key in keys) for keys in operands.values()):
                yield Instance(check, operands, words, is_rule)


def _best_text(reading: Reading) -> str | None:
    """Empty for a blank, and None for a mark or for a word that is not in its list."""
    if not reading.holds_a_number:
        return "" if reading.looks_blank and reading.blank > unlisted(reading) / 2 else None
    best = reading.candidates[0]
    if unlisted_word(reading):
        return None
    # A doubtful blank takes no part in a check, but leaves a sum in doubt.
    return None if reading.is_likeliest_blank else best.text


def choose(
    found: list[Instance], readings: Mapping[Key, Reading], clear: Mapping[Key, str | None]
) -> dict[Key, Reading]:
    """Each field's readings, weighed by how the others' would bear them out.

    The `clear` text of a field stays first, whatever the checks say.
    """
    odds: dict[Key, dict[str, float]] = defaultdict(lambda: defaultdict(lambda: 1.0))
    for instance in found:
        for key, message in _messages(instance, readings).items():
            for text, weight in message.items():
                odds[key][text] *= weight
    chosen = {k: reweighed(readings[k], o, o[""], clear[k]) for k, o in odds.items()}
    return {**readings, **chosen}


def failures(found: list[Instance], readings: Mapping[Key, Reading]) -> dict[Key, str]:
    """Every operand of a check that the best readings fail, with the reason."""
    reasons: dict[Key, str] = {}
    for instance in (instance for instance in found if instance.is_rule):
        if not all(readings[key].candidates for key in instance.keys):
            continue
        if instance.holds({k: readings[k].candidates[0].text for k in instance.keys}) is False:
            for key in instance.keys:
                reasons.setdefault(key, f"fails the check {instance.check.text}")
    return reasons


def _messages(instance: Instance, readings: Mapping[Key, Reading]) -> dict[Key, dict[str, float]]:
    """For each field and text, the check's weight averaged over the other fields' readings.

    The empty text stands for the readings that nobody listed.
    """
    options = {key: _shares(readings[key]) for key in instance.keys}
    combinations: list[tuple[float, tuple[str, ...]]] = [(1.0, ())]
    for shares in options.values():
        grown = [(p * q, (*texts, t)) for p, texts in combinations for t, q in shares.items()]
        combinations = sorted(grown, reverse=True)[:_MOST_COMBINATIONS]
    # What was not tried counts as unlisted, so only the difference from that is added.
    messages = {key: dict.fromkeys(shares, UNLISTED_ODDS) for key, shares in options.items()}
    breaking = BREAKING_ODDS if instance.is_rule else _UNUSUAL_ODDS
    for chance, texts in combinations:
        tried = dict(zip(options, texts, strict=True))
        if chance < _NEGLIGIBLE * min(options[key][text] for key, text in tried.items()):
            continue
        if (held := instance.holds(tried)) is not None:
            gain = chance * ((1 if held else breaking) - UNLISTED_ODDS)
            for key, text in tried.items():
                messages[key][text] += gain / options[key][text]
    for message in messages.values():
        # An unlisted reading is not favoured just because all the listed ones fail.
        message[""] = min(UNLISTED_ODDS, max(message.values()))
    return messages


def _shares(reading: Reading) -> dict[str, float]:
    total = math.fsum(c.confidence for c in reading.candidates) + unlisted(reading)
    return {c.text: c.confidence / total for c in reading.candidates if c.confidence > 0}
