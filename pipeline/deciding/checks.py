"""Checks between a page's fields: choosing among their alternatives, and naming what fails."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from tallyhand.pipeline.base import Reading, value_of
from tallyhand.pipeline.layout import Check, Layout, Number, Operand

from .steering import BREAKING_ODDS, UNLISTED_ODDS, reweighed, unlisted

Key = tuple[str, int | None]
"""A field's name, and its row."""

_MOST_COMBINATIONS = 60


@dataclass(frozen=True)
class Instance:
    """A check, with the fields that each of its operands adds up."""

    check: Check
    operands: Mapping[Operand, list[Key]]

    @property
    def keys(self) -> list[Key]:
        return list(dict.fromkeys(key for keys in self.operands.values() for key in keys))

    def holds(self, texts: Mapping[Key, str]) -> bool | None:
        """None where some text has no value."""
        values: dict[Operand, Number] = {}
        for operand, keys in self.operands.items():
            parts = [_value(texts[key]) for key in keys]
            if None in parts:
                return None
            values[operand] = sum(filter(None, parts))
        return self.check.holds(values)


@lru_cache(maxsize=10_000)
def _value(text: str) -> Number | None:
    value = value_of(text)
    return int(value) if value is not None and value.denominator == 1 else value


def instances(layout: Layout, readings: Mapping[Key, Reading]) -> Iterator[Instance]:
    """Those that apply: no operand is blank or unreadable, but for the blanks in a sum."""
    rows = {name: table.rows for table in layout.tables.values() for name in table.columns}

    def keys_of(operand: Operand, row: int | None) -> list[Key]:
        name, function = operand
        if function is None:
            return [(name, row if name in rows else None)]
        keys = [
            (name, r) for r in range(1, row if function == "previous" and row else rows[name] + 1)
        ]
        written = [k for k in keys if readings[k].holds_a_number or not readings[k].looks_blank]
        return [*written[-1:]] if function == "previous" else [*written]

    scopes = [(check, 0) for check in layout.checks]
    scopes += [(check, table.rows) for table in layout.tables.values() for check in table.checks]
    for check, count in scopes:
        by_row = any(o.name in rows and o.function != "sum" for o in check.operands)
        for row in range(1, count + 1) if by_row else [None]:
            operands = {
                operand: keys_of(operand, row) for operand in sorted(check.operands, key=str)
            }
            if all(
                keys and all(readings[k].holds_a_number for k in keys) for keys in operands.values()
            ):
                yield Instance(check, operands)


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
    for instance in found:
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
    for chance, texts in combinations:
        tried = dict(zip(options, texts, strict=True))
        if (held := instance.holds(tried)) is not None:
            gain = chance * ((1 if held else BREAKING_ODDS) - UNLISTED_ODDS)
            for key, text in tried.items():
                messages[key][text] += gain / options[key][text]
    for message in messages.values():
        # An unlisted reading is not favoured just because all the listed ones fail.
        message[""] = min(UNLISTED_ODDS, max(message.values()))
    return messages


def _shares(reading: Reading) -> dict[str, float]:
    total = math.fsum(c.confidence for c in reading.candidates) + unlisted(reading)
    return {c.text: c.confidence / total for c in reading.candidates if c.confidence > 0}
