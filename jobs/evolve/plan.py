"""The steps that a store still lacks: a chain for each class, and validation beside them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from . import generation as evolving
from . import prepare
from .digits import Split
from .steps import Step, single_task, spread
from .store import Store, blocks, shares


def plan(store: Store, split: Split) -> list[Step]:
    """The keys are a kind and then numbers, as in ("generation", class, generation).

    Whatever is heavy is spread over as many tasks as there are islands.
    """
    return [*_preparation(store, split), *_chains(store), *_validation(store, split)]


def _preparation(store: Store, split: Split) -> Iterator[Step]:
    stored, extracted = store.read("work/digits_done"), store.read("work/extracted")
    for label, digits in enumerate(split.training):
        keys = []
        for number, rows in enumerate(blocks(len(digits))):
            if np.isnan(stored[label, number]):
                keys.append(("digits", label, number))
                task = partial(prepare.store_digits, store, label, rows, digits[rows])
                yield single_task(keys[-1], task)
        if np.isnan(extracted[label]):
            tasks = _each_island(store, partial(prepare.extract_island, store, label))
            end = partial(prepare.store_extracted, store, label)
            yield spread(("extract", label), tasks, end, keys)


def _chains(store: Store) -> Iterator[Step]:
    fitness = store.read("fitness")
    classes, last = range(len(fitness)), fitness.shape[1] - 1
    reached = (np.isfinite(fitness).sum(axis=1) - 1).tolist()
    going = [label for label in classes if reached[label] < last]
    unprepared = [label for label in going if reached[label] < 0 or not _has_rivals(store, label)]
    if unprepared and store.settings.fitness == "margin":
        yield from _comparisons(store)
    for label in going:
        start = max(reached[label], 0)
        if label in unprepared:
            needed = [("extract", label), *(("compare", other) for other in classes)]
            task = partial(prepare.choose_rivals, store, label)
            yield single_task(("rivals", label), task, needed)
        if label in unprepared or not _has_covers(store, label, start):
            tasks = _each_island(store, partial(evolving.island_cover, store, label, start))
            end = partial(evolving.store_covers, store, label, start)
            yield spread(("generation", label, start), tasks, end, [("rivals", label)])
        for generation in range(start + 1, last + 1):
            tasks = _each_island(store, partial(evolving.evolve_island, store, label, generation))
            end = partial(evolving.meet, store, label, generation)
            before = ("generation", label, generation - 1)
            yield spread(("generation", label, generation), tasks, end, [before])


def _comparisons(store: Store) -> Iterator[Step]:
    extractions = [("extract", label) for label in range(len(store.counts))]
    for label, count in enumerate(store.counts):
        if np.isnan(store.read("work/likeness", (label, 0, 0))):
            runs = shares(count, store.settings.islands)
            tasks = [partial(prepare.compare_digits, store, label, rows) for rows in runs]
            end = partial(prepare.store_likeness, store, label)
            yield spread(("compare", label), tasks, end, extractions)


def _validation(store: Store, split: Split) -> Iterator[Step]:
    if not split.validation:
        return
    labels, keys = store.read("work/labels"), []
    for rows in blocks(len(labels)):
        if np.isnan(labels[rows]).any():
            keys.append(("validation digits", rows.start))
            task = partial(prepare.store_validation, store, rows, split.validation[rows])
            yield single_task(keys[-1], task)
    runs = shares(len(labels), min(store.settings.islands, len(blocks(len(labels)))))
    for generation in np.flatnonzero(np.isnan(store.read("validation_accuracy"))).tolist():
        chains = [("generation", label, generation) for label in range(len(store.counts))]
        extractions = [("extract", label) for label in range(len(store.counts))]
        tasks = [partial(evolving.count_right, store, generation, rows) for rows in runs]
        end = partial(evolving.store_accuracy, store, generation)
        yield spread(("validate", generation), tasks, end, [*keys, *extractions, *chains])


def _each_island(store: Store, task: partial) -> list[partial]:
    return [partial(task, island) for island in range(store.settings.islands)]


def _has_rivals(store: Store, label: int) -> bool:
    marks = store.read("work/bars", (label, 0)), store.read("work/scored", (label, 0, 0))
    return bool(np.isfinite(marks).all())


def _has_covers(store: Store, label: int, generation: int) -> bool:
    if store.settings.islands == 1:
        return True
    return bool(np.isfinite(store.read("work/covers", (label, generation, 0, 0))))
