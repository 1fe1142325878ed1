"""Whether a reading agrees with the truth."""

import re
import unicodedata
from collections.abc import Mapping

from tallyhand.pipeline.base import characters_of, digits_of

from .truth import MARK, UNSCORED, VOID, Truth

DITTO = '"'
_TYPESET = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e\u3003", DITTO)
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u2010\u2011\u2013\u2014", "-")
)


def is_right(truth: Truth, reading: Mapping, by_value: bool = False) -> bool | None:
    """Of a reading's `text` and `meaning`. None where the truth is not known.

    A number is judged by its digits, a word from a list or a tick by its meaning, and other text
    by its letters. `by_value` disregards leading zeros.
    """
    if not is_known(truth):
        return None
    wanted, found = compared(truth, reading["text"], by_value)
    if wanted == VOID:
        return False
    if is_by_meaning(truth):
        return plain_text(reading.get("meaning") or "") == plain_text(truth.meaning)
    return wanted == found


def is_known(truth: Truth) -> bool:
    """False for a field that is left out of every measure."""
    return UNSCORED not in (truth.written, truth.meaning)


def is_by_meaning(truth: Truth) -> bool:
    """Whether the meaning is what counts, however it is spelt."""
    return truth.kind in ("words", "tick") and bool(truth.meaning) and truth.written != VOID


def compared(truth: Truth, text: str, by_value: bool = False) -> tuple[str, str]:
    """What counts of the truth, and of a reading's text."""
    if truth.kind != "number":
        return plain_text(truth.written), plain_text(text)
    wanted, found = (_number(each, truth.alphabet, by_value) for each in (truth.written, text))
    if truth.written == VOID:
        return VOID, found
    return wanted or MARK * bool(truth.written), found


def plain_text(text: str) -> str:
    """Without capitals, full stops and commas, in which transcribers differ."""
    text = unicodedata.normalize("NFC", text).translate(_TYPESET).replace("''", DITTO)
    return " ".join(re.sub("[.,]", " ", text).replace(DITTO, f" {DITTO} ").casefold().split())


def _number(text: str, alphabet: str, by_value: bool) -> str:
    if not text.isdigit() and plain_text(text) == DITTO:
        return DITTO
    text = unicodedata.normalize("NFKC", text)
    kept = characters_of(text) if alphabet == "letters" else digits_of(text)
    return (kept.lstrip("0") or kept[:1]) if by_value else kept
