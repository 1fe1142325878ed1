"""Evolution on clusters too large to have here: the job's own graphs, with measured times.

The graphs are replayed on paper, and also sent through a real scheduler to workers that only
pretend. Both leave out start-up, loading the table, the final calibration and pictures, and the
latency of a remote store.
"""

import heapq
import itertools
import os
import pickle
import time
from argparse import Namespace
from collections import deque
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.pace import paced
from benchmarks.report import heading, line, percent
from benchmarks.templates_pretending import Costs, drive, measure_costs
from tallyhand.jobs.cluster import connect, keep_freed_memory, use_one_thread
from tallyhand.jobs.evolve import creation, scoring
from tallyhand.jobs.evolve.digits import DigitSet, Split, find_blanks, load_digits, split_digits
from tallyhand.jobs.evolve.evolution import _checked_settings, store_of
from tallyhand.jobs.evolve.plan import plan
from tallyhand.jobs.evolve.steps import Agenda, Step, run_steps, single_task
from tallyhand.jobs.evolve.store import Settings, Store, blocks

_SIZES = (1, 2, 10, 40, 100)
_CHECKS_TIMED = 5
# Within a step these are alike in size and only return a result, so the first stands for all.
_ALIKE = ("extract_island", "compare_digits", "evolve_island", "island_cover", "count_right")


@dataclass(frozen=True)
class Timed:
    """What one step costs."""

    seconds: dict[str, float]
    """By task."""
    sizes: dict[str, int]
    """Of each task's result, in bytes."""
    sent: int
    pickling: float
    """The graph's bytes, and the client's time for them."""
    loading: float = 0.0
    """For a worker that does not yet hold the class's features."""


Phases = list[list[tuple[Step, Timed]]]
"""The check of the images, and then all the rest."""


def run(options: Namespace, scratch: Path) -> None:
    generations = options.generations or 30
    settings = _checked_settings(
        options.per_class or 1000, generations, 0, "margin", options.islands
    )
    digits = load_digits([options.data / "digits" / f"{(options.sets or ['mnist'])[0]}.parquet"])
    use_one_thread()  # as on a worker: the idle spinning of other threads would be counted
    phases, pace = paced(partial(timed_phases, digits, settings, generations, scratch / "timed"))
    report(phases, costs := measure_costs())
    heading("run", "seconds", "replayed", "off by", "at the pace of that run", "off by")
    for workers in (100, 2, 1) if options.real else (100,):
        if workers > 2:
            name, seconds, then = "100 pretending workers", drive(phases, workers), pace
        else:
            real = partial(_real, digits, settings, generations, scratch / str(workers), workers)
            name, (seconds, then) = f"{workers} real", paced(real)
        replayed = replay(phases, workers, costs) * np.array([1, then / pace])
        cells = ((f"{each:.1f}", percent(abs(each / seconds - 1))) for each in replayed)
        line(name, f"{seconds:.1f}", *itertools.chain(*cells))


def report(phases: Phases, costs: Costs) -> None:
    print(costs)
    heading("workers", "replayed seconds", "efficiency")
    seconds = {workers: replay(phases, workers, costs) for workers in _SIZES}
    for workers, taken in seconds.items():
        line(str(workers), f"{taken:.1f}", percent(seconds[1] / workers / taken))


def timed_phases(digits: DigitSet, settings: Settings, generations: int, out: Path) -> Phases:
    """Runs one task of each kind for each class, at full size. A class's first block of digits
    stands for its other blocks, and its first generation for the later ones.
    """
    keep_freed_memory()
    checks, store, split = _job(digits, settings, generations, out)
    _warm_up(digits, settings, out.with_suffix(".warm"))
    some = [_time(step, store) for step in checks[:_CHECKS_TIMED]]
    steps, known = plan(store, split), {}
    for step in steps:
        if _kind(step) not in known:
            known[_kind(step)] = _time(step, store)
        elif step.key[0] == "digits":
            _copy_first_block(step, store)
    return [[*zip(checks, itertools.cycle(some))], [(s, known[_kind(s)]) for s in steps]]


def replay(phases: Phases, workers: int, costs: Costs) -> float:
    """The client and the scheduler each do one thing at a time. A task takes the worker that has
    been idle longest, whatever that holds; a step's last task first fetches its inputs."""
    return sum(_replay(phase, workers, costs) for phase in phases)


def _replay(phase: list[tuple[Step, Timed]], workers: int, costs: Costs) -> float:
    agenda, times = Agenda(step for step, _ in phase), {step.key: timed for step, timed in phase}
    now = client = scheduler = 0.0
    idle, waiting, events, order = deque(range(workers)), deque(), [], itertools.count()
    left, holds = {}, set()

    def schedule(at: float, step: Step, name: str) -> None:
        nonlocal scheduler
        scheduler = max(scheduler, at) + costs.scheduler
        heapq.heappush(events, (scheduler, next(order), step, name, None))

    while True:
        for step in agenda.start(workers):
            client = max(client, now) + costs.client + times[step.key].pickling
            left[step.key] = len(step.graph)
            heapq.heappush(events, (client, next(order), step, None, None))
        while idle and waiting:
            (step, name), worker = waiting.popleft(), idle.popleft()
            timed, inputs = times[step.key], step.graph[name][1:]
            busy = costs.worker + timed.seconds[name] + timed.sent / len(step.graph) * costs.a_byte
            if inputs and workers > 1:
                busy += costs.transfer + sum(timed.sizes[each] for each in inputs) * costs.a_byte
            if not inputs and timed.loading and (worker, step.key[1]) not in holds:
                holds.add((worker, step.key[1]))
                busy += timed.loading
            heapq.heappush(events, (now + busy, next(order), step, name, worker))
        if not events:
            return now
        now, _, step, name, worker = heapq.heappop(events)
        if name is None:
            for name in (name for name, task in step.graph.items() if len(task) == 1):
                schedule(now, step, name)
        elif worker is None:  # a step that has begun goes before those that came after it
            (waiting.appendleft if len(step.graph[name]) > 1 else waiting.append)((step, name))
        else:
            idle.append(worker)
            left[step.key] -= 1
            if left[step.key] == 1:
                schedule(now, step, [*step.graph][-1])
            elif not left[step.key]:
                agenda.finish(step)


def _job(
    digits: DigitSet, settings: Settings, generations: int, out: Path
) -> tuple[list[Step], Store, Split]:
    checks = [
        single_task(("check", rows.start), partial(find_blanks, digits.rows[rows], rows.start))
        for rows in blocks(len(digits.rows))
    ]
    split = split_digits(digits, [], settings.per_class, settings.seed)
    store = store_of(str(out), settings, split)
    creation.create_store(store.location, settings, digits, [])
    creation.require_arrays(store, generations)
    return checks, store, split


def _warm_up(digits: DigitSet, settings: Settings, out: Path) -> None:
    """So that no timed task imports or compiles."""
    few = DigitSet(digits.name, digits.rows[:200], "")
    _, store, split = _job(few, settings.model_copy(update={"per_class": 2, "islands": 1}), 1, out)
    deque(run_steps(None, plan(store, split)))


def _kind(step: Step) -> tuple:
    match step.key:
        case ("generation", label, generation):
            return "generation", label, min(generation, 1)
        case ("digits", label, _):
            return "digits", label
        case ("validate", _):
            return ("validate",)
    return step.key


def _time(step: Step, store: Store) -> Timed:
    loading = 0.0
    if step.key[0] == "generation":
        scoring.forget(store.run)
        loading = _seconds(partial(scoring.scored_digits, store, step.key[1]))[0]
    seconds, results = {}, {}
    for name, (task, *needs) in step.graph.items():
        if (first := f"{name.partition('-')[0]}-0") in results and name.startswith(_ALIKE):
            seconds[name], results[name] = seconds[first], _like(results[first], task, store)
        else:
            seconds[name], results[name] = _seconds(partial(task, *map(results.get, needs)))
    pickling, sent = _seconds(partial(pickle.dumps, step.graph))
    sizes = {name: len(pickle.dumps(result)) for name, result in results.items()}
    return Timed(seconds, sizes, len(sent), pickling, loading)


def _like(result: object, task: partial, store: Store) -> object:
    """Another task's result, with as many rows as this one's would have."""
    if task.func.__name__ not in ("extract_island", "compare_digits"):
        return result
    rows = task.args[-1] if isinstance(task.args[-1], slice) else store.islands()[task.args[-1]]
    return np.resize(result, (rows.stop - rows.start, *result.shape[1:]))


def _copy_first_block(step: Step, store: Store) -> None:
    _, label, number = step.key
    rows = blocks(store.counts[label])[number]
    store.write("work/digits", (label, rows), store.digits(label, slice(rows.stop - rows.start)))


def _seconds(task: partial) -> tuple[float, object]:
    """Of processor time, so that other work on the machine does not count."""
    started = time.process_time()
    result = task()
    return time.process_time() - started, result


def _real(digits: DigitSet, settings: Settings, generations: int, out: Path, workers: int) -> float:
    """Wall seconds of the same two phases."""
    checks, store, split = _job(digits, settings, generations, out)
    steps = plan(store, split)
    with connect(workers=workers) as client:
        few = DigitSet(digits.name, digits.rows[:200], "")
        client.run(_warm_worker, few, settings, out)
        started = time.perf_counter()
        for phase in (checks, steps):
            deque(run_steps(client, phase))
        return time.perf_counter() - started


def _warm_worker(few: DigitSet, settings: Settings, out: Path) -> None:
    _warm_up(few, settings, out.with_suffix(f".{os.getpid()}"))
