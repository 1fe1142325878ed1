"""The tasks that lead from images to generation 0. Each writes its mark of completion last."""

from collections.abc import Sequence

import cv2
import numpy as np

from tallyhand.jobs.labels import Labelled
from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import (
    BLOCK,
    class_scores,
    extract_templates,
    find_mark,
    set_fitness,
)
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.classify import mark_features, mark_outlines

from .generation import score_templates, weights_of
from .store import Store

_SIDE = 48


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


def make_impostor(digits: Sequence[Floats], rng: np.random.Generator) -> Floats:
    """A string of these digits, a blot or a scribble, as ink strengths."""
    kind = rng.random()
    if kind < 0.6:
        return _string([digits[i] for i in rng.integers(len(digits), size=2 + (kind < 0.1))], rng)
    canvas = np.zeros((2 * _SIDE, 2 * _SIDE), np.uint8)
    extent = _SIDE * rng.uniform(0.6, 1, 2)
    corners = (_SIDE / 2 + extent * rng.random((rng.integers(6, 14), 2))).astype(np.int32)
    if kind < 0.75:
        cv2.fillConvexPoly(canvas, cv2.convexHull(corners), (1,))
    cv2.polylines(canvas, [corners], False, (1,), int(rng.integers(2, 6)))
    left, top, width, height = cv2.boundingRect(canvas)
    return np.pad(canvas[top : top + height, left : left + width], 1).astype(np.float32)


def _string(digits: Sequence[Floats], rng: np.random.Generator) -> Floats:
    widths = [min(max(1, round(_SIDE * ink.shape[1] / len(ink))), 2 * _SIDE) for ink in digits]
    canvas = np.zeros((_SIDE, sum(widths) + _SIDE), np.float32)
    left = 0
    for ink, width in zip(digits, widths, strict=True):
        place = canvas[:, left : left + width]
        np.maximum(place, cv2.resize(ink, (width, _SIDE), interpolation=cv2.INTER_AREA), out=place)
        left += max(1, width + int(rng.integers(-_SIDE // 6, _SIDE // 6)))
    return canvas
