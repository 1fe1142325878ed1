"""All that decides a reading, apart from the scan."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from tallyhand.pipeline import readers
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.layout import Expected, Layout, load_layout, ready_names
from tallyhand.pipeline.placement import require_print
from tallyhand.pipeline.priors import PRIORS_FILE, with_kept_priors
from tallyhand.pipeline.weights import Model

WORDS = "words"
"""Beside the alphabets, the key of the model that reads words and free text."""
_FIELDS_OF_KINDS = {"numbers": ("number",), "words": ("words", "text"), "ticks": ("tick",)}


@dataclass(frozen=True)
class Recipe:
    """Models, layouts and settings. It travels whole to each worker."""

    models: dict[str, Model]
    """By alphabet. The first is the one that was asked for."""
    layouts: tuple[Layout, ...]
    max_error: float
    fields: tuple[str, ...] = ()
    """The names of the only fields to read, or of kinds of them."""
    segments: bool = False

    @cached_property
    def id(self) -> str:
        """Of all that needs the images: not `max_error`, nor `segments`, which changes no text."""
        terms = [*self.described_models.values(), *self.layout_ids.values()]
        return hashlib.sha256(" ".join(terms).encode()).hexdigest()[:12]

    @cached_property
    def layout_ids(self) -> dict[str, str]:
        """By name. Where only some of a layout's fields are read, its id says which."""
        ids = {}
        for layout in self.layouts:
            names = self.wanted(layout)
            chosen = hashlib.sha256(repr(names).encode()).hexdigest()[:6]
            ids[layout.name] = layout.id + f"-{chosen}" * (names != [*layout.expected])
        return ids

    def model(self, alphabet: str | None = None) -> Model:
        """The one for an alphabet, or else the first."""
        return self.models[alphabet or next(iter(self.models))]

    def with_model(self, model: Model) -> Self:
        """The same with another first model, and the word reader that goes with that."""
        models = self.models | {next(iter(self.models)): model}
        if WORDS in models:
            models[WORDS] = readers.word_model(model)
        return replace(self, models=models)

    def alphabet_of(self, expected: Expected) -> str:
        """The key of the model that reads such a field."""
        return _alphabet_of(expected) or next(iter(self.models))

    def threshold(self, expected: Expected) -> float:
        """The least confidence that is accepted in such a field."""
        return self._thresholds[self.alphabet_of(expected)]

    @cached_property
    def _thresholds(self) -> dict[str, float]:
        return {name: model.trust.threshold(self.max_error) for name, model in self.models.items()}

    def wants(self, name: str, expected: Expected) -> bool:
        """Whether a field is to be read."""
        kinds = (kind for asked in self.fields for kind in _FIELDS_OF_KINDS.get(asked, ()))
        return not self.fields or name in self.fields or expected.kind in kinds

    def wanted(self, layout: Layout) -> list[str]:
        """The names of the layout's fields that are to be read."""
        return [name for name, expected in layout.expected.items() if self.wants(name, expected)]

    def placed(self, layout: Layout) -> Layout:
        """What must be found of a form. With no wanted field, its last one still identifies it."""
        return layout.only(self.wanted(layout) or [*layout.expected][-1:])

    @property
    def described_models(self) -> dict[str, str]:
        """By alphabet, each model's reader and id."""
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
            "learnt": PRIORS_FILE in model.files,
            "layouts": self.layout_ids,
            "only_fields": list(self.fields),
            "alphabet": next(iter(self.models)),
            "max_error": self.max_error,
            "threshold": model.trust.threshold(self.max_error),
            "usual_confidence": model.trust.usual_confidence,
            "forms": {layout.name: self._fields_of(layout) for layout in self.layouts},
        }

    def _fields_of(self, layout: Layout) -> dict[str, dict]:
        """What review, export and adapt need to know of a layout, without its file."""
        tables = {name: title for title, table in layout.tables.items() for name in table.columns}
        return {
            name: {"table": tables.get(name), "cells": e.cells, "alphabet": e.alphabet}
            | {"kind": e.kind, "ditto": e.ditto}
            for name, e in layout.expected.items()
            if self.wants(name, e)
        }


def load_recipe(
    reader: str | None,
    model: str | Path | None,
    layouts: Sequence[str | Path | Layout],
    max_error: float,
    alphabet: str = "digits",
    fields: str | Sequence[str] = (),
    segments: bool = False,
) -> Recipe:
    """From what `tallyhand read` is given. Raises `InputError` for whatever is wrong in it."""
    if not 0 <= max_error < 1:
        raise InputError(f"max-error is a share, from 0 to under 1 (0.01 is 1%), not {max_error}")
    models = {alphabet: with_kept_priors(readers.load_model(reader, model, alphabet), model)}
    by_name: dict[str, Layout] = {}
    for given in each_layout(layouts):
        layout = given if isinstance(given, Layout) else load_layout(given)
        origin = layout.name if isinstance(given, Layout) else given
        require_print(layout, origin)
        if by_name.setdefault(layout.name, layout).id != layout.id:
            raise InputError(f"{origin}: name: another layout is also called {layout.name!r}")
    ordered = tuple(by_name[name] for name in sorted(by_name))
    recipe = Recipe(models, ordered, max_error, _checked_fields(fields, ordered), segments)
    needed = {
        _alphabet_of(e) for each in ordered for n, e in each.expected.items() if recipe.wants(n, e)
    }
    for other in sorted(filter(None, needed - {alphabet})):
        if other == WORDS:
            models[other] = readers.word_model(models[alphabet])
        else:
            own = reader if reader in readers.LETTER_READERS else None
            models[other] = readers.load_model(own, None, other)
    return recipe


def each_layout(named: Sequence[str | Path | Layout]) -> Iterator[str | Path | Layout]:
    """With a country's name, such as `us`, standing for all its ready layouts."""
    for each in named:
        is_name = not isinstance(each, Layout) and not Path(each).is_file()
        family = [name for name in ready_names() if is_name and name.startswith(f"{each}-")]
        yield from family if family else (each,)


def _alphabet_of(expected: Expected) -> str | None:
    return WORDS if expected.kind in ("words", "text") else expected.alphabet


def _checked_fields(fields: str | Sequence[str], layouts: Sequence[Layout]) -> tuple[str, ...]:
    listed = [fields] if isinstance(fields, str) else fields
    names = sorted({name.strip() for each in listed for name in each.split(",")} - {""})
    if names and not layouts:
        raise InputError("--fields chooses among a layout's fields, and there is no --layout")
    known = dict.fromkeys([*(n for layout in layouts for n in layout.expected), *_FIELDS_OF_KINDS])
    for name in (name for name in names if name not in known):
        raise InputError(
            f"--fields: no layout has a field {name!r}; choose from {', '.join(known)}"
        )
    return tuple(names)
