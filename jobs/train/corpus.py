"""The labelled sets, sorted into what training can use: fields, single digits, blank paper."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from tallyhand.jobs.labels import Labelled, iter_labelled
from tallyhand.jobs.train.synthesis import crop_close
from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.ink import ink_gain, ink_map
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.fields import FieldInk, find_ink
from tallyhand.pipeline.readers.network import NO_NUMBER, training_text

_HELD_OUT_SHARE = 0.06
_MOST_HELD_OUT = 600
_LEAST_GROUPS = 10


@dataclass
class FieldSet:
    """One archive's fields."""

    name: str
    inks: list[FieldInk] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)

    def chances(self, balanced: bool) -> Floats:
        """How often to show each field. Common values are damped, or they become a prior."""
        counts = Counter(self.texts)
        damping = 0.5 * balanced
        # Blanks and marks share a label but not a look.
        weights = np.array(
            [0.25 if t in ("", NO_NUMBER) else (1 + counts[t] / 20) ** -damping for t in self.texts]
        )
        return weights / weights.sum()


@dataclass
class Corpus:
    """Labelled numbers."""

    fields: list[FieldSet] = field(default_factory=list)
    digit_banks: list[dict[str, list[Gray]]] = field(default_factory=list)
    """From the sets of single digits."""
    cut_banks: list[dict[str, list[Gray]]] = field(default_factory=list)
    """Digits cut from the archives' fields."""
    blank_cells: list[Gray] = field(default_factory=list)
    held_out: dict[str, list[tuple[Gray, str]]] = field(default_factory=dict)
    """Never trained on: for watching progress, and for calibration."""


def load_corpus(paths: Sequence[Path], text_of: Callable[[str], str] = training_text) -> Corpus:
    """Only rows whose `split` is `train` are read."""
    corpus = Corpus()
    for path in paths:
        kept, held = training_rows(path)
        check_labels(kept + held)
        name = path.stem if path.stem not in corpus.held_out else str(path)
        corpus.held_out[name] = [(row.decode(), training_text(row.label)) for row in held]
        if {row.label for row in kept} == set("0123456789"):
            corpus.digit_banks.append(digit_bank((row.decode(), row.label) for row in kept))
        else:
            add_fields(corpus, name, kept, text_of)
    return corpus


def training_rows(path: Path) -> tuple[list[Labelled], list[Labelled]]:
    """The rows to learn from, and those that every training of this set holds out."""
    rows = list(iter_labelled(path, "train"))
    if not rows:
        raise InputError(f"{path}: has no rows to train on (their split must be 'train')")
    return hold_out(rows)


def check_labels(rows: list[Labelled]) -> None:
    """Refuse a label such as 12a, which is neither a number nor a mark."""
    for row in rows:
        if training_text(row.label) == NO_NUMBER and any(char.isdigit() for char in row.label):
            raise InputError(
                f"{row.origin}: the label {row.label!r} of {row.id!r} mixes digits with other "
                "signs than . , / - and space; label a mark that is no number 'x'"
            )


def hold_out(rows: list[Labelled]) -> tuple[list[Labelled], list[Labelled]]:
    """Whole groups where there are enough, since a hand that was seen is too easy."""
    grouped = len({row.group for row in rows}) >= _LEAST_GROUPS
    keys = [row.group if grouped else row.id for row in rows]
    sizes = Counter(keys)
    wanted = min(_HELD_OUT_SHARE * len(rows), _MOST_HELD_OUT)
    held, count = set(), 0
    for key in sorted(sizes, key=lambda key: (zlib.crc32(key.encode()), key)):
        if count + sizes[key] <= wanted * 1.2 and count < wanted:
            held.add(key)
            count += sizes[key]
    pairs = list(zip(rows, keys, strict=True))
    return [r for r, key in pairs if key not in held], [r for r, key in pairs if key in held]


def digit_bank(digits: Iterable[tuple[Gray, str]]) -> dict[str, list[Gray]]:
    """From images of single digits, each with its label."""
    bank = defaultdict(list)
    for gray, digit in digits:
        ink = ink_map(gray, reach=max(gray.shape) // 2 + 3)
        bank[digit].append(_full_strength(ink))
    return dict(bank)


def add_fields(
    corpus: Corpus, name: str, rows: list[Labelled], text_of: Callable[[str], str] = training_text
) -> None:
    """One archive's rows, with its blank cells and the digits that can be cut from them."""
    fields, bank = FieldSet(name), defaultdict(list)
    for row in rows:
        gray, text = row.decode(), text_of(row.label)
        ink = find_ink(gray)
        fields.inks.append(ink)
        fields.texts.append(text)
        if not text:
            corpus.blank_cells.append(gray)
        elif text.isdigit():
            for digit, piece in zip(text, _separate_digits(ink, len(text)), strict=False):
                bank[digit].append(piece)
    corpus.fields.append(fields)
    if len(bank) == 10 and min(map(len, bank.values())) >= 20:
        corpus.cut_banks.append(dict(bank))


def _separate_digits(ink: FieldInk, count: int) -> list[Gray]:
    """The digits of a field, if it plainly falls into `count` upright blobs; else nothing."""
    if not ink.lines:
        return []
    left, top, right, bottom = map(int, ink.lines[0])
    area = ink.layers[max(top - 3, 0) : bottom + 3, max(left - 3, 0) : right + 3, 1]
    line = cv2.convertScaleAbs(area, alpha=ink_gain(np.ascontiguousarray(area)))
    _, labels, stats, _ = cv2.connectedComponentsWithStats((line > 55).view(np.uint8))
    blobs = [i for i in range(1, len(stats)) if stats[i, 4] > 0.1 * stats[1:, 4].max()]
    if len(blobs) != count:
        return []
    pieces = []
    for blob in sorted(blobs, key=lambda i: 2 * stats[i, 0] + stats[i, 2]):
        x, y, width, height, _ = stats[blob]
        clipped = min(x, y, line.shape[1] - x - width, line.shape[0] - y - height) == 0
        if clipped or height < max(11, 0.55 * (bottom - top)) or width > 1.25 * height:
            return []
        near = cv2.dilate((labels == blob).view(np.uint8), np.ones((3, 3), np.uint8))
        pieces.append(_full_strength(line * near))
    return pieces


def _full_strength(ink: np.ndarray) -> Gray:
    return crop_close(cv2.convertScaleAbs(ink, alpha=ink_gain(ink))).copy()
