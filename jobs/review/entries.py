"""What a reviewer's typing stands for, and when to ask once more."""

import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from tallyhand.pipeline.base import DITTO, TICK, InputError, digits_of, value_of
from tallyhand.pipeline.deciding import broken_rule, repeats
from tallyhand.pipeline.layout import Check, Expected, Operand

_LONGEST_TEXT = 100
_AS_DITTO = str.maketrans(dict.fromkeys("“”„〃″", DITTO))  # what keyboards make of the key
_AS_TICK = (TICK, "x", "1")


class Entry(NamedTuple):
    """A reviewer's text as it will be stored."""

    text: str
    meaning: str | None = None
    doubt: str | None = None
    """Why it may be a slip."""


def entry_of(typed: str, expected: Expected, shown: dict) -> Entry:
    """`shown` is the field as the reviewer saw it. What no such field can hold is refused."""
    text = " ".join(unicodedata.normalize("NFC", typed).translate(_AS_DITTO).split())
    if not 0 < len(text) <= _LONGEST_TEXT or not text.isprintable():
        raise InputError(f"An entry takes 1 to {_LONGEST_TEXT} printable characters.")
    if repeats(text, expected):
        return Entry(_spaced(text))
    if text == DITTO:
        raise InputError("The layout allows no ditto here: type what it stands for.")
    if expected.kind == "tick":
        return _tick(text, expected.meanings)
    if expected.kind == "words":
        return _word(text, expected, shown)
    if expected.kind == "text":
        slip = None if any(map(str.isalnum, text)) else "has no letter or digit"
        return Entry(text, None, broken_rule(text, expected) or slip)
    return _number(text, expected)


def _spaced(ditto: str) -> str:
    return " ".join(ditto.replace(DITTO, f" {DITTO} ").split())


def _number(typed: str, expected: Expected) -> Entry:
    text, letters = typed.upper(), expected.alphabet == "letters"
    if not digits_of(text) and not (letters and text.isalpha()):
        raise InputError("Type the number, or mark the field blank or unreadable.")
    is_plain = value_of(text) is not None or (letters and text.isalnum())
    if not is_plain and expected.pattern is None and expected.codes is None:
        return Entry(text, None, "is no number")
    return Entry(text, None, broken_rule(text, expected))


def _word(text: str, expected: Expected, shown: dict) -> Entry:
    assert expected.words
    meanings = expected.words.meanings_of(text)
    if text == shown["text"] and shown["meaning"] in meanings:
        return Entry(text, shown["meaning"])
    if meaning := expected.words.meaning_of(text):
        return Entry(text, meaning)
    if meanings:
        raise InputError(f"{text} may stand for {' or '.join(meanings)}: type the one meant.")
    return Entry(text, None, "is not in the list of words")


def _tick(text: str, meanings: list[str]) -> Entry:
    """No other answer is possible, so a beginning is enough."""
    start = text.casefold()
    found = [meaning for meaning in meanings if meaning.casefold() == start]
    found = found or [meaning for meaning in meanings if meaning.casefold().startswith(start)]
    if len(meanings) == 1 and start in _AS_TICK:
        found = meanings
    if len(found) != 1:
        raise InputError(f"Type {' or '.join(meanings)} for a tick, or mark the field blank.")
    return Entry(TICK, found[0])


def failed_check(
    name: str, entry: Entry, row: Iterable[dict], checks: Iterable[Check]
) -> str | None:
    """The first check that an entry in column `name` fails, beside its row's accepted fields."""
    known = {f["field"]: (f["text"], f["meaning"]) for f in row if f["status"] == "accepted"}
    known[name] = entry.text, entry.meaning
    values: dict[Operand, Fraction | str] = {
        Operand(field): value
        for field, (text, meaning) in known.items()
        if DITTO not in text and (value := meaning or value_of(text)) is not None
    }
    for check in checks:
        applies = Operand(name) in check.operands and check.operands <= values.keys()
        if applies and not check.holds(values):
            return f"fails the check {check.text}"
    return None
