"""Running tasks, here or on a cluster, with a bounded number in flight."""

from __future__ import annotations

import itertools
import logging
import math
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tallyhand.jobs.archive import Item
from tallyhand.jobs.cluster import check_releases, on_worker, threads_restored
from tallyhand.jobs.results import Rewrite

from .schedule import Schedule
from .shard import RELEASE, Job, ShardReport, give_up, read_shard

if TYPE_CHECKING:
    from distributed import Client, Future

_IN_FLIGHT_PER_THREAD = 2
_SECONDS_BETWEEN_HEAD_COUNTS = 2
_GRACE_SECONDS = 60  # past the time limit, for the pages in hand
_PIECES = 16
_MOST_MISHAPS = 10
_DEADLY = "every worker that tried this page died: it crashed, hung or ran out of memory"

_log = logging.getLogger("tallyhand")


def run_here(job: Job, schedule: Schedule, new_part: Callable[[], str]) -> Generator[ShardReport]:
    job = replace(job, page_timeout=None)  # the watchdog would end the caller's own process
    with threads_restored():
        while time.time() < job.deadline and (items := schedule.next_shard(workers=1)):
            report = read_shard(job, items, new_part())
            schedule.put_back(report.further)
            yield report


class Cluster:
    """A death is blamed on every task that the worker held. So a dead shard is split, a dead page
    runs once more when nothing else does, and only then is it given up."""

    def __init__(self, client: Client, patience: float) -> None:
        """`patience` is how many seconds the cluster may be without workers."""
        self._client, self._patience = client, patience
        self._threads, self._counted, self._manned = 1, -math.inf, time.monotonic()

    def read(
        self, job: Job, schedule: Schedule, new_part: Callable[[], str]
    ) -> Generator[ShardReport]:
        from distributed import KilledWorker

        # The result of a task, not scattered data: that would be lost with the worker that held it.
        shared = self._client.submit(_share, job, pure=False)
        running: dict[Future, tuple[list[Item], bool]] = {}
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        pieces: deque[list[Item]] = deque()
        suspects: deque[list[Item]] = deque()
        mishaps = itertools.count(1)
        try:
            while True:
                while len(running) < self._room() and time.time() < job.deadline:
                    if any(alone for _, alone in running.values()):
                        break
                    items = (
                        pieces.popleft() if pieces else schedule.next_shard(max(self._threads, 1))
                    )
                    alone = not items and not running and bool(suspects)
                    if not (items := suspects.popleft() if alone else items):
                        break
                    future = self._submit(read_shard, shared, tuple(items), new_part())
                    running[future] = items, alone
                    future.add_done_callback(finished.put)
                if not running or time.time() > job.deadline + _GRACE_SECONDS:
                    return
                try:
                    future = finished.get(timeout=_SECONDS_BETWEEN_HEAD_COUNTS)
                except queue.Empty:
                    continue
                items, alone = running.pop(future)
                try:
                    report = self._result(future)
                except KilledWorker as death:
                    if death.task != future.key:  # it never started, so no page is to blame
                        if death.task == shared.key:
                            if next(mishaps) > _MOST_MISHAPS:
                                raise ConnectionError("workers die on loading the job") from death
                            shared = self._client.submit(_share, job, pure=False)
                        (suspects if alone else pieces).append(items)
                        continue
                    if sum(item.weight for item in items) > 1:
                        pieces.extend(_split(items))
                        continue
                    if not (alone and items[0].verdict):
                        suspects.append([replace(items[0], verdict=_DEADLY)] if alone else items)
                        continue
                    report = give_up(job, items, new_part())  # even counting its pages kills
                if report.release != RELEASE:
                    check_releases(self._client)
                schedule.put_back(report.further)
                yield report
        finally:
            if self._client.status == "running":
                self._client.cancel([*running, shared])

    def rewrite(self, rewrites: Iterable[Rewrite]) -> Iterator[tuple[Rewrite, bool]]:
        """In order, each with its result."""
        running: deque[tuple[Rewrite, Future]] = deque()
        waiting = iter(rewrites)
        while True:
            while len(running) < self._room() and (rewrite := next(waiting, None)):
                running.append((rewrite, self._submit(Rewrite.stage, rewrite)))
            if not running:
                return
            if running[0][1].done():
                yield running[0][0], self._result(running.popleft()[1])
            else:
                time.sleep(0.01)

    def _submit(self, task: Callable, *arguments: object) -> Future:
        key = f"{task.__name__}-{uuid.uuid4().hex}"
        return self._client.submit(on_worker, task, *arguments, key=key)

    def _result(self, future: Future) -> Any:
        try:
            return future.result()
        except CancelledError as error:
            raise ConnectionError("the scheduler was lost") from error
        except (ImportError, AttributeError, TypeError, RuntimeError):
            check_releases(self._client)  # of a worker that joined late
            raise

    def _room(self) -> int:
        if (now := time.monotonic()) > self._counted + _SECONDS_BETWEEN_HEAD_COUNTS:
            if self._client.status != "running":
                raise ConnectionError("the scheduler was lost")
            threads = sum(self._client.nthreads().values())
            if threads:
                self._manned = now
            elif now > self._manned + self._patience:
                raise ConnectionError(f"the cluster has had no workers for {self._patience:.0f} s")
            elif self._threads:
                _log.warning("The cluster has no workers; waiting for one to join")
            self._threads, self._counted = threads, now
        return _IN_FLIGHT_PER_THREAD * max(self._threads, 1)


def _share(job: Job) -> Job:
    return job


def _split(items: list[Item]) -> list[list[Item]]:
    pages = [
        replace(item, pages=None if page is None else (page,))
        for item in items
        for page in item.pages or (None,)
    ]
    size = math.ceil(len(pages) / _PIECES)
    return [pages[at : at + size] for at in range(0, len(pages), size)]
