"""Training the piece network, on right and wrong cuts of every cutter."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.random import Generator

from tallyhand.jobs.train import Checkpoint, Optimiser
from tallyhand.kernels.base import Gray, Ints
from tallyhand.pipeline.segment import CHARACTERS, NOT_ONE, Cutter, Pieces
from tallyhand.pipeline.weights import Weights

from .material import Strings
from .nets import PieceNet
from .truth import OwnedLine, choose_pieces

BATCH_SIZE = 3000
_STEP = 100
_REAL_SHARE = 0.35
_CUTTERS_A_LINE = 2
_TUNING_RATE = 0.0015
_SECONDS_BETWEEN_REPORTS = 60
# Standard deviations of a view's jitter. Hands vary more across the line than along its height.
_WIDENING, _SHEAR = 0.09, 0.12
_HEIGHTENING = _TILT = 0.05
_SHIFT = 0.5  # pixels

_log = logging.getLogger("tallyhand")


@dataclass(frozen=True)
class PieceBatches:
    """Batch n depends only on the seed, so a run can resume."""

    strings: Strings
    cutters: Sequence[Cutter]
    real: Sequence[OwnedLine]
    seed: tuple[int, ...]

    def __getitem__(self, number: int) -> tuple[Gray, Ints]:
        rng = np.random.default_rng([*self.seed, number])
        views, labels, count = [], [], 0
        while count < BATCH_SIZE:
            for owned in self._line(rng, real=count < _REAL_SHARE * BATCH_SIZE):
                for cutter in rng.permutation(len(self.cutters))[:_CUTTERS_A_LINE]:
                    pieces = self.cutters[cutter].cut(owned.line)
                    found = owned.piece_labels(pieces)
                    chosen = choose_pieces(pieces, found, len(owned.labels), rng)
                    views.append(_varied_views(pieces.only(chosen), rng))
                    labels.append(found[chosen])
                    count += len(chosen)
        order = rng.permutation(count)[:BATCH_SIZE]
        return np.concatenate(views)[order], np.concatenate(labels)[order]

    def _line(self, rng: Generator, real: bool) -> list[OwnedLine]:
        if real and self.real:
            return [self.real[int(rng.integers(len(self.real)))]]
        return list(self.strings.lines(rng, 1))


def learn_pieces(
    batches: PieceBatches, total: int, checkpoint: Checkpoint, start: Weights | None
) -> Weights:
    """The network after `total` batches, from `start` or from nothing."""
    torch.manual_seed(batches.seed[0])
    net = PieceNet(len(CHARACTERS) if batches.strings.are_letters else NOT_ONE + 1)
    if start is not None:
        net.load_state_dict({name: torch.tensor(array) for name, array in start.items()})
    optimiser = Optimiser(net) if start is None else Optimiser(net, _TUNING_RATE)
    checkpoint.restore(optimiser)
    reported = time.monotonic()
    for number in range(checkpoint.batches_done, total):
        loss = _learn(optimiser, *batches[number], number, total)
        checkpoint.save(optimiser, number + 1)
        if time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
            reported = time.monotonic()
            _log.info("%.0f%%: loss %.3f", 100 * (number + 1) / total, loss)
    return {name: value.numpy() for name, value in net.state_dict().items()}


def _learn(optimiser: Optimiser, views: Gray, labels: Ints, number: int, total: int) -> float:
    losses = []
    for start in range(0, BATCH_SIZE, _STEP):
        rows = slice(start, start + _STEP)
        loss = torch.nn.functional.cross_entropy(
            optimiser.net(views[rows]), torch.tensor(labels[rows])
        )
        optimiser.net.zero_grad()
        loss.backward()
        optimiser.step(number + rows.stop / BATCH_SIZE, total)
        losses.append(loss.item())
    return float(np.mean(losses))


def _varied_views(pieces: Pieces, rng: Generator) -> Gray:
    jitter = rng.normal(
        0, [[_WIDENING, _SHEAR, _SHIFT], [_TILT, _HEIGHTENING, _SHIFT]], (len(pieces.spans), 2, 3)
    )
    views = pieces.views(jitter)
    curve = 255 * np.linspace(0, 1, 256) ** np.exp(rng.normal(0, 0.25)) * rng.uniform(0.8, 1)
    return curve.astype(np.uint8)[views]
