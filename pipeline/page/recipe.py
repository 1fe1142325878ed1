"""All that decides a reading, apart from the scan."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.layout import Expected, Layout, load_layout
from tallyhand.pipeline.placement import require_print
from tallyhand.pipeline.readers import LETTER_READERS, load_model
from tallyhand.pipeline.weights import Model


@dataclass(frozen=True)
class Recipe:
    id: str
    """Of the reader, the model and the layouts. `max_error` is kept apart: it needs no image."""
    models: dict[str, Model]
    """By alphabet. The first is the one that was asked for."""
    layouts: tuple[Layout, ...]
    max_error: float

    def model(self, alphabet: str | None = None) -> Model:
        return self.models[alphabet or next(iter(self.models))]

    @property
    def described_models(self) -> dict[str, str]:
        return {alphabet: f"{m.reader} {m.id}" for alphabet, m in self.models.items()}

    @property
    def described(self) -> dict:
        """For the run's record."""
        model = self.model()
        return {
            "recipe": self.id,
            "reader": model.reader,
            "model": model.id,
            "models": self.described_models,
            "layouts": {layout.name: layout.id for layout in self.layouts},
            "alphabet": next(iter(self.models)),
            "max_error": self.max_error,
            "threshold": model.trust.threshold(self.max_error),
            "usual_confidence": model.trust.usual_confidence,
            "forms": {layout.name: _fields_of(layout) for layout in self.layouts},
        }


def _fields_of(layout: Layout) -> dict[str, dict]:
    """What review, export and adapt need to know of a layout, without its file."""
    fields: dict[str, tuple[str | None, Expected]]
    fields = {name: (None, field.expected) for name, field in layout.fields.items()}
    for title, table in layout.tables.items():
        fields |= {name: (title, column.expected) for name, column in table.columns.items()}
    return {
        name: {"table": table, "cells": expected.cells, "alphabet": expected.alphabet}
        for name, (table, expected) in fields.items()
    }


def load_recipe(
    reader: str | None,
    model: str | Path | None,
    layouts: Sequence[str | Path],
    max_error: float,
    alphabet: str = "digits",
) -> Recipe:
    if not 0 <= max_error < 1:
        raise InputError(f"max-error is a share, from 0 to under 1 (0.01 is 1%), not {max_error}")
    models = {alphabet: load_model(reader, model, alphabet)}
    by_name: dict[str, Layout] = {}
    for path in layouts:
        layout = load_layout(path)
        require_print(layout, path)
        if by_name.setdefault(layout.name, layout).id != layout.id:
            raise InputError(f"{path}: name: another layout is also called {layout.name!r}")
    ordered = tuple(by_name[name] for name in sorted(by_name))
    for other in {name for layout in ordered for name in layout.alphabets} - {alphabet}:
        models[other] = load_model(reader if reader in LETTER_READERS else None, None, other)
    parts = [f"{m.reader} {m.id}" for m in models.values()] + [layout.id for layout in ordered]
    digest = hashlib.sha256(" ".join(parts).encode()).hexdigest()[:12]
    return Recipe(digest, models, ordered, max_error)
