"""A real Dask scheduler whose workers only sleep, and what Dask itself costs on it."""

import asyncio
import logging
import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial

import dask
import numpy as np
from distributed import Client, Scheduler, Worker

from tallyhand.jobs.cluster.connection import _LOCAL_CLUSTER
from tallyhand.jobs.evolve.steps import Step, run_steps, spread

_WHERE = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
_STEPS, _TASKS = 30, 11
_LARGE = 4 << 20


@dataclass(frozen=True)
class Costs:
    """In seconds of processor time."""

    client: float
    """For a step."""
    scheduler: float
    worker: float
    """Each for a task."""
    transfer: float
    a_byte: float
    """Between two workers of this machine, at both ends together."""


def measure_costs() -> Costs:
    """With two workers, and tasks that do nothing."""
    with pretending(2) as client:
        first, second = client.nthreads()

        def spent(work: Callable[[], object]) -> np.ndarray:
            def clocks() -> np.ndarray:
                workers = client.run(time.process_time, workers=[first])[first]  # one process
                return np.array(
                    [time.process_time(), client.run_on_scheduler(time.process_time), workers]
                )

            before = clocks()
            work()
            return clocks() - before

        def chain(count: int) -> None:
            tasks = [partial(pretend, 0, 0, b"")] * (_TASKS - 1)
            deque(
                run_steps(client, (spread(n, tasks, partial(max), [n - 1]) for n in range(count)))
            )

        def send(size: int, to: str) -> None:
            for _ in range(_STEPS):
                data = client.submit(pretend, 0, size, b"", workers=[first], pure=False)
                client.submit(len, data, workers=[to], pure=False).result()

        chain(2)
        in_client, in_scheduler, in_workers = spent(partial(chain, _STEPS)) / _STEPS
        kept, small, large = (
            spent(partial(send, *how))[2] / _STEPS
            for how in ((0, first), (0, second), (_LARGE, second))
        )
    shares = in_client, in_scheduler / _TASKS, in_workers / _TASKS
    return Costs(*map(float, (*shares, max(small - kept, 0), max(large - small, 0) / _LARGE)))


def drive(phases: list, workers: int) -> float:
    """Wall seconds for steps whose tasks sleep as long and move as many bytes as the real ones."""
    pretended = [[_pretended(*each) for each in phase] for phase in phases]
    with pretending(workers) as client:
        started = time.perf_counter()
        for steps in pretended:
            deque(run_steps(client, steps))
        return time.perf_counter() - started


def pretend(seconds: float, size: int, payload: bytes, *inputs: bytes) -> bytes:
    time.sleep(seconds)
    return bytes(size)


@contextmanager
def pretending(workers: int) -> Iterator[Client]:
    """The scheduler has a process to itself, and the workers share another."""
    context = multiprocessing.get_context("spawn")
    addresses, stop = context.Queue(), context.Event()
    processes = [context.Process(target=_serve, args=(stop, addresses), daemon=True)]
    processes[0].start()
    try:
        address = addresses.get(timeout=300)
        processes.append(context.Process(target=_serve, args=(stop, address, workers), daemon=True))
        processes[1].start()
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=600)
            yield client
    finally:
        stop.set()
        for process in processes:
            process.join(10)
            process.kill()


def _serve(stop: object, where: object, workers: int = 0) -> None:
    async def serve() -> None:
        async with AsyncExitStack() as servers:
            if not workers:
                where.put((await servers.enter_async_context(Scheduler(port=0, **_WHERE))).address)
            for _ in range(workers):
                await servers.enter_async_context(
                    Worker(where, nthreads=1, memory_limit=0, **_WHERE)
                )
            await asyncio.to_thread(stop.wait)

    logging.disable(logging.ERROR)
    # A hundred workers that watch one process would spend it on watching.
    with dask.config.set(_LOCAL_CLUSTER | {"distributed.admin.system-monitor.interval": "60s"}):
        asyncio.run(serve())


def _pretended(step: Step, timed: object) -> Step:
    payload = bytes(timed.sent // len(step.graph))
    graph = {
        name: (partial(pretend, timed.seconds[name], timed.sizes[name], payload), *needs)
        for name, (_, *needs) in step.graph.items()
    }
    return replace(step, graph=graph)
