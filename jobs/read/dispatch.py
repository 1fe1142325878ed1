"""Running shards, here or on a cluster, with a bounded number in flight."""

from __future__ import annotations

import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from tallyhand.jobs.cluster import (
    Roster,
    check_releases,
    held_by_workers,
    on_worker,
    threads_restored,
)
from tallyhand.jobs.results import Rewrite

from .agenda import Agenda, Attempt
from .shard import HUNGRY, RELEASE, Job, ShardReport, give_up, try_shard

if TYPE_CHECKING:
    from distributed import Client, Future

_IN_FLIGHT_PER_THREAD = 2  # one at work, and one ready for when it ends
_DELAYED_HERE = 8  # shards whose waits for a retry may overlap
_POLL_SECONDS = 0.25
_GRACE_SECONDS = 60  # past the time limit, for the pages in hand
_MOST_DEATHS_ON_LOADING = 10


def run_here(job: Job, agenda: Agenda, new_part: Callable[[], str]) -> Generator[ShardReport]:
    """In this process, a shard at a time."""
    job = replace(job, page_timeout=None)  # the watchdog would end the caller's own process
    with threads_restored():
        while time.time() < job.deadline:
            if attempt := agenda.next(threads=1, in_flight=0, room=_DELAYED_HERE):
                report = try_shard(job, attempt.items, new_part(), agenda.is_last(attempt))
                agenda.ended(attempt, report)
                yield report
            elif agenda.delayed:
                time.sleep(_POLL_SECONDS)
            else:
                return


class Cluster:
    """A Dask client, as a run uses it."""

    def __init__(self, client: Client, roster: Roster, threads_to_come: int = 0) -> None:
        """A batch system starts `threads_to_come` only if there are tasks for them."""
        self.client, self.roster, self._threads_to_come = client, roster, threads_to_come

    @property
    def threads(self) -> int:
        """How many tasks can run at once, and at least one."""
        self.roster.refresh()
        return max(sum(self.roster.threads.values()), self._threads_to_come, 1)

    def read(self, job: Job, agenda: Agenda, new_part: Callable[[], str]) -> Generator[ShardReport]:
        """Each shard's report as it ends, until none is left or the time limit has passed."""
        flight = _Flight(self, job, agenda, new_part)
        try:
            while flight.fill() and time.time() < job.deadline + _GRACE_SECONDS:
                if report := flight.next_report():
                    yield report
        finally:
            flight.cancel()

    def start_rewrite(self, rewrite: Rewrite) -> Future:
        """Have a worker stage it."""
        return self.submit(Rewrite.stage, rewrite, workers=self.roster.choice(()))

    def rewrite(self, rewrites: Iterable[Rewrite]) -> Iterator[tuple[Rewrite, bool]]:
        """In order, each with its result. What fails on a worker is done here."""
        running: deque[tuple[Rewrite, Future]] = deque()
        for rewrite in rewrites:
            running.append((rewrite, self.start_rewrite(rewrite)))
            if len(running) >= _IN_FLIGHT_PER_THREAD * self.threads:
                yield self._staged(*running.popleft())
        yield from (self._staged(*each) for each in running)

    def _staged(self, rewrite: Rewrite, future: Future) -> tuple[Rewrite, bool]:
        while not future.done():
            self.roster.refresh()
            time.sleep(0.01)
        self.roster.note_progress()
        return rewrite, future.result() if future.status == "finished" else rewrite.stage()

    def submit(self, task: Callable, *arguments: object, workers: list[str] | None) -> Future:
        """To any worker, or strictly to one of `workers`: an idle one would steal it otherwise."""
        key = f"{task.__name__}-{uuid.uuid4().hex}"
        return self.client.submit(on_worker, task, *arguments, key=key, workers=workers)

    def result(self, future: Future) -> Any:
        """With a lost scheduler or a worker of another release named as the cause."""
        try:
            return future.result()
        except CancelledError as error:
            raise ConnectionError("the scheduler was lost") from error
        except (ImportError, AttributeError, TypeError, RuntimeError):
            check_releases(self.client)  # of a worker that joined late
            raise


class _Task(NamedTuple):
    attempt: Attempt
    part: str
    workers: list[str] | None


class _Flight:
    """The shards that are on a cluster."""

    def __init__(
        self, cluster: Cluster, job: Job, agenda: Agenda, new_part: Callable[[], str]
    ) -> None:
        self._cluster, self._job, self._agenda, self._new_part = cluster, job, agenda, new_part
        self._running: dict[Future, _Task] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._deaths_on_loading = 0
        self._share_job()

    def fill(self) -> bool:
        """Start what there is room for. False when nothing is left to wait for."""
        threads = self._cluster.threads
        self._recall_stranded()
        if time.time() >= self._job.deadline:
            return bool(self._running)
        while not any(task.attempt.alone for task in self._running.values()):
            room = _IN_FLIGHT_PER_THREAD * threads
            if not (attempt := self._agenda.next(threads, len(self._running), room)):
                break
            self._start(attempt)
        return bool(self._running or self._agenda.delayed)

    def next_report(self) -> ShardReport | None:
        """None if no shard ends soon, or one ends with nothing to report."""
        from distributed import KilledWorker

        try:
            future = self._finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None
        if (task := self._running.pop(future, None)) is None:
            return None
        self._cluster.roster.note_progress()
        try:
            report = self._cluster.result(future)
        except KilledWorker as death:
            return self._died(task) if death.task == future.key else self._never_ran(task, death)
        if report.release != RELEASE:
            check_releases(self._cluster.client)
        if report.succeeded and not report.postponed:
            self._cluster.roster.rest({*task.attempt.failed_on} - {report.worker})
        self._agenda.ended(task.attempt, report)
        return report

    def cancel(self) -> None:
        if self._cluster.client.status == "running":
            self._cluster.client.cancel([*self._running, self._shared])

    def _share_job(self) -> None:
        self._shared = held_by_workers(self._cluster.client, self._job)

    def _start(self, attempt: Attempt) -> None:
        task = _Task(attempt, self._new_part(), self._cluster.roster.choice(attempt.failed_on))
        arguments = tuple(attempt.items), task.part, self._agenda.is_last(attempt), attempt.alone
        future = self._cluster.submit(try_shard, self._shared, *arguments, workers=task.workers)
        self._running[future] = task
        future.add_done_callback(self._finished.put)

    def _recall_stranded(self) -> None:
        """Take back what waits on a paused worker, or for workers that have left."""
        live, stuck = self._cluster.roster.threads.keys(), self._cluster.roster.stuck
        for future, task in [*self._running.items()] if live else ():
            if future.key in stuck or (task.workers and live.isdisjoint(task.workers)):
                self._agenda.put_back(self._running.pop(future).attempt)
                future.cancel()

    def _died(self, task: _Task) -> ShardReport | None:
        lacked_memory = task.attempt.alone and self._job.folder.is_staged(task.part, HUNGRY)
        items = self._agenda.died(task.attempt, self._cluster.threads, lacked_memory)
        return give_up(self._job, items, self._new_part()) if items else None

    def _never_ran(self, task: _Task, death: Any) -> ShardReport | None:
        if death.task == self._shared.key:
            self._deaths_on_loading += 1
            if self._deaths_on_loading > _MOST_DEATHS_ON_LOADING:
                raise ConnectionError("workers die on loading the job") from death
            self._share_job()
        self._agenda.put_back(task.attempt)
        return None
