"""A field's own rules: which texts keep them, and which beginnings still could."""

import re
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache

import regex

from tallyhand.pipeline.base import value_of
from tallyhand.pipeline.layout import Expected, plain_code


@lru_cache(maxsize=20_000)
def broken_rule(text: str, expected: Expected) -> str | None:
    """Which of the field's own rules the text breaks, as a reason to show; or None."""
    if expected.pattern is not None and not re.fullmatch(expected.pattern, text):
        return f"does not fit the pattern {expected.pattern}"
    if expected.codes is not None and plain_code(text) not in expected.codes:
        return "is not one of the codes"
    if expected.cells is not None and sum(map(str.isalnum, text)) > expected.cells:
        return f"has more digits than its {expected.cells} cells"
    if expected.range is not None:
        low, high = expected.range
        value = value_of(text)
        if value is None or not low <= float(value) <= high:
            return f"is not in the range {low:.15g} to {high:.15g}"
    return None


def has_rules(expected: Expected) -> bool:
    """Whether any text could break one."""
    return (expected.pattern, expected.codes, expected.range) != (None, None, None)


@lru_cache(maxsize=256)
def may_begin(expected: Expected) -> Callable[[str], bool]:
    """A test of whether some text that keeps the rules starts so."""
    codes = None if expected.codes is None else sorted(expected.codes)

    def test(start: str) -> bool:
        if expected.pattern is not None and not regex.fullmatch(
            expected.pattern, start, partial=True
        ):
            return False
        if codes is not None and (plain := start.lstrip("0")):
            place = bisect_left(codes, plain)
            if place == len(codes) or not codes[place].startswith(plain):
                return False
        if expected.range is not None and start.isdecimal():
            return _may_reach(int(start), *expected.range)
        return True

    return test


def _may_reach(start: int, low: float, high: float) -> bool:
    # A fraction may follow, and then the start is no part of a whole number.
    spans = ((start * 10**more, (start + 1) * 10**more) for more in range(16))
    return (low < 1 and start < 100) or any(
        least <= high and low < beyond for least, beyond in spans
    )
