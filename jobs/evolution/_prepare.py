"""The tasks that lead from images to generation 0. Each writes its mark of completion last."""

from collections.abc import Sequence

import numpy as np

from tallyhand.jobs._labelled import Labelled
from tallyhand.jobs.evolution._generation import score_templates, weights_of
from tallyhand.jobs.evolution._impostors import make_impostor
from tallyhand.jobs.evolution._store import Store
from tallyhand.kernels._types import Floats
from tallyhand.kernels.templates._extract import extract_templates
from tallyhand.kernels.templates._foreground import find_mark
from tallyhand.kernels.templates._match import BLOCK, class_scores
from tallyhand.kernels.templates._select import set_fitness
from tallyhand.pipeline._errors import InputError
from tallyhand.pipeline.readers.templates._marks import mark_features, mark_outlines


def store_digits(store: Store, label: int, rows: slice, digits: Sequence[Labelled]) -> None:
    store.write("work/digits", (label, rows), mark_features([_ink(row) for row in digits]))
    store.write("work/digits_done", (label, rows.start // BLOCK), 1)


def store_validation(store: Store, rows: slice, digits: Sequence[Labelled]) -> None:
    inks = [_ink(row) for row in digits]
    rng = store.rng(rows.start)
    marks = [mark for ink in inks for mark in (ink, make_impostor(inks, rng))]
    store.write("work/validation", rows, mark_features(marks).reshape(len(inks), 2, -1))
    store.write("work/outlines", rows, mark_outlines(marks).reshape(len(inks), 2, -1))
    store.write("work/labels", rows, [int(row.label) for row in digits])


def extract(store: Store, label: int) -> None:
    templates = extract_templates(
        store.digits(label), store.settings.per_class, store.rng(label, 0)
    )
    store.write("history", (label, 0), templates)
    store.write("work/extracted", label, 1)


def begin_chain(store: Store, label: int) -> None:
    """Fix the digits that this class's fitness counts, and score generation 0 on them."""
    digits, everything = store.digits(label), slice(0, store.scored_count(label))
    if store.rival_count(label):
        extracted = store.read("history", (slice(None), 0))
        own_bars = class_scores(np.delete(extracted, label, axis=0), digits).max(axis=1)
        rivals, rival_bars = _closest_rivals(store, label, extracted)
        digits = np.concatenate([digits, rivals])
        store.write("work/bars", (label, everything), np.concatenate([own_bars, rival_bars]))
    store.write("work/scored", (label, everything), digits)
    values = score_templates(store, label, everything, store.read("history", (label, 0)))
    store.write("fitness", (label, 0), set_fitness(values, weights_of(store, label)))


def _closest_rivals(store: Store, label: int, extracted: Floats) -> tuple[Floats, Floats]:
    """The other classes' digits that this class comes nearest to taking, and their bars."""
    kept: list[Floats] = []
    for other in range(len(store.counts)):
        for digits in store.digit_blocks(other) if other != label else ():
            bars, ours = class_scores(extracted[[other, label]], digits).T
            found = [bars - ours, digits, bars]
            if kept:
                found = [np.concatenate(pair) for pair in zip(kept, found, strict=True)]
            closest = np.argsort(found[0], kind="stable")[: store.rival_count(label)]
            kept = [column[closest] for column in found]
    return kept[1], kept[2]


def _ink(row: Labelled) -> Floats:
    ink = find_mark(row.decode()).ink
    if ink is None:
        raise InputError(f"{row.origin}: image {row.id!r} shows no ink")
    return ink
