"""Labelled words, sorted into columns, each with the shipped vocabulary that suits it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from tallyhand.jobs.labels import Labelled
from tallyhand.pipeline.layout import VOCABULARIES, Vocabulary, read_word_list, vocabulary_names
from tallyhand.pipeline.readers.recogniser import DITTO

_OPEN_LISTS = "names", "occupation", "industry"
"""These hold common words, and not all that may be written."""
_LEAST_COVERED = 0.7


@dataclass(frozen=True)
class Column:
    """The cells of one field."""

    name: str
    rows: list[Labelled]
    vocabulary: Vocabulary
    is_open: bool

    def meaning_of(self, row: Labelled) -> str | None:
        """The entry that a cell stands for, or `DITTO`; None if it is empty or not in the list."""
        if row.label == DITTO:
            return DITTO
        return self.vocabulary.meaning_of(row.meaning) or self.vocabulary.meaning_of(row.label)


@cache
def shipped_vocabularies() -> dict[str, Vocabulary]:
    """By name."""
    return {n: Vocabulary(read_word_list(VOCABULARIES / f"{n}.csv")) for n in vocabulary_names()}


def columns_of(rows: Sequence[Labelled]) -> list[Column]:
    """A column that no closed list covers is read freely."""
    by_field = defaultdict(list)
    for row in rows:
        by_field[row.field].append(row)
    return [_column(name, own) for name, own in sorted(by_field.items())]


def _column(field: str, rows: list[Labelled]) -> Column:
    lists = shipped_vocabularies()
    written = [row for row in rows if row.label.strip(DITTO)]

    def covered(name: str) -> float:
        listed = lists[name]
        if name in _OPEN_LISTS:
            found = [any(map(listed.meanings_of, [r.label, *r.label.split()])) for r in written]
        else:
            found = [
                bool(meant := listed.meanings_of(r.label)) and r.meaning in ("", *meant)
                for r in written
            ]
        return sum(found) / max(len(written), 1)

    closed = max((name for name in lists if name not in _OPEN_LISTS), key=covered)
    if covered(closed) >= _LEAST_COVERED:
        return Column(field, rows, lists[closed], False)
    return Column(field, rows, lists[max(_OPEN_LISTS, key=covered)], True)
