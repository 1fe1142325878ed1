"""The labels that the recogniser can give. The small network's come first, in its order."""

import re
import string
import unicodedata
from collections.abc import Callable

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.pipeline.base import tidy
from tallyhand.pipeline.readers.network import NO_NUMBER
from tallyhand.pipeline.readers.network import SYMBOLS as NUMBER_SYMBOLS

DITTO = '"'
STRUCK = "#"
"""Ink that is struck out or overwritten."""
TICK = "✓"
SYMBOLS = NUMBER_SYMBOLS + string.ascii_letters + DITTO + STRUCK + TICK + "$<>'&"
LABEL_COUNT = len(SYMBOLS) + 1

_LABELS = {symbol: label for label, symbol in enumerate(SYMBOLS, 1)}
_TWINS = {"’": "'", "‘": "'", "“": '"', "”": '"', "〃": '"', "–": "-", "—": "-"}  # noqa: RUF001
_LETTERS = {"œ": "oe", "Œ": "Oe", "æ": "ae", "Æ": "Ae", "ß": "ss", "ø": "o", "Ø": "O"}
_PLAIN = str.maketrans(_TWINS | _LETTERS | {"ł": "l", "Ł": "L", "đ": "d", "Đ": "D"})
_LOOSE_STOP = re.compile(r"(?<!\d)[.,]|[.,](?!\d)")


def encode(text: str) -> list[int]:
    """The labels of a text that holds only `SYMBOLS`."""
    return [_LABELS[char] for char in text]


def decode(labels: list[int] | tuple[int, ...]) -> str:
    """The text of a sequence of labels."""
    return "".join(SYMBOLS[label - 1] for label in labels)


def plain(text: str) -> str:
    """In the recogniser's symbols: no accents, and no stops but those within a number."""
    bare = unicodedata.normalize("NFKD", _LOOSE_STOP.sub(" ", text).translate(_PLAIN))
    kept = (char for char in " ".join(bare.split()) if char in _LABELS)
    return " ".join("".join(kept).split())


def number_text(label: str) -> str:
    """What the recogniser should say for a label in a set of numbers, where `x` is any mark."""
    number = tidy(label)
    if any(char.isdigit() for char in number) and set(number) <= set(NUMBER_SYMBOLS):
        return number
    if label.strip().lower() == "x":
        return NO_NUMBER
    return word_text(label) or NO_NUMBER * bool(label.strip())


def word_text(label: str) -> str:
    """What the recogniser should say for a label in a set of words, where `/` is a tick."""
    return TICK if label.strip() == "/" else plain(label.replace("?", "").replace(STRUCK, ""))


def folding(kept: str, symbol_of: Callable[[str], str]) -> Floats:
    """A matrix that sums frames into the labels of `kept`. Any other symbol becomes nothing."""
    matrix = np.zeros((LABEL_COUNT, len(kept) + 1), np.float32)
    matrix[0, 0] = 1
    for symbol, label in _LABELS.items():
        twin = symbol_of(symbol)
        matrix[label, kept.index(twin) + 1 if twin and twin in kept else 0] = 1
    return matrix
