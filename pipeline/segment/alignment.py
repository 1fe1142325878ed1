"""The path that writes a known text, found by scoring few pieces.

A piece that has not been scored counts with a hopeful guess from its size. The best path's pieces
are scored, and the search is repeated until a path wins on real scores alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tallyhand.kernels.base import Floats, Ints
from tallyhand.kernels.cuts import Path, align
from tallyhand.pipeline.fields import LINE_HEIGHT

from .analysis import log_scores
from .pieces import CHARACTERS, STRAY, Classifier, Pieces

# These were chosen on training cells and on made strings. The costs are in log score.
_MOST_ROUNDS = 10
_HOPE = -0.01  # for a piece of the usual size
_UNEVEN_INK = 0.2  # on the squared log of a piece's ink over what its character should have
_STRAY_INK = 3.0  # on passing over a whole character's ink
_POOR_CUT = 0.4  # on a cut's grade falling short of 1; this one stays once a piece is scored
_LOW_PIECE = 1.0  # on the share of the line's height by which a character is under `_LOWEST`
_LOWEST = 0.6
_INK = {"1": 0.55, "7": 0.8, "8": 1.15, "/": 0.55, "-": 0.25, ".": 0.08, ",": 0.12}  # else 1


class Alignment(NamedTuple):
    """A text's path through a line's pieces."""

    pieces: Pieces
    path: Path
    chances: Floats
    """Of each piece on the path being what the path takes it for."""


def align_texts(
    classifier: Classifier, batch: Sequence[Pieces], texts: Sequence[str]
) -> list[Alignment | None]:
    """None for a line with too few pieces. A character that the classifier does not know counts
    as whichever it likes best."""
    searches = [_Search(pieces, text) for pieces, text in zip(batch, texts, strict=True)]
    going = searches
    for _ in range(_MOST_ROUNDS):
        wanted = [(search, which) for search in going if len(which := search.unscored())]
        if not (going := [search for search, _ in wanted]):
            break
        found = classifier.score([search.pieces.only(which) for search, which in wanted])
        for (search, which), scores in zip(wanted, found, strict=True):
            search.learn(which, scores)
    return [search.result() for search in searches]


class _Search:
    """Its labels are the text's different characters, and last stray ink."""

    def __init__(self, pieces: Pieces, text: str) -> None:
        self.pieces, self._characters = pieces, sorted(set(text))
        self._labels = np.array([self._characters.index(char) for char in text])
        self._logs = self._guesses(text)
        self._cut_costs = _POOR_CUT * (1 - pieces.grades[pieces.spans[:, 1:]])
        self._scored = np.zeros(len(pieces.spans), np.bool_)

    def unscored(self) -> Ints:
        path = self._best(np.arange(len(self._scored)))
        return self._labels[:0] if path is None else path.pieces[~self._scored[path.pieces]]

    def learn(self, which: Ints, scores: Floats) -> None:
        known, anything = CHARACTERS[: scores.shape[1]], np.delete(scores, STRAY, 1).max(axis=1)
        own = [scores[:, known.index(c)] if c in known else anything for c in self._characters]
        self._logs[which] = log_scores(np.column_stack([*own, scores[:, STRAY]]))
        self._scored[which] = True

    def result(self) -> Alignment | None:
        if (path := self._best(np.flatnonzero(self._scored))) is None:
            return None
        chances = np.exp(self._logs[path.pieces, path.labels])
        # In the path that is handed on, 0 is any character.
        labels = np.where(path.labels == len(self._characters), STRAY, 0)
        # Cutters grade on scales of their own, so their paths are compared without the grades.
        return Alignment(self.pieces, Path(np.log(chances).sum(), path.pieces, labels), chances)

    def _best(self, among: Ints) -> Path | None:
        spans, cuts = self.pieces.spans[among], len(self.pieces.borders)
        path = align(
            spans, (self._logs - self._cut_costs)[among], cuts, len(self._characters), self._labels
        )
        return path and path._replace(pieces=among[path.pieces])

    def _guesses(self, text: str) -> Floats:
        pieces = self.pieces
        rows, columns = np.nonzero(pieces.line.mask)
        before = (pieces.ranks[rows, columns] < pieces.borders[:, rows]).sum(axis=1)
        a_character = len(rows) / sum(_INK.get(char, 1) for char in text)
        ink = np.diff(before[pieces.spans], axis=1).clip(1) / a_character
        uneven = np.log(ink / [_INK.get(char, 1) for char in self._characters]) ** 2
        heights = (pieces.boxes[:, 3:] - pieces.boxes[:, 1:2]) / LINE_HEIGHT
        low = (_LOWEST - heights).clip(0) * [char.isalnum() for char in self._characters]
        costs = np.hstack([_UNEVEN_INK * uneven + _LOW_PIECE * low, _STRAY_INK * ink])
        return _HOPE - costs
