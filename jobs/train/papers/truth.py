"""A line whose pixels have owners, and what that says of its cuts and pieces."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.jobs.train.synthesis import OwnedString
from tallyhand.kernels.base import Floats, Gray, Ints
from tallyhand.kernels.cuts import Path
from tallyhand.pipeline.fields import Line, find_ink, find_line
from tallyhand.pipeline.segment import CHARACTERS, NOT_ONE, STRAY, Pieces

UNSURE = -1
"""The label of a piece that is neither clearly a digit nor clearly a wrong cut."""
RIGHT_CUT = 0.1
"""A right cut leaves at most this share of the smaller digit beside it on the wrong side."""


@dataclass(frozen=True)
class OwnedLine:
    """A line, and which character each pixel of its ink belongs to."""

    line: Line
    labels: tuple[int, ...]
    owners: Gray
    """For each pixel of the line's ink, its place in `labels`, from 1; 0 for stray ink."""

    @classmethod
    def of_string(cls, string: OwnedString) -> Self | None:
        """Of a made string. None where it has no legible line."""
        ink = find_ink(string.image)
        line = find_line(ink)
        if line is None or not line.is_legible:
            return None
        size = ink.layers.shape[1::-1]
        owners = cv2.resize(string.owners, size, interpolation=cv2.INTER_NEAREST_EXACT)
        owners = cv2.warpAffine(
            owners, line.from_field, line.mask.shape[::-1], flags=cv2.INTER_NEAREST
        )
        # Blur and the threshold move a stroke's edge by a pixel or two.
        grown = cv2.dilate(owners, np.ones((5, 5), np.uint8))
        owners = np.where(owners > 0, owners, grown) * line.mask
        return cls(line, tuple(CHARACTERS.index(char) for char in string.text), owners)

    @classmethod
    def of_path(cls, pieces: Pieces, path: Path) -> Self:
        """Of a real field, taking a path that writes its label for the truth."""
        owners = np.zeros(pieces.line.mask.shape, np.uint8)
        written = path.labels != STRAY
        for place, piece in enumerate(path.pieces[written], 1):
            left, top, right, bottom = pieces.boxes[piece]
            owners[top:bottom, left:right][pieces.mask(piece)] = place
        return cls(pieces.line, tuple(path.labels[written].tolist()), owners)

    @property
    def text(self) -> str:
        """The characters, from the left."""
        return "".join(CHARACTERS[label] for label in self.labels)

    def is_cut_by(self, pieces: Pieces, path: Path, tolerance: float = RIGHT_CUT) -> bool:
        """Whether the path has a piece for each character, with a right cut between each two."""
        written = path.pieces[path.labels != STRAY]
        if len(written) != len(self.labels):
            return False
        errors = self.cut_errors(pieces.borders[pieces.spans[written[1:], 0]])
        return bool((np.diag(errors) <= tolerance).all())

    def cut_errors(self, borders: Ints) -> Floats:
        """(cuts, len(labels) - 1): for each true join, the ink that the cut puts on its wrong
        side, over the ink of the smaller of its two digits."""
        left, totals = self._left_of(borders)
        left, totals = left[:, 1:], totals[1:]
        too_little = np.cumsum(totals - left, axis=1)[:, :-1]
        too_much = np.cumsum(left[:, ::-1], axis=1)[:, ::-1][:, 1:]
        return (too_little + too_much) / np.minimum(totals[:-1], totals[1:]).clip(1)

    def piece_labels(self, pieces: Pieces) -> Ints:
        """Each piece's label, by its overlap with each character. A cutter that cannot part two
        digits cleanly must still be read, so its best attempt counts as the digit."""
        left, totals = self._left_of(pieces.borders, pieces.ranks)
        held = (left[pieces.spans[:, 1]] - left[pieces.spans[:, 0]]).clip(0)
        labels = np.full(len(held), NOT_ONE)
        if self.labels and len(held):
            union = held[:, 1:].sum(axis=1, keepdims=True) + totals[1:] - held[:, 1:]
            overlaps = held[:, 1:] / (union + 0.5 * held[:, :1]).clip(1)
            owner = overlaps.argmax(axis=1)
            overlap, best = overlaps.max(axis=1), overlaps.max(axis=0)[owner]
            labels[overlap > np.maximum(np.minimum(best - 0.15, 0.76), 0.4)] = UNSURE
            whole = overlap >= np.maximum(np.minimum(best - 0.04, 0.88), 0.55)
            labels[whole] = np.array(self.labels)[owner[whole]]
            # A thin 1 or a decimal point adds little ink to a piece, and must not vanish in it.
            labels[(held[:, 1:] > 0.7 * totals[1:]).sum(axis=1) > 1] = NOT_ONE
        labels[held[:, 0] >= 0.9 * held.sum(axis=1)] = STRAY
        return labels

    def _left_of(self, borders: Ints, ranks: Ints | None = None) -> tuple[Ints, Ints]:
        """Each owner's ink left of each border, (cuts, owners), and in all."""
        rows, columns = np.nonzero(self.line.mask)
        before = (columns if ranks is None else ranks[rows, columns]) < borders[:, rows]
        owned = np.eye(len(self.labels) + 1, dtype=np.float32)[self.owners[rows, columns]]
        return (before @ owned).astype(int), owned.sum(axis=0).astype(int)


def choose_pieces(pieces: Pieces, labels: Ints, characters: int, rng: Generator) -> Ints:
    """To learn from: a few right pieces, stray ones, and wrong ones.

    Wrong pieces that start or end at a right cut are favoured: only those can win a search.
    """
    right = ~np.isin(labels, (UNSURE, STRAY, NOT_ONE))
    true_cuts = np.zeros(len(pieces.borders), np.int64)
    true_cuts[[0, -1]] = true_cuts[pieces.spans[right]] = 1
    chances = np.array([1, 5, 25])[true_cuts[pieces.spans].sum(axis=1)]
    order = np.argsort(rng.exponential(size=len(labels)) / chances)
    groups = right, labels == STRAY, labels == NOT_ONE
    counts = (3 * characters + 1) // 2, 1 if characters else 3, 2 * characters + 1
    return np.concatenate([order[g[order]][:n] for g, n in zip(groups, counts, strict=True)])
