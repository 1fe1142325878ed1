"""An estimate for larger clusters: the job's own graphs, replayed with measured task times.

It leaves out start-up, the check of the images, the final pictures, the network, a remote
store's latency and any queue at the scheduler.
"""

import heapq
import itertools
import time
from collections import deque
from dataclasses import replace
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from tallyhand.jobs.cluster import connect
from tallyhand.jobs.evolve import creation
from tallyhand.jobs.evolve.digits import load_digits, split_digits
from tallyhand.jobs.evolve.evolution import store_of
from tallyhand.jobs.evolve.generation import validate
from tallyhand.jobs.evolve.plan import generation_graph, plan
from tallyhand.jobs.evolve.steps import Agenda, Graph, Step, run_steps, single_task
from tallyhand.jobs.evolve.store import Settings, Store


def estimate(table: Path, out: Path, generations: int, sizes: tuple[int, ...]) -> dict[int, float]:
    settings = Settings(per_class=100, seed=0, fitness="margin")
    digits = load_digits([table])
    split = split_digits(digits, [], settings.per_class, settings.seed)
    store = store_of(str(out), settings, split)
    creation.create_store(store.location, settings, digits, [])
    creation.require_arrays(store, generations)
    steps = [_first_of_its_kind(store, step) for step in plan(store, split)]
    timer, delay = _Timer(), _round_trip()
    with threadpool_limits(1):
        return {workers: _replay(steps, workers, timer, delay) for workers in sizes}


def _first_of_its_kind(store: Store, step: Step) -> Step:
    """Every generation of a class costs the same, so the first stands for all."""
    match step.key:
        case ("generation", label, generation) if generation:
            return replace(step, graph=partial(generation_graph, store, label, 1))
        case ("validate", _):
            return single_task(step.key, partial(validate, store, 0), step.after)
    return step


class _Timer:
    """Runs each different graph, and remembers how long its tasks took."""

    def __init__(self) -> None:
        self._known: dict[tuple, dict[str, float]] = {}

    def __call__(self, step: Step, graph: Graph) -> dict[str, float]:
        repeats = step.key[0] == "validate" or (step.key[0] == "generation" and step.key[2] > 0)
        kind = (step.key[:-1] if repeats else step.key, *graph)
        if kind not in self._known:
            # The first run of a generation also loads or compiles its kernels.
            for _ in range(1 + repeats):
                results, self._known[kind] = {}, {}
                for name, (task, *needs) in graph.items():
                    start = time.perf_counter()
                    results[name] = task(*(results[need] for need in needs))
                    self._known[kind][name] = time.perf_counter() - start
        return self._known[kind]


def _round_trip() -> float:
    """Seconds from submitting an empty step to having its result, on a real cluster."""
    chain = [single_task(number, partial(int), [number - 1]) for number in range(51)]
    with connect(workers=1) as client:
        ends = [time.perf_counter() for _ in run_steps(client, chain)]
    return (ends[-1] - ends[0]) / (len(ends) - 1)


def _replay(steps: list[Step], workers: int, timer: _Timer, delay: float) -> float:
    """Each task takes a free worker for its time, and its result arrives `delay` later."""
    agenda, order = Agenda(steps), itertools.count()
    now, idle, events, waiting = 0.0, workers, [], deque()
    while True:
        for step, graph in agenda.start(workers):
            unmet = {name: set(needs) for name, (_, *needs) in graph.items()}
            job = (step, unmet, timer(step, graph))
            waiting += [(job, name) for name, needs in unmet.items() if not needs]
        while idle and waiting:
            job, name = waiting.popleft()
            idle -= 1
            heapq.heappush(events, (now + job[2][name], next(order), None, None))
            heapq.heappush(events, (now + job[2][name] + delay, next(order), job, name))
        if not events:
            return now
        now, _, job, name = heapq.heappop(events)
        if job is None:
            idle += 1
            continue
        step, unmet, _ = job
        del unmet[name]
        for later, needs in unmet.items():
            if name in needs:
                needs.remove(name)
                if not needs:
                    waiting.append((job, later))
        if not unmet:
            agenda.finish(step)
