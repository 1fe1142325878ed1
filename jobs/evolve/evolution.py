"""Evolve digit templates into a Zarr store."""

import os
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import get_args

import numpy as np
from distributed import Client
from rich.console import Console
from threadpoolctl import threadpool_limits

from tallyhand.jobs.cluster import check_cluster_choice, connect
from tallyhand.kernels.base import Floats
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import address_of, locate, shown
from tallyhand.pipeline.readers.templates import open_store, store_errors

from .calibrate import calibrate
from .creation import check_not_further, check_same_job, create_store, read_header, require_arrays
from .digits import DigitSet, Split, check_classes, find_blanks, load_digits, split_digits
from .pictures import contact_sheet, progress_plot
from .plan import plan
from .progress import follow, say
from .steps import run_steps, single_task
from .store import Fitness, Settings, Store, blocks

_DEFAULT_GENERATIONS = 30


@dataclass(frozen=True)
class Evolved:
    """The finished store's arrays of the same names."""

    templates: Floats
    fitness: Floats
    validation_accuracy: Floats


def evolve_templates(
    digits: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    per_class: int = 100,
    generations: int | None = None,
    seed: int = 0,
    fitness: Fitness = "margin",
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Evolved:
    """Extract `per_class` templates for each digit, evolve them, and keep them in the store `out`.

    `digits` is one or more labelled tables or folders, of which the `train` rows are used. `out`
    is a path or an fsspec URL that every worker can reach. The same call goes on where a broken
    run stopped, and more `generations` extend the store; None means 30, or what an existing store
    was last asked for. Give at most one of `client`, `workers` (0 for no cluster) and `scheduler`.

    Raises `InputError`, before the store is changed, for bad digits or another job's store.
    """
    check_cluster_choice(client, workers, scheduler)
    settings = _checked_settings(per_class, generations, seed, fitness)
    location = address_of(out)
    header = read_header(location)
    source = load_digits([digits] if isinstance(digits, str | os.PathLike) else digits)
    check_classes(source.name, source.rows, per_class, "images")
    if generations is None:
        asked_before = header["generations"] if header else None
        generations = _DEFAULT_GENERATIONS if asked_before is None else asked_before
    if header:
        check_same_job(location, header, settings, source)
        check_not_further(location, generations)

    console = Console(stderr=True, quiet=not progress)
    with connect(client, workers, scheduler) as cluster:
        if cluster is not None and not cluster.nthreads():
            say(console, "the scheduler has no workers yet; waiting for one")
        blanks = header["digits"]["blank"] if header else _check_images(cluster, source)
        split = split_digits(source, blanks, per_class, seed)
        say(console, _describe(source, split, blanks))
        if not header:
            create_store(location, settings, source, blanks)
        store = store_of(location, settings, split)
        require_arrays(store, int(generations))
        with store_errors(location):
            steps = plan(store, split)
        follow(console, store, run_steps(cluster, steps))
    evolved = _publish(store)
    say(console, _summarize(shown(location), evolved))
    return evolved


def store_of(location: str, settings: Settings, split: Split) -> Store:
    counts = tuple(map(len, split.training))
    return Store(location, settings, counts, len(split.validation), uuid.uuid4().hex)


def _checked_settings(
    per_class: int, generations: int | None, seed: int, fitness: Fitness
) -> Settings:
    numbers = [("per_class", per_class, 1), ("generations", generations or 0, 0), ("seed", seed, 0)]
    for name, value, least in numbers:
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    if fitness not in get_args(Fitness):
        raise InputError(f"fitness must be {' or '.join(get_args(Fitness))}, not {fitness!r}")
    return Settings(per_class=int(per_class), seed=int(seed), fitness=fitness)


def _check_images(cluster: Client | None, source: DigitSet) -> list[int]:
    steps = [
        single_task(rows.start, partial(find_blanks, source.rows[rows], rows.start))
        for rows in blocks(len(source.rows))
    ]
    return sorted(number for _, blanks in run_steps(cluster, steps) for number in blanks)


def _publish(store: Store) -> Evolved:
    """Make the last generation the store's templates. The calibration is the mark of that."""
    evolved = Evolved(
        store.read("history", (slice(None), -1)),
        store.read("fitness"),
        store.read("validation_accuracy"),
    )
    with threadpool_limits(1):
        calibration = calibrate(store, evolved.templates)
    group = open_store(store.location, "r+")
    group.update_attributes({"calibration": None})
    store.write("templates", ..., evolved.templates)
    # A group, so that listing the store's arrays does not warn of foreign files.
    group.require_group("pictures")
    filesystem, path = locate(store.location)
    filesystem.pipe_file(f"{path}/pictures/templates.png", contact_sheet(evolved.templates))
    plot = progress_plot(evolved.fitness, evolved.validation_accuracy)
    filesystem.pipe_file(f"{path}/pictures/progress.png", plot)
    group.update_attributes({"calibration": calibration.model_dump()})
    return evolved


def _describe(source: DigitSet, split: Split, blanks: list[int]) -> str:
    training, aside = sum(map(len, split.training)), len(split.validation)
    lines = [f"{training:,} digits to learn from, and {aside:,} kept aside for validation"]
    if blanks:
        first = source.rows[blanks[0]]
        lines.append(
            f"left out {len(blanks):,} with no ink, such as {first.id!r} of {first.origin}"
        )
    if aside < 100:
        lines.append("with so few kept aside, no reading can be 99% sure: more digits would help")
    return "\n".join(lines)


def _summarize(location: str, evolved: Evolved) -> str:
    lines = [f"templates are in {location}, with templates.png and progress.png under pictures/"]
    first, last = evolved.validation_accuracy[[0, -1]]
    if np.isfinite(last):
        lines.append(f"validation accuracy: {first:.2%} extracted, {last:.2%} evolved")
    return "\n".join(lines)
