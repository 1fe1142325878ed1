"""`tallyhand train`: from labelled images to a model folder."""

import logging
import math
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

import cv2
import safetensors.torch
import torch
from dask.system import CPU_COUNT
from torch.utils.data import DataLoader

from tallyhand.jobs._storage import locate, write_whole
from tallyhand.jobs.training._calibration import examine, fit_calibration
from tallyhand.jobs.training._checkpoint import Checkpoint
from tallyhand.jobs.training._corpus import Corpus, load_corpus
from tallyhand.jobs.training._learner import Learner
from tallyhand.jobs.training._lessons import LESSON_SIZE, Lessons, Recipe
from tallyhand.jobs.training._plan import labelled_paths, make_plan
from tallyhand.pipeline.readers.network._files import (
    SETTINGS_FILE,
    WEIGHTS_FILE,
    Settings,
    load_model,
    parse_settings,
)
from tallyhand.pipeline.readers.network._net import StringNet
from tallyhand.pipeline.readers.network._reader import load_net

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
) -> Path:
    """Train the `network` reader, and return the model's folder.

    `labelled` is Parquet tables, or folders with a CSV of labels. Called again after an
    interruption, it goes on from its checkpoint in `out`. Raises `InputError` for bad input.
    """
    paths = labelled_paths(labelled, examples, seed)
    start = None if start_from is None else load_model(start_from)
    plan = make_plan(paths, start, examples, seed)
    checkpoint = Checkpoint(Path(out), plan)
    _log.info("Preparing %s", ", ".join(path.name for path in paths))
    corpus = load_corpus(paths)

    torch.manual_seed(seed)
    if start is None:
        settings = Settings(channels=CHANNELS)
        learner = Learner(net := StringNet(CHANNELS))
    else:
        settings = parse_settings(start.files[SETTINGS_FILE])
        boost = min(max(examples / _SHORT_TUNING, 1), 16) ** 0.5
        learner = Learner(net := load_net(start), _FINE_TUNING_RATE * boost)
    checkpoint.restore(learner)
    _learn(learner, Lessons(corpus, Recipe(), seed), checkpoint, math.ceil(examples / LESSON_SIZE))
    _finish(net, corpus, settings.model_copy(update={"training": plan}), Path(out))
    return Path(out)


def _learn(learner: Learner, lessons: Lessons, checkpoint: Checkpoint, total: int) -> None:
    numbers = range(checkpoint.lessons_done, total)
    if numbers and numbers.start:
        _log.info("Going on from %s examples", f"{numbers.start * LESSON_SIZE:,}")
    # Making examples takes about a third of the work, and runs beside the learning.
    makers = min(CPU_COUNT // 2, max(1, CPU_COUNT // 4), len(numbers) // 2)
    stream: Iterable = DataLoader(
        lessons,  # type: ignore[arg-type]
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
        for number, lesson in zip(numbers, stream, strict=True):
            loss = learner.learn(lesson, number, total)
            checkpoint.save(learner, number + 1)
            if (now := time.monotonic()) > reported + _SECONDS_BETWEEN_REPORTS:
                reported, done = now, number + 1
                left = (now - started) / (done - numbers.start) * (total - done) / 60
                _log.info("%.0f%%: loss %.3f, %.0f minutes left", 100 * done / total, loss, left)
    finally:
        torch.set_num_threads(threads)


def _start_maker(_: int) -> None:
    cv2.setNumThreads(0)


def _finish(net: StringNet, corpus: Corpus, settings: Settings, out: Path) -> None:
    outcomes, accuracy = [], {}
    for name, fields in corpus.held_out.items():
        if found := examine(net, fields):
            outcomes += found
            accuracy[name] = round(sum(right for _, right in found) / len(found), 4)
            _log.info("%s: %.1f%% of %d held-out fields", name, 100 * accuracy[name], len(found))
    if calibration := fit_calibration(outcomes):
        settings.calibration = calibration
    else:
        _log.warning("Too few held-out fields to calibrate on: check what this model accepts")
    settings.training["held_out_accuracy"] = accuracy
    weights = {name: value.contiguous() for name, value in net.state_dict().items()}
    write_whole(*locate(out / WEIGHTS_FILE), safetensors.torch.save(weights))
    write_whole(*locate(out / SETTINGS_FILE), settings.model_dump_json(indent=2).encode() + b"\n")
