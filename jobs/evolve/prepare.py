"""The tasks that lead from images to generation 0. Each writes its mark of completion last."""

from collections.abc import Sequence

import cv2
import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import (
    BLOCK,
    WIDTH,
    class_scores,
    extract_templates,
    find_mark,
    order_by_style,
)
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.classify import mark_features, mark_outlines

from .digits import Digit
from .store import Store

_SIDE = 48


def store_digits(store: Store, label: int, rows: slice, digits: Sequence[Digit]) -> None:
    """The features of one block of a class's training digits."""
    store.write("work/digits", (label, rows), mark_features([_ink(row) for row in digits]))
    store.write("work/digits_done", (label, rows.start // BLOCK), 1)


def store_validation(store: Store, rows: slice, digits: Sequence[Digit]) -> None:
    """The features and outlines of one block of validation digits, and of an impostor for each."""
    inks = [_ink(row) for row in digits]
    rng = store.rng(rows.start)
    marks = [mark for ink in inks for mark in (ink, make_impostor(inks, rng))]
    store.write("work/validation", rows, mark_features(marks).reshape(len(inks), 2, -1))
    store.write("work/outlines", rows, mark_outlines(marks).reshape(len(inks), 2, -1))
    store.write("work/labels", rows, [int(row.label) for row in digits])


def extract_island(store: Store, label: int, island: int) -> Floats:
    """An island's first templates, from its share of the class's digits."""
    digits, islands = store.digits(label), store.islands()
    if len(islands) == 1:
        return extract_templates(digits, store.settings.per_class, store.rng(label, 0))
    bounds = [0, *(len(digits) * each.stop // store.settings.per_class for each in islands)]
    own = order_by_style(digits, bounds)[bounds[island] : bounds[island + 1]]
    count = islands[island].stop - islands[island].start
    return extract_templates(digits[own], count, store.rng(label, 0, island))


def store_extracted(store: Store, label: int, *islands: Floats) -> None:
    """The templates of generation 0."""
    store.write("history", (label, 0), np.concatenate(islands))
    store.write("work/extracted", label, 1)


def compare_digits(store: Store, label: int, rows: slice) -> Floats:
    """(digits, classes): the similarity of some of a class's digits to each extracted set."""
    return class_scores(store.read("history", (slice(None), 0)), store.digits(label, rows))


def store_likeness(store: Store, label: int, *runs: Floats) -> None:
    """From `compare_digits` over all of the class."""
    store.write("work/likeness", (label, slice(store.counts[label])), np.concatenate(runs))


def choose_rivals(store: Store, label: int) -> None:
    """Fix the digits that this class's fitness counts: its own, and those of other classes that
    it comes nearest to taking. The bars are the mark of completion."""
    digits, bars = [store.digits(label)], [np.zeros(store.counts[label], np.float32)]
    if store.rival_count(label):
        likeness = store.read("work/likeness")
        bars[0] = np.delete(likeness[label, : store.counts[label]], label, axis=1).max(axis=1)
        is_other = np.isfinite(likeness[..., 0]) & (np.arange(len(likeness)) != label)[:, None]
        classes, rows = np.nonzero(is_other)
        theirs, ours = likeness[classes, rows, classes], likeness[classes, rows, label]
        closest = np.argsort(theirs - ours, kind="stable")[: store.rival_count(label)]
        rivals = np.empty((len(closest), WIDTH), np.float32)
        for other in np.unique(classes[closest]).tolist():
            taken = classes[closest] == other
            rivals[taken] = store.read("work/digits", other)[rows[closest][taken]]
        digits, bars = [*digits, rivals], [*bars, theirs[closest]]
    everything = label, slice(store.scored_count(label))
    store.write("work/scored", everything, np.concatenate(digits))
    store.write("work/bars", everything, np.concatenate(bars))


def _ink(row: Digit) -> Floats:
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
