"""`tallyhand train`: from labelled images to a model folder."""

import logging
import math
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from dask.system import CPU_COUNT
from torch.utils.data import DataLoader

from tallyhand.pipeline.fields import find_ink
from tallyhand.pipeline.readers.network import (
    LABEL_COUNT,
    SETTINGS_FILE,
    NetworkReader,
    Settings,
    calibrated,
    load_model,
    log_odds,
    parse_settings,
    sense,
)
from tallyhand.pipeline.weights import UNCALIBRATED, Model

from .batches import BATCH_SIZE, Batches, Mix, Stream
from .calibration import choice_of, fit_weights, trust_of
from .checkpoint import Checkpoint
from .corpus import load_corpus
from .held_out import HeldOut, known_archives, unseen_archives
from .learner import Learner
from .plan import as_paths, fingerprint, labelled_paths, make_plan
from .string_net import StringNet, load_net, network_files, save_net

CHANNELS = (24, 64, 104, 160)
_FINE_TUNING_RATE = 0.0007
_SHORT_TUNING = 100_000  # examples; a longer one has time to settle from a higher rate
_SECONDS_BETWEEN_REPORTS = 60

_log = logging.getLogger("tallyhand")


def train_network(
    labelled: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    start_from: str | Path | None = None,
    examples: int = 900_000,
    seed: int = 0,
    unseen: str | Path | Sequence[str | Path] = (),
) -> Path:
    """Train the `network` reader, and return the model's folder.

    `labelled` is Parquet tables, or folders with a CSV of labels; `unseen` is more of those, used
    only to calibrate. Called again after an interruption, it goes on from its checkpoint in `out`.
    Raises `InputError` for bad input.
    """
    paths = labelled_paths(labelled, examples, seed)
    start = None if start_from is None else load_model(start_from)
    plan = make_plan(paths, start, examples, seed)
    checkpoint = Checkpoint(Path(out), plan)
    _log.info("Preparing %s", ", ".join(path.name for path in paths))
    others, corpus = unseen_archives(as_paths(unseen)), load_corpus(paths)

    torch.manual_seed(seed)
    if start is None:
        settings = Settings(channels=CHANNELS)
        learner = Learner(net := StringNet(settings.shapes, LABEL_COUNT))
    else:
        settings = parse_settings(start.files[SETTINGS_FILE])
        learner = Learner(net := load_net(start, settings.shapes), tuning_rate(examples))
    checkpoint.restore(learner)
    learn(learner, Batches(corpus, Mix(), seed), checkpoint, math.ceil(examples / BATCH_SIZE))
    settings.training = plan | {"unseen": [*map(fingerprint, as_paths(unseen))]}
    known = known_archives(corpus.held_out, np.random.default_rng(seed))
    _calibrate(net, [*others, *known], settings)
    return save_net(net, settings, out)


def tuning_rate(examples: int) -> float:
    """For going on from trained weights."""
    return _FINE_TUNING_RATE * min(max(examples / _SHORT_TUNING, 1), 16) ** 0.5


def learn(learner: Learner, batches: Stream, checkpoint: Checkpoint | None, total: int) -> None:
    """Go through the batches up to number `total`, from where the checkpoint stands."""
    numbers = range(checkpoint.batches_done if checkpoint else 0, total)
    if numbers and numbers.start:
        _log.info("Going on from %s examples", f"{numbers.start * BATCH_SIZE:,}")
    # Making examples takes about a third of the work, and runs beside the learning.
    makers = min(CPU_COUNT // 2, max(1, CPU_COUNT // 4), len(numbers) // 2)
    stream: Iterable = DataLoader(
        batches,  # type: ignore[arg-type]
        batch_size=None,
        sampler=numbers,
        num_workers=makers,
        collate_fn=list,
        worker_init_fn=_start_maker,
    )
    threads = torch.get_num_threads()
    torch.set_num_threads(max(1, min(threads, CPU_COUNT - makers)))
    started = reported = time.monotonic()
    try:
        for number, batch in zip(numbers, stream, strict=True):
            loss = learner.learn(batch, number, total)
            if checkpoint:
                checkpoint.save(learner, number + 1)
            if (now := time.monotonic()) > reported + _SECONDS_BETWEEN_REPORTS:
                reported, done = now, number + 1
                left = (now - started) / (done - numbers.start) * (total - done) / 60
                _log.info("%.0f%%: loss %.3f, %.0f minutes left", 100 * done / total, loss, left)
    finally:
        torch.set_num_threads(threads)


def _start_maker(_: int) -> None:
    cv2.setNumThreads(0)


def _calibrate(net: StringNet, sets: list[HeldOut], settings: Settings) -> None:
    """Slope and intercept on the log odds (Platt, 1999), and the thresholds that follow."""
    reader = NetworkReader(Model("network", network_files(net, settings)))
    choices, accuracy, read = [], {}, []
    for held in sets:
        beliefs = reader.beliefs([find_ink(image) for image, _ in held.fields])
        firsts = [next(iter(belief.items())) for belief in beliefs]
        wrong = [sense(a) != sense(b) for (a, _), (_, b) in zip(firsts, held.fields, strict=True)]
        for (_, chance), missed in zip(firsts, wrong, strict=True):
            choices.append(choice_of(np.array([[log_odds(chance), 1], [0, 0]]), int(missed), held))
        read.append((held, beliefs))
        if held.kind in ("known", "unseen"):
            accuracy[name := Path(held.archive).stem] = round(1 - float(np.mean(wrong)), 4)
            _log.info("%s: %.1f%% of %d held-out fields", name, 100 * accuracy[name], len(wrong))
    settings.training["held_out_accuracy"] = accuracy
    settings.trust = UNCALIBRATED
    if not choices or (fit := fit_weights(choices, np.array([1.0, 0.0]))) is None:
        _log.warning("Too few held-out fields to calibrate on: check what this model accepts")
        return
    settings.calibration = float(fit[0][0]), float(fit[0][1])
    settings.trust = trust_of(
        [(held, [calibrated(b, *settings.calibration) for b in found]) for held, found in read]
    )
