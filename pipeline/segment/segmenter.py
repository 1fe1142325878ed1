"""The characters of a number whose text is known: the text, aligned over a cutter's pieces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Gray, Mask
from tallyhand.kernels.ink import find_blobs
from tallyhand.kernels.templates import is_light_on_dark
from tallyhand.pipeline.base import Segment

from .alignment import Alignment, align_texts
from .characters import Written
from .pieces import STRAY, Classifier, Cutter

_FIELDS_AT_ONCE = 128
_SPECK = 0.2  # of a character's largest mark: less is a rule's remains or a neighbour's tip
_LONGEST_TEXT = 254  # owners are bytes, and one more stands for stray ink
# The weakest piece of a path, below which the next cutter is tried. The last cutter is the
# crudest, so it replaces only a path that is hopeless.
_PLAIN, _HOPELESS = 0.5, 0.02


@dataclass(frozen=True)
class Segmenter:
    """Finds the ink of each character of fields that have been read."""

    cutters: Mapping[str, Cutter]
    """By the `method` that their segments get. Each is tried until one gives a plain path."""
    classifier: Classifier
    either_polarity: bool = False
    """For the readers of one digit, which also take light ink on dark."""

    def segments(self, fields: Sequence[Gray], texts: Sequence[str]) -> list[tuple[Segment, ...]]:
        """For each field, a segment for each character of its text but spaces, in its own pixels.

        Where no cutter has a path for the text, the `method` is `even`, with confidence 0.
        """
        pairs = [(field, "".join(text.split())) for field, text in zip(fields, texts, strict=True)]
        wanted = [index for index, (_, text) in enumerate(pairs) if text]
        found: list[tuple[Segment, ...]] = [()] * len(pairs)
        for start in range(0, len(wanted), _FIELDS_AT_ONCE):
            block = wanted[start : start + _FIELDS_AT_ONCE]
            written = {
                i: (Written.of(self._dark_on_light(pairs[i][0])), pairs[i][1]) for i in block
            }
            best = self._aligned(written)
            for i, (field, text) in written.items():
                cut = _segments(field, text, *best[i]) if i in best else None
                found[i] = cut or field.even_segments(text)
        return found

    def _dark_on_light(self, field: Gray) -> Gray:
        if not field.size:
            return np.full((1, 1), 255, np.uint8)
        return 255 - field if self.either_polarity and is_light_on_dark(field) else field

    def _aligned(self, written: dict[int, tuple[Written, str]]) -> dict[int, tuple[str, Alignment]]:
        best: dict[int, tuple[str, Alignment]] = {}
        lines = {
            i: field.line
            for i, (field, text) in written.items()
            if field.line and field.line.is_legible and len(text) <= _LONGEST_TEXT
        }
        for place, (method, cutter) in enumerate(self.cutters.items(), 1):
            enough = _HOPELESS if place == len(self.cutters) else _PLAIN
            doubtful = [i for i in lines if i not in best or best[i][1].chances.min() < enough]
            batch, texts = (
                [cutter.cut(lines[i]) for i in doubtful],
                [written[i][1] for i in doubtful],
            )
            for i, found in zip(doubtful, align_texts(self.classifier, batch, texts), strict=True):
                if found and (i not in best or found.path.score > best[i][1].path.score):
                    best[i] = method, found
        return best


def _segments(
    field: Written, text: str, method: str, found: Alignment
) -> tuple[Segment, ...] | None:
    pieces, path, chances = found
    owners = pieces.line.mask * np.uint8(len(text) + 1)
    is_character = path.labels != STRAY
    for place, piece in enumerate(path.pieces[is_character], 1):
        left, top, right, bottom = pieces.boxes[piece]
        owners[top:bottom, left:right][_without_specks(pieces.mask(piece))] = place
    return field.segments(owners, text, chances[is_character].round(6).tolist(), method)


def _without_specks(piece: Mask) -> Mask:
    marks, stats = find_blobs(piece)
    return piece if len(stats) <= 2 else piece & (stats[:, 4] >= _SPECK * stats[:, 4].max())[marks]
