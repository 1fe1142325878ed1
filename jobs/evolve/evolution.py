"""Evolve digit templates into a Zarr store."""

import os
import uuid
from collections.abc import Sequence
from contextlib import suppress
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
from tallyhand.pipeline.classify import DIGITS
from tallyhand.pipeline.files import address_of, locate, shown
from tallyhand.pipeline.readers.templates import open_store, store_errors

from .calibrate import calibrate
from .creation import check_not_further, check_same_job, create_store, read_header, require_arrays
from .digits import DigitSet, Split, check_classes, find_blanks, load_digits, split_digits
from .harvest import CUT_DIGITS, Harvest, is_result_folder
from .pictures import contact_sheet, progress_plot
from .plan import plan
from .progress import follow, say
from .scoring import forget
from .steps import run_steps, single_task
from .store import Fitness, Settings, Store, blocks

_DEFAULT_GENERATIONS = 30
_TEMPLATES_AN_ISLAND = 100  # the thesis's population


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
    islands: int | None = None,
    archive: str | None = None,
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Evolved:
    """Extract `per_class` templates for each digit, evolve them, and keep them in the store `out`.

    `digits` is one or more labelled tables or folders, of which the `train` rows are used, or one
    result folder, whose scans are in `archive` if they have moved. `out` is a path or an fsspec URL
    that every worker can reach. The same call goes on where a broken run stopped, and more
    `generations` extend the store; None means 30, or what an existing store was last asked for.
    Each class evolves on so many `islands` at once; None means one for each 100 templates, or an
    existing store's. Give at most one of `client`, `workers` (0 for no cluster) and `scheduler`.

    Raises `InputError` for bad digits or another job's store, and leaves such a store as it was.
    """
    check_cluster_choice(client, workers, scheduler)
    location = address_of(out)
    header = read_header(location)
    if header and header["digits"]["blank"] is None:  # it holds only digits that were being cut
        header = None
    if islands is None and header:
        islands = header["settings"].get("islands", 1)
    settings = _checked_settings(per_class, generations, seed, fitness, islands)
    places = [digits] if isinstance(digits, str | os.PathLike) else list(digits)
    harvest = _harvest(places, archive, location)
    source = harvest.digits if harvest else load_digits(places)
    check_classes(source.name, source.rows, per_class, "images")
    if generations is None:
        asked_before = header["generations"] if header else None
        generations = _DEFAULT_GENERATIONS if asked_before is None else asked_before
    if header:
        check_same_job(location, header, settings, source)
        check_not_further(location, generations)

    console = Console(stderr=True, quiet=not progress)
    with connect(client, workers, scheduler) as cluster:
        if cluster is not None:
            _remark_on_workers(console, sum(cluster.nthreads().values()), settings)
        if harvest:
            if not header:
                create_store(location, settings, source, None)
            say(console, f"cutting {len(source.rows):,} digits from the fields of {source.name}")
            blanks = _cut_images(cluster, harvest, location)
        if header:
            blanks = header["digits"]["blank"]
        elif not harvest:
            blanks = _check_images(cluster, source)
        split = split_digits(source, blanks, per_class, seed)
        say(console, _describe(source, split, blanks, "badly cut" if harvest else "with no ink"))
        if not header:
            create_store(location, settings, source, blanks)
        store = store_of(location, settings, split)
        require_arrays(store, int(generations))
        _evolve(cluster, console, store, split)
    evolved = _publish(store)
    say(console, _summarize(shown(location), evolved))
    return evolved


def store_of(location: str, settings: Settings, split: Split) -> Store:
    """The handle that one run's tasks share."""
    counts = tuple(map(len, split.training))
    return Store(location, settings, counts, len(split.validation), uuid.uuid4().hex)


def _checked_settings(
    per_class: int, generations: int | None, seed: int, fitness: Fitness, islands: int | None
) -> Settings:
    numbers = [("per_class", per_class, 1), ("generations", generations or 0, 0), ("seed", seed, 0)]
    for name, value, least in [*numbers, ("islands", 1 if islands is None else islands, 1)]:
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    if fitness not in get_args(Fitness):
        raise InputError(f"fitness must be {' or '.join(get_args(Fitness))}, not {fitness!r}")
    islands = islands or max(per_class // _TEMPLATES_AN_ISLAND, 1)
    if islands > per_class:
        raise InputError(f"islands must be at most the {per_class} templates of a class: {islands}")
    return Settings(per_class=int(per_class), seed=int(seed), fitness=fitness, islands=int(islands))


def _harvest(places: list[str | Path], archive: str | None, location: str) -> Harvest | None:
    if not (folders := [*filter(is_result_folder, places)]):
        return None
    if len(places) > 1:
        raise InputError(f"{shown(folders[0])}: a result folder must be the only source of digits")
    return Harvest(folders[0], archive, location)


def _remark_on_workers(console: Console, threads: int, settings: Settings) -> None:
    if not threads:
        say(console, "the scheduler has no workers yet; waiting for one")
    elif threads >= 2 * (busy := len(DIGITS) * settings.islands):
        say(
            console, f"only {busy} of {threads} threads will be busy; more --islands would use more"
        )


def _evolve(cluster: Client | None, console: Console, store: Store, split: Split) -> None:
    with store_errors(store.location):
        steps = plan(store, split)
    try:
        follow(console, store, run_steps(cluster, steps))
    finally:
        forget(store.run)
    if cluster is not None:
        with suppress(OSError):  # a worker that has gone holds no memory
            cluster.run(forget, store.run, on_error="ignore")


def _cut_images(cluster: Client | None, harvest: Harvest, location: str) -> list[int]:
    with store_errors(location):
        # A group, so that listing the store's arrays does not warn of foreign files.
        open_store(location, "r+").require_group(CUT_DIGITS)
    return sorted(number for _, bad in run_steps(cluster, harvest.steps()) for number in bad)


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


def _describe(source: DigitSet, split: Split, blanks: list[int], fault: str) -> str:
    training, aside = sum(map(len, split.training)), len(split.validation)
    lines = [f"{training:,} digits to learn from, and {aside:,} kept aside for validation"]
    if blanks:
        first = source.rows[blanks[0]]
        lines.append(f"left out {len(blanks):,} {fault}, such as {first.id!r} of {first.origin}")
    if aside < 100:
        lines.append("with so few kept aside, no reading can be 99% sure: more digits would help")
    return "\n".join(lines)


def _summarize(location: str, evolved: Evolved) -> str:
    lines = [f"templates are in {location}, with templates.png and progress.png under pictures/"]
    first, last = evolved.validation_accuracy[[0, -1]]
    if np.isfinite(last):
        lines.append(f"validation accuracy: {first:.2%} extracted, {last:.2%} evolved")
    return "\n".join(lines)
