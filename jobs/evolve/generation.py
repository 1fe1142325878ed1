"""One generation of one class: each island breeds and selects, and then the islands meet.

An island holds some of the class's templates. Its cover is, for each digit, the best value of any
of them. Islands see one another's covers, so each works only where it can add to the rest, and
one another's templates, which migrate to them as mates. Nothing depends on the workers.
"""

from typing import NamedTuple

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import (
    breed,
    class_scores,
    fast_selection,
    set_fitness,
    swap_selection,
)

from .scoring import scored_digits, weights_of
from .store import Store


class Island(NamedTuple):
    """What an island brings to the meeting."""

    templates: Floats
    cover: Floats


def evolve_island(store: Store, label: int, generation: int, island: int) -> Island:
    """The island's next templates, given the other islands as they were."""
    scored, own = scored_digits(store, label), store.islands()[island]
    everyone = store.read("history", (label, generation - 1))
    parents = everyone[own]
    if is_alone := store.settings.islands == 1:
        uphill = scored.uphill(parents, np.ones(len(scored.digits), np.bool_))
        offspring = breed(parents, store.rng(label, generation), uphill)
        values = scored.values(offspring)
    else:
        covers = _covers(store, label, generation - 1)
        uphill = scored.uphill(parents, covers.argmax(axis=0) == island)
        migrants = np.delete(everyone, own, axis=0)
        offspring = breed(parents, store.rng(label, generation, island), uphill, migrants)
        values = scored.values(offspring)
        values -= np.delete(covers, island, axis=0).max(axis=0)
        np.maximum(values, 0, out=values)
    if store.settings.fitness == "thesis":
        chosen = fast_selection(values, len(parents))
    else:
        chosen = swap_selection(values, scored.weights, len(parents))
    # Scored anew, so that a cover which has to be rebuilt comes out the same.
    final = values[chosen] if is_alone else scored.values(offspring[chosen])
    return Island(offspring[chosen], final.max(axis=0))


def meet(store: Store, label: int, generation: int, *islands: Island) -> None:
    """Take each island's templates in turn if they raise the class's fitness, and checkpoint.

    Two islands may each have left a digit to the other, so their gains need not add up.
    """
    templates, weights = store.read("history", (label, generation - 1)), weights_of(store, label)
    covers = _covers(store, label, generation - 1)
    fitness = float(store.read("fitness", (label, generation - 1)))
    for number, (own, island) in enumerate(zip(store.islands(), islands, strict=True)):
        tried = covers.copy()
        tried[number] = island.cover
        if (found := set_fitness(tried, weights)) > fitness:
            templates[own], covers, fitness = island.templates, tried, found
    store.write("history", (label, generation), templates)
    _keep_covers(store, label, generation, covers)
    store.write("fitness", (label, generation), fitness)


def island_cover(store: Store, label: int, generation: int, island: int) -> Floats:
    """Of templates that are in the store already."""
    templates = store.read("history", (label, generation))[store.islands()[island]]
    return scored_digits(store, label).values(templates).max(axis=0)


def store_covers(store: Store, label: int, generation: int, *covers: Floats) -> None:
    """For generation 0, also its fitness; a later one's covers were deleted with `work/`."""
    _keep_covers(store, label, generation, np.array(covers))
    if np.isnan(store.read("fitness", (label, generation))):
        fitness = set_fitness(np.array(covers), weights_of(store, label))
        store.write("fitness", (label, generation), fitness)


def count_right(store: Store, generation: int, rows: slice) -> int:
    """How many of these validation digits a generation's templates read."""
    templates = store.read("history", (slice(None), generation))
    scores = class_scores(templates, store.read("work/validation", (rows, 0)))
    return int((scores.argmax(axis=1) == store.read("work/labels", rows)).sum())


def store_accuracy(store: Store, generation: int, *right: int) -> None:
    """From `count_right` over all the validation digits."""
    store.write("validation_accuracy", generation, sum(right) / store.validation_count)


def _covers(store: Store, label: int, generation: int) -> Floats:
    """(islands, digits). A lone island replaces its own unseen, so that one is not stored."""
    count = store.scored_count(label)
    if store.settings.islands == 1:
        return np.zeros((1, count), np.float32)
    return store.read("work/covers", (label, generation, slice(None), slice(count)))


def _keep_covers(store: Store, label: int, generation: int, covers: Floats) -> None:
    if store.settings.islands > 1:
        store.write("work/covers", (label, generation, slice(None), slice(covers.shape[1])), covers)
