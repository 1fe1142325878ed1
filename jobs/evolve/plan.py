"""The steps that a store still lacks: a chain for each class, and validation beside them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tallyhand.kernels.templates import BLOCK

from .digits import Split
from .generation import (
    make_offspring,
    parent_gradients,
    score_templates,
    select,
    validate,
    whole_generation,
)
from .prepare import begin_chain, extract, store_digits, store_validation
from .steps import Graph, Step, single_task
from .store import Store, blocks


def plan(store: Store, split: Split) -> list[Step]:
    """The keys are a kind and then numbers, as in ("generation", class, generation)."""
    return [*_preparation(store, split), *_chains(store), *_validation(store, split)]


def generation_graph(store: Store, label: int, generation: int, threads: int) -> Graph:
    """One task, or with threads to spare, a task for each run of blocks of digits."""
    where = (store, label, generation)
    count = store.scored_count(label)
    blocks_per_chunk = -(-len(blocks(count)) // threads)
    chunks = dict(enumerate(blocks(count, blocks_per_chunk * BLOCK)))
    if len(chunks) == 1:
        return {"generation": (partial(whole_generation, *where),)}
    gradients: Graph = {
        f"gradient-{number}": (partial(parent_gradients, *where, rows),)
        for number, rows in chunks.items()
        if store.rival_count(label)
    }
    scores: Graph = {
        f"score-{number}": (partial(score_templates, store, label, rows), "breed")
        for number, rows in chunks.items()
    }
    return {
        **gradients,
        "breed": (partial(make_offspring, *where), *gradients),
        **scores,
        "select": (partial(select, *where), "breed", *scores),
    }


def _preparation(store: Store, split: Split) -> Iterator[Step]:
    stored, extracted = store.read("work/digits_done"), store.read("work/extracted")
    for label, digits in enumerate(split.training):
        keys = []
        for number, rows in enumerate(blocks(len(digits))):
            if np.isnan(stored[label, number]):
                keys.append(("digits", label, number))
                task = partial(store_digits, store, label, rows, digits[rows])
                yield single_task(keys[-1], task)
        if np.isnan(extracted[label]):
            yield single_task(("extract", label), partial(extract, store, label), keys)


def _chains(store: Store) -> Iterator[Step]:
    fitness = store.read("fitness")
    for label, row in enumerate(fitness):
        if np.isnan(row[0]) or np.isnan(store.read("work/scored", (label, 0, 0))):
            needed = range(len(fitness)) if store.rival_count(label) else [label]
            task = partial(begin_chain, store, label)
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
            task = partial(store_validation, store, rows, split.validation[rows])
            yield single_task(keys[-1], task)
    for generation in np.flatnonzero(np.isnan(store.read("validation_accuracy"))).tolist():
        chains = [("generation", label, generation) for label in range(len(store.counts))]
        task = partial(validate, store, generation)
        yield single_task(("validate", generation), task, [*keys, *chains])
