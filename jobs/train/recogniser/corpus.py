"""The labelled sets, sorted for the recogniser: numbers, words in ruled cells, and loose words."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tallyhand.jobs.labels import Labelled, iter_labelled
from tallyhand.jobs.train import Corpus, FieldSet, hold_out, load_corpus
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.fields import find_ink
from tallyhand.pipeline.readers.recogniser import number_text, word_text

# A hand that was seen says nothing of the next sheet's, so cells are held out by whole sheets.
_SHEETS_HELD_OUT = 2
_LEAST_SHEETS = 5
_NUMBER = re.compile(r"(?<![A-Za-z])\d")


@dataclass
class WordCorpus:
    """Labelled words."""

    cells: list[FieldSet] = field(default_factory=list)
    """From the sets that have empty fields: those are the cells of forms."""
    loose: list[FieldSet] = field(default_factory=list)
    """Words cut from running text."""
    blank_cells: list[Gray] = field(default_factory=list)


def load_numbers(paths: Sequence[Path]) -> Corpus:
    """As the small network has them, but with the words among them spelt out."""
    return load_corpus(paths, number_text)


def load_words(paths: Sequence[Path]) -> WordCorpus:
    """Numbers within running text are dropped, so that its archive stays unseen for digits."""
    corpus = WordCorpus()
    for path in paths:
        add_words(corpus, path.stem, word_rows(path)[0])
    return corpus


def add_words(corpus: WordCorpus, name: str, rows: Sequence[Labelled]) -> None:
    """One set's rows."""
    fields = FieldSet(name)
    for row in rows:
        text = word_text(row.label)
        if _NUMBER.search(text) or (row.label and not text):
            continue
        fields.inks.append(find_ink(image := row.decode()))
        fields.texts.append(text)
        if not text:
            corpus.blank_cells.append(image)
    if fields.texts:
        (corpus.cells if "" in fields.texts else corpus.loose).append(fields)


def word_rows(path: Path) -> tuple[list[Labelled], list[Labelled]]:
    """The rows to learn from, and those that every training of this set holds out."""
    if not (rows := list(iter_labelled(path, "train", words=True))):
        raise InputError(f"{path}: has no rows to train on (their split must be 'train')")
    sheets = sorted({row.group for row in rows}, key=lambda name: zlib.crc32(name.encode()))
    if len(sheets) < _LEAST_SHEETS or all(row.label for row in rows):
        return hold_out(rows)
    held = sheets[:_SHEETS_HELD_OUT]
    return [r for r in rows if r.group not in held], [r for r in rows if r.group in held]


def held_out_words(paths: Sequence[Path]) -> list[Labelled]:
    """To calibrate on: the cells of forms where there are any, since those are what is read."""
    sets = [word_rows(path) for path in paths]
    cells = [held for kept, held in sets if not all(row.label for row in kept)]
    return [row for held in cells or [held for _, held in sets] for row in held]
