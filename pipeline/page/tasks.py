"""A recipe's readers, and which of them reads a field."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from tallyhand.kernels.base import Gray
from tallyhand.pipeline import readers
from tallyhand.pipeline.base import Reading
from tallyhand.pipeline.layout import Expected, Vocabulary
from tallyhand.pipeline.weights import Model

from .recipe import WORDS, Recipe

_READERS_KEPT = 4  # digits, letters and words, and one more
_LEXICONS_KEPT = 64  # more than the ready layouts have between them

_kept: dict[tuple[str, str, str], Any] = {}


class Readers:
    """Each of a recipe's readers, built once in a process."""

    def __init__(self, recipe: Recipe, device: str) -> None:
        self._recipe = recipe
        self._readers: dict[str, Any] = {
            name: _built(model, device) for name, model in recipe.models.items()
        }

    def task_of(self, expected: Expected) -> Expected:
        """Equal for all fields that can go to a reader in one batch."""
        return _task(self._recipe.alphabet_of(expected), expected.kind == "text", expected.words)

    def read(self, task: Expected, images: Sequence[Gray]) -> list[Reading]:
        """A batch of one task."""
        reader = self._readers[str(task.alphabet)]
        if task.alphabet != WORDS:
            return reader.read(images)
        return reader.read(images, task.words and _lexicon(task.words), open=task.kind == "text")


@lru_cache(maxsize=4 * _LEXICONS_KEPT)
def _task(alphabet: str, is_open: bool, words: Vocabulary | None) -> Expected:
    return Expected(alphabet=alphabet, kind="text" if is_open else "number", words=words)


@lru_cache(maxsize=_LEXICONS_KEPT)
def _lexicon(words: Vocabulary) -> readers.Lexicon:
    return readers.Lexicon(words.spellings)


def _built(model: Model, device: str) -> Any:
    key = model.reader, model.id, device
    reader = _kept[key] = _kept.pop(key, None) or readers.build_reader(model, device)
    for oldest in list(_kept)[:-_READERS_KEPT]:
        _kept.pop(oldest, None)
    return reader
