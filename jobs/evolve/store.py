"""The Zarr store of one evolution, as its tasks see it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import zarr
from pydantic import BaseModel, ConfigDict

from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import BLOCK
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.readers.templates import open_store

Fitness = Literal["margin", "thesis"]


class Settings(BaseModel):
    """With the digits, all that decides the templates of each generation."""

    model_config = ConfigDict(frozen=True)

    per_class: int
    seed: int
    fitness: Fitness


@dataclass(frozen=True)
class Store:
    """Small enough to travel with every task.

    Each chunk has one writer and one possible content. So a task may run twice, or beside a
    straggler from a killed run, and nothing needs a lock.
    """

    location: str
    settings: Settings
    counts: tuple[int, ...]
    """Training digits by class."""
    validation_count: int
    run: str
    """Differs from run to run, so that a worker never keeps an earlier run's arrays open."""

    def read(self, name: str, index: Any = ...) -> np.ndarray:
        return np.asarray(_array(self.location, self.run, name)[index])

    def write(self, name: str, index: Any, values: Any) -> None:
        _array(self.location, self.run, name)[index] = values

    def digits(self, label: int) -> Floats:
        """The features of a class's training digits."""
        return self.read("work/digits", (label, slice(self.counts[label]))).astype(np.float32)

    def digit_blocks(self, label: int) -> Iterator[Floats]:
        for rows in blocks(self.counts[label], 8 * BLOCK):
            yield self.read("work/digits", (label, rows)).astype(np.float32)

    def rival_count(self, label: int) -> int:
        if self.settings.fitness == "thesis":
            return 0
        return min(self.counts[label], sum(self.counts) - self.counts[label])

    def scored_count(self, label: int) -> int:
        """How many digits a class's fitness counts: its own, then its rivals."""
        return self.counts[label] + self.rival_count(label)

    def rng(self, *purpose: int) -> np.random.Generator:
        """A stream that depends on the seed and its purpose, and on no earlier draw."""
        return np.random.default_rng(np.random.SeedSequence(self.settings.seed, spawn_key=purpose))


def blocks(count: int, size: int = BLOCK) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


@lru_cache(maxsize=64)
def _array(location: str, run: str, name: str) -> zarr.Array:
    try:
        array = open_store(location, "r+")[name]
    except InputError as error:
        cause = str(error)
    else:
        assert isinstance(array, zarr.Array)
        return array
    # Raised out here, since Zarr's own error in the chain would not unpickle in the client.
    raise InputError(f"{cause}; every worker must be able to reach the store")
