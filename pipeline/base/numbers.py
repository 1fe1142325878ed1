"""From a number as written to its value."""

import re
from fractions import Fraction

_MOST_DIGITS = 15  # what a float holds exactly
_FRACTION = re.compile(r"(?:(\d+) )?(\d+)/(\d+)")
_DECIMAL = re.compile(r"(\d*)[.,](\d+)")
_GROUPED = re.compile(r"([1-9]\d{0,2}([., ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


def digits_of(text: str) -> str:
    """Its Western digits alone."""
    return "".join(char for char in text if char in "0123456789")


def characters_of(text: str) -> str:
    """Its digits and capitals."""
    return re.sub("[^0-9A-Z]", "", text)


def value_of(text: str) -> Fraction | None:
    """None where the text is no single number, or could be two: is `1.500` 1500 or 1.5?"""
    if len(digits_of(text)) > _MOST_DIGITS:
        return None
    if text.startswith("-"):
        value = _unsigned(text[1:])
        return None if value is None else -value
    return _unsigned(text)


def _unsigned(text: str) -> Fraction | None:
    if text.isdecimal():
        return Fraction(int(text))
    if match := _FRACTION.fullmatch(text):
        whole, above, below = (int(term or 0) for term in match.groups())
        return whole + Fraction(above, below) if above < below else None
    if match := _GROUPED.fullmatch(text):
        whole_part, separator, decimals = match.groups()
        if decimals is None and separator != " " and whole_part.count(separator) == 1:
            return None
        return Fraction(f"{digits_of(whole_part)}.{decimals or 0}")
    if match := _DECIMAL.fullmatch(text):
        return Fraction(f"{match[1] or 0}.{match[2]}")
    return None


def tidy(text: str) -> str:
    """Without the full stop or dash that closes a number, which is no part of it."""
    return " ".join(text.split()).rstrip(".,/- ").lstrip("/ ")


def float_of(text: str) -> float | None:
    """`value_of`, as the results store it."""
    value = value_of(text)
    return None if value is None else float(value)
