"""One generation of one class: as one task, or as several over blocks of digits.

Both ways do the same arithmetic on the same blocks in the same order, so the number of workers
cannot change a result.
"""

from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import (
    RIVAL_WEIGHT,
    breed,
    class_scores,
    fast_selection,
    margin_gradient,
    margin_values,
    set_fitness,
    similarities,
    swap_selection,
    template_features,
)

from .store import Store, blocks


@dataclass(frozen=True)
class _Scored:
    """A run of whole blocks of the digits that a class's fitness counts."""

    digits: Floats
    weights: Floats
    bars: Floats | None
    """None for the thesis's fitness."""

    @classmethod
    def read(cls, store: Store, label: int, rows: slice) -> "_Scored":
        digits = store.read("work/scored", (label, rows)).astype(np.float32)
        bars = store.read("work/bars", (label, rows)) if store.rival_count(label) else None
        return cls(digits, weights_of(store, label)[rows], bars)

    def gradients(self, parents: Floats) -> list[Floats]:
        if self.bars is None:
            return []
        return [
            margin_gradient(parents, self.digits[rows], self.bars[rows], self.weights[rows])
            for rows in blocks(len(self.digits))
        ]

    def values(self, templates: Floats) -> Floats:
        features = template_features(templates)
        values = np.empty((len(templates), len(self.digits)), np.float32)
        for rows in blocks(len(self.digits)):
            phi = similarities(features, self.digits[rows])
            if self.bars is not None:
                phi = margin_values(phi, self.bars[rows], self.weights[rows])
            values[:, rows] = phi
        return values


def weights_of(store: Store, label: int) -> Floats:
    counts = [store.counts[label], store.rival_count(label)]
    return np.repeat(np.array([1, RIVAL_WEIGHT], np.float32), counts)


def whole_generation(store: Store, label: int, generation: int) -> None:
    scored = _Scored.read(store, label, slice(0, store.scored_count(label)))
    parents = store.read("history", (label, generation - 1))
    offspring = _breed(store, label, generation, parents, scored.gradients(parents))
    select(store, label, generation, offspring, scored.values(offspring))


def parent_gradients(store: Store, label: int, generation: int, rows: slice) -> list[Floats]:
    parents = store.read("history", (label, generation - 1))
    return _Scored.read(store, label, rows).gradients(parents)


def make_offspring(store: Store, label: int, generation: int, *chunks: list[Floats]) -> Floats:
    parents = store.read("history", (label, generation - 1))
    return _breed(store, label, generation, parents, [block for chunk in chunks for block in chunk])


def score_templates(store: Store, label: int, rows: slice, templates: Floats) -> Floats:
    return _Scored.read(store, label, rows).values(templates)


def select(store: Store, label: int, generation: int, offspring: Floats, *chunks: Floats) -> None:
    """Choose the next parents and checkpoint them. The fitness is the mark of completion."""
    count, weights = store.settings.per_class, weights_of(store, label)
    values = chunks[0] if len(chunks) == 1 else np.concatenate(chunks, axis=1)
    if store.settings.fitness == "thesis":
        chosen = fast_selection(values, count)
    else:
        chosen = swap_selection(values, weights, count)
    fitness = set_fitness(values[chosen], weights)
    before = float(store.read("fitness", (label, generation - 1)))
    if fitness <= before:
        chosen, fitness = np.arange(count), before
    store.write("history", (label, generation), offspring[chosen])
    store.write("fitness", (label, generation), fitness)


def validate(store: Store, generation: int) -> None:
    templates = store.read("history", (slice(None), generation))
    scores = class_scores(templates, store.read("work/validation", (slice(None), 0)))
    right = scores.argmax(axis=1) == store.read("work/labels")
    store.write("validation_accuracy", generation, right.mean())


def _breed(
    store: Store, label: int, generation: int, parents: Floats, gradients: list[Floats]
) -> Floats:
    uphill = np.sum(gradients, axis=0) if gradients else None
    return breed(parents, store.rng(label, generation), uphill)
