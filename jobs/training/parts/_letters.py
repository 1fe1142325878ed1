"""What the model of capitals learns from."""

from collections.abc import Sequence
from pathlib import Path

from numpy.random import Generator

from tallyhand.jobs.synthesis._distort import enlarged
from tallyhand.jobs.training._corpus import digit_bank, training_rows
from tallyhand.jobs.training.parts._material import Material, Strings
from tallyhand.pipeline._errors import InputError
from tallyhand.pipeline.readers.parts._pieces import LETTERS

_COPIES = 10


def letter_material(paths: Sequence[Path], rng: Generator) -> Material:
    kept, held = [], []
    for path in paths:
        rows = training_rows(path)
        for row in (*rows[0], *rows[1]):
            if len(row.label) != 1 or row.label not in LETTERS:
                raise InputError(
                    f"{row.origin}: the label {row.label!r} of {row.id!r} is not one capital"
                )
        kept += rows[0]
        held += rows[1]
    banks = (digit_bank((row.decode(), row.label) for row in rows) for rows in (kept, held or kept))
    known, unseen = (enlarged(bank, _COPIES * max(map(len, bank.values())), rng) for bank in banks)
    return Material(Strings([known]), [], Strings([unseen]), [])
