"""A learnt model's say on each reading, before the layout's rules and checks have theirs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import Candidate, Reading
from tallyhand.pipeline.deciding import by_meaning, clear_text
from tallyhand.pipeline.layout import Expected, Layout, Vocabulary
from tallyhand.pipeline.placement import Cell
from tallyhand.pipeline.readers import build_reader, papers
from tallyhand.pipeline.weights import Model

from .columns import Column
from .files import columns_of, own_network_of, templates_of
from .pooling import pooled, with_first
from .voting import TemplateVote, is_contested

_WORTH_ASKING = 0.995  # above this, the own network changed next to nothing on training rows


class Seen(NamedTuple):
    """A cell, and what its reader made of it."""

    layout: Layout | None
    cell: Cell
    images: Sequence[Gray]
    reading: Reading


def has_a_prior(expected: Expected) -> bool:
    """Free text has too many values, a tick too few, and capitals are another model's."""
    return expected.kind in ("number", "words") and expected.alphabet != "letters"


def is_plain_number(expected: Expected) -> bool:
    """Whether the field is one image of a number, which the own network can read."""
    return has_a_prior(expected) and expected.kind == "number" and not expected.cells


class Priors:
    """Only which value a field holds is ever moved, never whether it holds one."""

    def __init__(self, model: Model, device: str = "cpu") -> None:
        own = own_network_of(model)
        self._columns, self._own = columns_of(model), own and build_reader(own, device)
        self._vote = None
        if (templates := templates_of(model)) is not None:
            self._vote = TemplateVote(templates, papers.build_segmenter())

    def applied(self, seen: Sequence[Seen]) -> list[Reading]:
        """Each one's reading; as it was, where the model has learnt nothing."""
        if not (self._columns or self._own or self._vote):
            return [each.reading for each in seen]
        asked = [n for n, each in enumerate(seen) if self._own and _is_doubtful_number(each)]
        opinions = self._own.read([seen[n].images[0] for n in asked]) if self._own else []
        own = dict(zip(asked, opinions, strict=True))
        found = [self._applied(each, own.get(n)) for n, each in enumerate(seen)]
        if self._vote:
            close = [
                n for n, s in enumerate(seen) if _is_doubtful_number(s) and is_contested(found[n])
            ]
            voted = self._vote.on([seen[n].images[0] for n in close], [found[n] for n in close])
            for n, reading in zip(close, voted, strict=True):
                found[n] = with_first(reading, reading.clear)
        return found

    def _applied(self, seen: Seen, own: Reading | None) -> Reading:
        reading, expected = seen.reading, seen.cell.expected
        if not has_a_prior(expected) or not reading.holds_a_number:
            return reading
        column = self._columns.get((seen.layout.name if seen.layout else "", seen.cell.field))
        if column and column.is_words != (expected.kind == "words"):  # the layout has changed
            column = None
        if expected.words:
            return _weighed_word(reading, column, expected.words) if column else reading
        # Clear to the reader that the archive has not taught, and so cannot have misled.
        clear = clear_text(reading)
        reading = pooled(reading, own) if own else reading
        return with_first(column.weighed(reading) if column else reading, clear)


def _is_doubtful_number(seen: Seen) -> bool:
    return (
        is_plain_number(seen.cell.expected)
        and seen.reading.holds_a_number
        and seen.reading.candidates[0].confidence < _WORTH_ASKING
    )


def _weighed_word(reading: Reading, column: Column, words: Vocabulary) -> Reading:
    """The listed spellings share among them what they had. A clear word is left alone."""
    meanings = by_meaning(reading, words)[0]
    if clear_text(meanings) or not meanings.holds_a_number:
        return reading
    before = {each.text: each.confidence for each in meanings.candidates}
    after = {each.text: each.confidence for each in column.weighed(meanings).candidates}

    def moved(spelling: Candidate) -> Candidate:
        own = [meaning for meaning in words.meanings_of(spelling.text) if meaning in after]
        factor = sum(after[m] for m in own) / max(sum(before[m] for m in own), 1e-300)
        return Candidate(spelling.text, spelling.confidence * factor) if own else spelling

    ranked = sorted(map(moved, reading.candidates), key=lambda each: -each.confidence)
    return replace(reading, candidates=tuple(ranked), clear="")
