"""The finished stages of a training, kept so that it can go on after an interruption."""

import logging
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import safetensors.numpy
from numpy.random import Generator

from tallyhand.jobs.train import Checkpoint
from tallyhand.pipeline.files import locate, write_whole
from tallyhand.pipeline.weights import Weights, named

_log = logging.getLogger("tallyhand")


class Stages:
    """Runs each stage once, and gathers what the stages have learnt."""

    def __init__(self, folder: Path, plan: dict) -> None:
        """Raises `InputError` where `folder` holds another training, or something else."""
        self._claim = Checkpoint(folder, plan)
        self._folder, self._plan = folder / "stages", plan
        self.weights: dict[str, np.ndarray] = {}

    def run(self, name: str, learn: Callable[[Generator], Weights]) -> Weights:
        """What `learn` gives, now or in an earlier run. It joins `weights` under `name`."""
        learnt = self._kept(name, learn)
        self.weights |= named(name, learnt)
        return learnt

    def run_for(self, reader: str, name: str, learn: Callable[[str, Generator], Weights]) -> None:
        """One reader's share of the stage `name`."""
        stage = f"{name} of {reader.replace(':', ' with ')}"
        self.weights |= named(name, self._kept(stage, partial(learn, reader)))

    def _kept(self, name: str, learn: Callable[[Generator], Weights]) -> Weights:
        path = self._folder / f"{name}.safetensors"
        if not path.exists():
            _log.info("Learning: %s", name)
            self._claim.claim()
            write_whole(*locate(path), as_bytes(learn(self.rng(name))))
        return safetensors.numpy.load_file(path)

    def rng(self, name: str) -> Generator:
        """A stream that depends only on the seed and the name."""
        return np.random.default_rng([self._plan["seed"], zlib.crc32(name.encode())])

    def checkpoint(self, name: str) -> Checkpoint:
        """For a stage that is long enough to need its own."""
        return Checkpoint(self._folder / name, self._plan)


def as_bytes(weights: Weights) -> bytes:
    """As a safetensors file."""
    return safetensors.numpy.save({name: np.array(w, order="C") for name, w in weights.items()})
