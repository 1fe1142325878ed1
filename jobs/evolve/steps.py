"""Running steps that wait for one another, each a small Dask graph.

A step goes to the scheduler only when those before it are in the store. So the scheduler holds a
few tasks however long the job is, and a dead worker costs no more than the steps in flight.
"""

import math
import time
import uuid
from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
from distributed import Client, Future, as_completed
from threadpoolctl import threadpool_limits

from tallyhand.jobs.cluster import on_worker

Graph = dict[str, tuple[Any, ...]]
"""By name: a function, then the names of the tasks whose results it takes. The last is the end."""

_RECOUNT_SECONDS = 2


@dataclass(frozen=True)
class Step:
    """Tasks that end in one mark of completion in the store."""

    key: Hashable
    graph: Graph
    after: tuple[Hashable, ...] = ()
    """Keys that belong to no step of the run count as done."""


def single_task(key: Hashable, task: partial, after: Iterable[Hashable] = ()) -> Step:
    """A step that is not spread over workers."""
    return Step(key, {task.func.__name__: (task,)}, tuple(after))


def spread(
    key: Hashable, tasks: Sequence[partial], end: partial, after: Iterable[Hashable] = ()
) -> Step:
    """Tasks that may run side by side, and then one that takes their results."""
    if len(tasks) == 1:  # a second trip through the scheduler would buy nothing
        return Step(
            key, {tasks[0].func.__name__: (partial(_in_turn, tasks[0], end),)}, tuple(after)
        )
    graph: Graph = {f"{task.func.__name__}-{n}": (task,) for n, task in enumerate(tasks)}
    return Step(key, {**graph, end.func.__name__: (end, *graph)}, tuple(after))


def _in_turn(first: partial, second: partial) -> Any:
    return second(first())


class Agenda:
    """Which steps can start."""

    def __init__(self, steps: Iterable[Step]) -> None:
        by_key = {step.key: step for step in steps}
        self._waits = {key: set(step.after) & by_key.keys() for key, step in by_key.items()}
        self._followers = defaultdict(list)
        for key, waits in self._waits.items():
            for earlier in waits:
                self._followers[earlier].append(by_key[key])
        self.ready = deque(step for key, step in by_key.items() if not self._waits[key])
        self.running = 0

    def start(self, threads: int) -> Iterator[Step]:
        """Enough steps to keep the threads busy."""
        while self.ready and self.running < 4 * threads:
            self.running += 1
            yield self.ready.popleft()

    def finish(self, step: Step) -> None:
        """Those that waited only for this step become ready."""
        self.running -= 1
        for follower in self._followers[step.key]:
            self._waits[follower.key].remove(step.key)
            if not self._waits[follower.key]:
                self.ready.append(follower)


def run_steps(client: Client | None, steps: Iterable[Step]) -> Iterator[tuple[Hashable, Any]]:
    """Each step's key and result, as it ends. Without a client, they run in this process."""
    agenda = Agenda(steps)
    return _run_here(agenda) if client is None else _run_on_cluster(client, agenda)


def _run_here(agenda: Agenda) -> Iterator[tuple[Hashable, Any]]:
    with threadpool_limits(1):
        for step in agenda.start(threads=1):
            result = dask.get(step.graph, list(step.graph)[-1])
            agenda.finish(step)
            yield step.key, result


def _run_on_cluster(client: Client, agenda: Agenda) -> Iterator[tuple[Hashable, Any]]:
    running: dict[Future, Step] = {}
    ended = as_completed(loop=client.loop)
    threads, counted = 1, -math.inf
    try:
        while agenda.ready or running:
            if time.monotonic() - counted > _RECOUNT_SECONDS:
                threads, counted = max(1, sum(client.nthreads().values())), time.monotonic()
            for step in agenda.start(threads):
                future = _submit(client, step.graph)
                running[future] = step
                ended.add(future)
            future = next(ended)
            result, step = future.result(), running.pop(future)
            future.release()
            agenda.finish(step)
            yield step.key, result
    finally:
        for future in running:
            future.release()


def _submit(client: Client, graph: Graph) -> Future:
    token = uuid.uuid4().hex
    tasks = {
        f"{name}-{token}": (partial(on_worker, task), *(f"{need}-{token}" for need in needs))
        for name, (task, *needs) in graph.items()
    }
    # First come, first served: otherwise a worker prefers the newest step and starves a class.
    return client.get(tasks, list(tasks)[-1], sync=False, fifo_timeout="0ms")
