"""Which model a run reads with: the one that it was given, or what its folder has learnt."""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tallyhand.jobs.archive import Archive
from tallyhand.jobs.results import ResultFolder
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.page import Recipe
from tallyhand.pipeline.priors import without_priors
from tallyhand.pipeline.weights import Model

from .kept import has_learnt, keep_model, kept_model
from .lessons import LEAST_FIELDS, learn_from
from .reading import Sample, SampleJob, read_sample
from .sampling import choose_pages
from .tasks import OutOfTime, Tasks

if TYPE_CHECKING:
    from distributed import Client

_log = logging.getLogger("tallyhand")


@dataclass(frozen=True)
class Learning:
    """What a run that may learn has at hand."""

    scans: Archive
    cluster: Callable[[], Client | None]
    """Called only if there is something to learn."""
    anew: bool
    check_hold: Callable[[], None]
    device: str = "cpu"
    page_timeout: float | None = None
    deadline: float = math.inf
    patience: float = math.inf


def learnt_recipe(recipe: Recipe, folder: ResultFolder, learning: Learning | None) -> Recipe:
    """With the model that the folder has learnt on top of the recipe's, if any.

    Given `learning`, and the folder's lock, it first learns one if there is none or if asked anew.
    """
    given = recipe.model()
    if learning is not None and next(iter(recipe.models)) != "digits":
        raise InputError("--learn knows numbers and listed words, not the alphabet letters")
    model = None if learning and learning.anew else kept_model(folder, given)
    if model is None and learning is not None:
        try:
            model = _learn(recipe, folder, learning)
        except OutOfTime:
            _log.warning("The time limit came before learning was done; it will start again")
        model = model or kept_model(folder, given)
    elif model is None and has_learnt(folder):
        _log.warning("This folder has learnt on top of another model; --learn does so on this one")
    return recipe if model is None else recipe.with_model(model)


def _learn(recipe: Recipe, folder: ResultFolder, learning: Learning) -> Model | None:
    base = without_priors(recipe.model())
    chosen = choose_pages(learning.scans, folder, recipe, learning.deadline)
    if time.time() > learning.deadline:
        raise OutOfTime
    tasks = Tasks(learning.cluster(), learning.deadline, learning.patience)
    # The watchdog ends the process that it is in.
    timeout = learning.page_timeout if tasks.client else None
    job = SampleJob(recipe.with_model(base), learning.scans.system, learning.device, timeout)
    _log.info("Learning: reading a sample of the archive")
    pages: dict = {}
    for sample in _samples(tasks, job, chosen):
        pages = sample.pages | pages  # the first is the one with corrections
    fields = [field for key in sorted(pages) for field in pages[key]]
    if len(fields) < LEAST_FIELDS:
        _log.warning(
            "Nothing is learnt: that needs %d written fields, and the sample has %d",
            *(LEAST_FIELDS, len(fields)),
        )
        return None
    model, account = learn_from(base, fields, tasks)
    learning.check_hold()
    keep_model(folder, recipe.model(), model, {"pages": len(pages), **account})
    _log.info("Learnt the model %s from %s fields", model.id, f"{len(fields):,}")
    return model


def _samples(tasks: Tasks, job: SampleJob, chosen: Sequence) -> list[Sample]:
    """What one worker could not read another tries, so that a sick one changes no model."""
    samples = tasks.each(read_sample, job, chosen)
    short = [n for n, sample in enumerate(samples) if sample and sample.missed]
    if short and tasks.client:
        others = frozenset(tasks.client.nthreads()) - {samples[n].worker for n in short}
        elsewhere = replace(tasks, workers=others)
        for n, again in zip(
            short, elsewhere.each(read_sample, job, [chosen[n] for n in short]), strict=True
        ):
            if again and again.missed < samples[n].missed:
                samples[n] = again
    return [sample for sample in samples if sample]
