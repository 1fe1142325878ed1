"""Running shards, here or on a cluster, with a bounded number in flight."""

import logging
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from dataclasses import replace

from distributed import Client, Future, KilledWorker

from tallyhand.jobs._cluster import on_worker, threads_restored
from tallyhand.jobs.reading._items import Item
from tallyhand.jobs.reading._plan import Shards
from tallyhand.jobs.reading._shard import Job, ShardReport, give_up, read_shard

_IN_FLIGHT_PER_THREAD = 2
_SECONDS_BETWEEN_HEAD_COUNTS = 5

_log = logging.getLogger("tallyhand")


def run_here(job: Job, shards: Shards, new_part: Callable[[], str]) -> Generator[ShardReport]:
    with threads_restored():
        while items := shards.deal(workers=1):
            report = read_shard(job, items, new_part())
            shards.put_back(report.further)
            yield report


def run_on_cluster(
    client: Client, job: Job, shards: Shards, new_part: Callable[[], str]
) -> Generator[ShardReport]:
    # The result of a task, not scattered data: that would be lost with the worker that held it.
    shared = client.submit(_share, job, pure=False)
    running: dict[Future, list[Item]] = {}
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    suspects: deque[list[Item]] = deque()
    threads, counted = 1, -float("inf")
    try:
        while True:
            if time.monotonic() > counted + _SECONDS_BETWEEN_HEAD_COUNTS:
                threads, counted = _count_threads(client, threads), time.monotonic()
            while len(running) < _IN_FLIGHT_PER_THREAD * max(threads, 1):
                # A death is blamed on every task that the worker held, so suspects run alone.
                if suspects and running:
                    break
                if not (items := suspects[0] if suspects else shards.deal(max(threads, 1))):
                    break
                part = new_part()
                key = f"read_shard-{uuid.uuid4().hex}"
                future = client.submit(on_worker, read_shard, shared, tuple(items), part, key=key)
                running[future] = items
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=_SECONDS_BETWEEN_HEAD_COUNTS)
            except queue.Empty:
                continue
            items = running.pop(future)
            was_alone = bool(suspects) and suspects[0] is items
            if was_alone:
                suspects.popleft()
            try:
                report = future.result()
            except KilledWorker:
                if not was_alone or sum(item.weight for item in items) > 1:
                    suspects.extend(_halves(items))
                    continue
                cause = "every worker that tried this page died, perhaps for lack of memory"
                report = give_up(job, items[0], new_part(), cause)
            except CancelledError as error:
                raise ConnectionError(f"the cluster was lost ({error})") from error
            shards.put_back(report.further)
            yield report
    finally:
        if client.status == "running":
            client.cancel([*running, shared])


def _share(job: Job) -> Job:
    return job


def _count_threads(client: Client, before: int) -> int:
    threads = sum(client.nthreads().values())
    if before and not threads:
        _log.warning("The cluster has no workers; waiting for one to join")
    return threads


def _halves(items: list[Item]) -> list[list[Item]]:
    pages = [
        replace(item, pages=None if page is None else (page,))
        for item in items
        for page in item.pages or (None,)
    ]
    return [half for half in (pages[: len(pages) // 2], pages[len(pages) // 2 :]) if half]
