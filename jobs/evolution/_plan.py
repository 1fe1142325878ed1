"""The steps that a store still lacks: a chain for each class, and validation beside them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tallyhand.jobs.evolution import _generation, _prepare
from tallyhand.jobs.evolution._digits import Split
from tallyhand.jobs.evolution._steps import Graph, Step, single_task
from tallyhand.jobs.evolution._store import Store, blocks
from tallyhand.kernels.templates._match import BLOCK


def plan(store: Store, split: Split) -> list[Step]:
    """The keys are a kind and then numbers, as in ("generation", class, generation)."""
    return [*_preparation(store, split), *_chains(store), *_validation(store, split)]


def generation_graph(store: Store, label: int, generation: int, threads: int) -> Graph:
    """One task, or with threads to spare, a task for each run of blocks of digits."""
    where = (store, label, generation)
    count = store.scored_count(label)
    blocks_per_part = -(-len(blocks(count)) // threads)
    parts = dict(enumerate(blocks(count, blocks_per_part * BLOCK)))
    if len(parts) == 1:
        return {"generation": (partial(_generation.whole_generation, *where),)}
    gradients: Graph = {
        f"gradient-{number}": (partial(_generation.parent_gradients, *where, rows),)
        for number, rows in parts.items()
        if store.rival_count(label)
    }
    scores: Graph = {
        f"score-{number}": (partial(_generation.score_templates, store, label, rows), "breed")
        for number, rows in parts.items()
    }
    return {
        **gradients,
        "breed": (partial(_generation.make_offspring, *where), *gradients),
        **scores,
        "select": (partial(_generation.select, *where), "breed", *scores),
    }


def _preparation(store: Store, split: Split) -> Iterator[Step]:
    stored, extracted = store.read("work/digits_done"), store.read("work/extracted")
    for label, digits in enumerate(split.training):
        keys = []
        for number, rows in enumerate(blocks(len(digits))):
            if np.isnan(stored[label, number]):
                keys.append(("digits", label, number))
                task = partial(_prepare.store_digits, store, label, rows, digits[rows])
                yield single_task(keys[-1], task)
        if np.isnan(extracted[label]):
            yield single_task(("extract", label), partial(_prepare.extract, store, label), keys)


def _chains(store: Store) -> Iterator[Step]:
    fitness = store.read("fitness")
    for label, row in enumerate(fitness):
        if np.isnan(row[0]) or np.isnan(store.read("work/scored", (label, 0, 0))):
            needed = range(len(fitness)) if store.rival_count(label) else [label]
            task = partial(_prepare.begin_chain, store, label)
            yield single_task(("generation", label, 0), task, (("extract", c) for c in needed))
        for generation in range(1, len(row)):
            if np.isnan(row[generation]):
                yield Step(
                    ("generation", label, generation),
                    partial(generation_graph, store, label, generation),
                    (("generation", label, generation - 1), ("generation", label, 0)),
                )


def _validation(store: Store, split: Split) -> Iterator[Step]:
    if not split.validation:
        return
    labels, keys = store.read("work/labels"), []
    for rows in blocks(len(labels)):
        if np.isnan(labels[rows]).any():
            keys.append(("validation digits", rows.start))
            task = partial(_prepare.store_validation, store, rows, split.validation[rows])
            yield single_task(keys[-1], task)
    for generation in np.flatnonzero(np.isnan(store.read("validation_accuracy"))).tolist():
        chains = [("generation", label, generation) for label in range(len(store.counts))]
        task = partial(_generation.validate, store, generation)
        yield single_task(("validate", generation), task, [*keys, *chains])
