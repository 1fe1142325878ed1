"""What cutters and classifiers hand each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase
from typing import Protocol, Self

import numpy as np

from tallyhand.kernels.base import Floats, Gray, Ints, Mask
from tallyhand.kernels.cuts import ink_left_of, piece_views, pieces_between, view_frames
from tallyhand.pipeline.fields import LINE_HEIGHT, Line

SYMBOLS = "0123456789.,/-"
STRAY = len(SYMBOLS)
"""The label of ink that is no part of the number: a speck, or the end of a neighbour's stroke."""
NOT_ONE = STRAY + 1
"""The label of a wrong cut: part of a digit, or more than one."""
LETTERS = ascii_uppercase
CHARACTERS = (*SYMBOLS, "", "", *LETTERS)
"""By label. Only a classifier of letters gives scores past `STRAY`."""
WIDEST_DIGIT = 1.7
"""In line heights: room for a 2 or a 5 with a long tail."""
_SPECK = 0.3 * LINE_HEIGHT  # the middle of Ha's range for T_PS1
_FADING_SPECK = 0.6 * _SPECK  # the side at which a speck's score as stray ink has fallen to 1 / e


@dataclass(frozen=True)
class Pieces:
    """A line's cuts, and every piece between two of them that could be one digit."""

    line: Line
    borders: Ints
    """(cuts, height), from left to right. The first and the last are the line's edges."""
    grades: Floats
    """The cutter's own opinion of each cut, from -1 to 1."""
    spans: Ints
    """(pieces, 2): the cuts on either side."""
    boxes: Ints
    """(pieces, 4): left, top, right, bottom."""
    ranks: Ints
    """For each pixel, the number that borders are compared with: its column, or its segment."""

    def only(self, which: Ints | Mask) -> Self:
        """With the same cuts, and only these pieces."""
        return replace(self, spans=self.spans[which], boxes=self.boxes[which])

    def mask(self, piece: int) -> Mask:
        """The piece's own ink, within its box."""
        left, top, right, bottom = self.boxes[piece]
        first, second = self.borders[self.spans[piece], top:bottom, None]
        ranks = self.ranks[top:bottom, left:right]
        return self.line.mask[top:bottom, left:right] & (ranks >= first) & (ranks < second)

    def masks(self) -> list[Mask]:
        """Each piece's `mask`."""
        return [self.mask(piece) for piece in range(len(self.spans))]

    def views(self, jitter: Floats | float = 0) -> Gray:
        """`jitter` (pieces, 2, 3) moves each view's frame, in its own pixels."""
        frames = view_frames(self.boxes, LINE_HEIGHT)
        frames += frames[:, :1, :1] * jitter
        lefts, rights = (self.borders[cuts] for cuts in self.spans.T)
        return piece_views(self.line.layers, self.ranks, lefts, rights, frames)


class Cutter(Protocol):
    """Proposes where a line may be parted."""

    def cut(self, line: Line) -> Pieces:
        """The line's cuts, and the pieces between them."""


class Classifier(Protocol):
    """Says which character each piece is."""

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        """For each line, (pieces, labels): from 0 to 1, how well each label fits each piece."""


def pieces_of(line: Line, borders: Ints, grades: Floats, widest: float) -> Pieces:
    """From a cutter's borders, in any order. `widest` is in line heights."""
    height, width = line.mask.shape
    edges = np.repeat([[0], [width]], height, axis=1)
    borders, grades = np.concatenate([edges, borders]), np.concatenate([[1, 1], grades])
    left_of = ink_left_of(line.ink_before, borders)
    totals = left_of.sum(axis=1)
    inner = 2 + np.flatnonzero((totals[2:] > 0) & (totals[2:] < totals[1]))
    order = np.concatenate([[0], inner[np.argsort(totals[inner], kind="stable")], [1]])
    spans, boxes = pieces_between(line.mask, left_of[order], widest * LINE_HEIGHT)
    columns = np.tile(np.arange(width), (height, 1))
    return Pieces(line, borders[order], grades[order], spans, boxes, columns)


def specks(pieces: Pieces) -> Mask:
    """Which pieces are too low to be a digit."""
    return pieces.boxes[:, 3] - pieces.boxes[:, 1] < _SPECK


def digit_scores(pieces: Pieces, outputs: Floats) -> Floats:
    """For a classifier that knows no stray ink, from its outputs for all but the specks."""
    scores, small = np.zeros((len(pieces.spans), max(outputs.shape[1], STRAY + 1))), specks(pieces)
    scores[~small, : outputs.shape[1]] = outputs
    # The larger a speck, the likelier that it is a part of a broken digit.
    sides = (pieces.boxes[:, 2:] - pieces.boxes[:, :2]).max(axis=1)
    scores[small, STRAY] = np.exp(-((sides[small] / _FADING_SPECK) ** 2))
    return scores
