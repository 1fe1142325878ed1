"""The digits that a class's fitness counts, kept in the memory of each worker that needs them."""

import threading
from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import (
    RIVAL_WEIGHT,
    margin_gradient,
    margin_values,
    similarities,
    template_features,
)

from .store import Store, blocks

_MOST_KEPT = 320 << 20  # bytes: all ten classes of 60,000 digits
_kept: dict[tuple[str, int], "Scored"] = {}
_keeping = threading.Lock()


@dataclass(frozen=True)
class Scored:
    """A class's own digits and then its rivals. They are always matched in the same blocks, since
    a product's rounding varies with its size."""

    digits: Floats
    weights: Floats
    bars: Floats | None
    """None for the thesis's fitness."""

    def values(self, templates: Floats) -> Floats:
        """(templates, digits): what each template is worth to each digit, before its weight."""
        features = template_features(templates)
        values = np.empty((len(templates), len(self.digits)), np.float32)
        for rows in blocks(len(self.digits)):
            phi = similarities(features, self.digits[rows])
            if self.bars is not None:
                phi = margin_values(phi, self.bars[rows], self.weights[rows])
            values[:, rows] = phi
        return values

    def uphill(self, templates: Floats, held: np.ndarray) -> Floats | None:
        """The fitness's gradient, on the digits whose best template is one of these."""
        if self.bars is None or not held.any():
            return None
        digits, bars, weights = self.digits[held], self.bars[held], self.weights[held]
        gradients = [
            margin_gradient(templates, digits[rows], bars[rows], weights[rows])
            for rows in blocks(len(digits))
        ]
        return np.sum(gradients, axis=0)


def weights_of(store: Store, label: int) -> Floats:
    """Of each digit that the class's fitness counts."""
    counts = [store.counts[label], store.rival_count(label)]
    return np.repeat(np.array([1, RIVAL_WEIGHT], np.float32), counts)


def scored_digits(store: Store, label: int) -> Scored:
    """From the store the first time, and then from this process's memory while there is room."""
    with _keeping:
        if (scored := _kept.pop((store.run, label), None)) is None:
            rows = label, slice(store.scored_count(label))
            digits = store.read("work/scored", rows).astype(np.float32)
            bars = store.read("work/bars", rows) if store.rival_count(label) else None
            scored = Scored(digits, weights_of(store, label), bars)
        _kept[store.run, label] = scored
        while len(_kept) > 1 and sum(each.digits.nbytes for each in _kept.values()) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return scored


def forget(run: str) -> None:
    """Give a finished run's memory back."""
    with _keeping:
        for key in [key for key in _kept if key[0] == run]:
            del _kept[key]
