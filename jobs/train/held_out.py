"""The fields that calibrate a reader: none was trained on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.jobs.labels import iter_labelled
from tallyhand.jobs.train.synthesis import add_pattern, damage, touching_string
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.readers.network import training_text

from .corpus import digit_bank, training_rows

Fields = list[tuple[Gray, str]]
_MOST_UNSEEN = 1500
_MOST_STRINGS = 250  # from a set of single digits


@dataclass(frozen=True)
class HeldOut:
    """Some fields of one archive."""

    archive: str
    kind: Literal["known", "unseen", "worn", "made"]
    """Groups left out of an archive that was trained on; a whole archive left out; harder copies
    of the first kind; or strings made of left-out digits, whose labels are sure."""
    fields: Fields


def held_out_of(paths: Sequence[Path]) -> dict[str, Fields]:
    """As `load_corpus` holds them out."""
    return {
        str(path): [(row.decode(), training_text(row.label)) for row in training_rows(path)[1]]
        for path in paths
    }


def unseen_archives(paths: Sequence[Path]) -> list[HeldOut]:
    """An even sample of each one's `train` rows."""
    found = []
    for path in paths:
        if not (rows := list(iter_labelled(path, "train"))):
            raise InputError(f"{path}: has no rows to calibrate on (their split must be 'train')")
        rows = rows[:: 1 + len(rows) // _MOST_UNSEEN]
        fields = [(row.decode(), training_text(row.label)) for row in rows]
        found.append(HeldOut(str(path), "unseen", fields))
    return found


def known_archives(held_out: Mapping[str, Fields], rng: Generator) -> Iterator[HeldOut]:
    """Each set's held-out fields and worn copies of them, or strings made of its digits."""
    for name, fields in held_out.items():
        if {text for _, text in fields} == set("0123456789"):
            bank, lengths = digit_bank(fields), rng.integers(1, 5, min(len(fields), _MOST_STRINGS))
            strings = (touching_string(bank, length, rng) for length in lengths)
            yield HeldOut(name, "made", [(string.image, string.text) for string in strings])
        elif fields:
            yield HeldOut(name, "known", fields)
            yield HeldOut(name, "worn", [(worn(image, rng), text) for image, text in fields])


def worn(field: Gray, rng: Generator) -> Gray:
    """In another slant and breadth, on other film: a stand-in for the archives that we lack."""
    height, width = field.shape
    breadth, slant = np.exp(rng.normal(0, 0.15)), rng.normal(0, 0.1)
    shear = np.array([[breadth, slant, -slant * height / 2], [0, 1, 0]])
    size = max(4, round(width * breadth)), height
    image = cv2.warpAffine(field, shear, size, borderMode=cv2.BORDER_REPLICATE) / np.float32(255)
    if rng.random() < 0.2:
        add_pattern(image, rng, rng.uniform(0.05, 0.2) * float(np.ptp(image)))
    return damage(image, rng, 0.5 * min(height, width))
