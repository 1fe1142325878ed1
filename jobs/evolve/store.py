"""The Zarr store of one evolution, as its tasks see it."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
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
    islands: int = 1
    """A store from before islands has one."""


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
        """Part of an array. NaN stands for what is not written yet."""
        return np.asarray(_array(self.location, self.run, name)[index])

    def write(self, name: str, index: Any, values: Any) -> None:
        """Part of an array, in whole chunks."""
        _array(self.location, self.run, name)[index] = values

    def digits(self, label: int, rows: slice | None = None) -> Floats:
        """The features of a class's training digits."""
        return self.read("work/digits", (label, rows or slice(self.counts[label]))).astype(
            np.float32
        )

    def islands(self) -> list[slice]:
        """Which of a class's templates each island holds."""
        return shares(self.settings.per_class, self.settings.islands)

    def rival_count(self, label: int) -> int:
        """How many digits of other classes a class's fitness counts."""
        if self.settings.fitness == "thesis":
            return 0
        return min(self.counts[label], sum(self.counts) - self.counts[label])

    def scored_count(self, label: int) -> int:
        """How many digits a class's fitness counts: its own, then its rivals."""
        return self.counts[label] + self.rival_count(label)

    def rng(self, *purpose: int) -> np.random.Generator:
        """A stream that depends on the seed and its purpose, and on no earlier draw."""
        return np.random.default_rng(np.random.SeedSequence(self.settings.seed, spawn_key=purpose))


def shares(count: int, pieces: int) -> list[slice]:
    """At most so many runs of `count` rows, none empty and all nearly as long."""
    bounds = sorted({count * piece // pieces for piece in range(pieces + 1)})
    return [slice(*pair) for pair in pairwise(bounds)]


def blocks(count: int) -> list[slice]:
    """Runs of `count` rows, one for each chunk."""
    return [slice(start, min(start + BLOCK, count)) for start in range(0, count, BLOCK)]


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
