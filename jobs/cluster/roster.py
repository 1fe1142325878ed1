"""Who can work on a cluster right now, and whether anything still moves there."""

from __future__ import annotations

import logging
import math
import time
from collections import Counter
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import urlsplit

if TYPE_CHECKING:
    from distributed import Client

SECONDS_BETWEEN_HEAD_COUNTS = 2
_LONGEST_PAUSE = 60.0  # our workers hold nothing to spill, so a pause that lasts will not end
_FIRST_REST, _LONGEST_REST = 5.0, 600.0  # for a worker that failed where another did not

_log = logging.getLogger("tallyhand")


class Patience(NamedTuple):
    """How many seconds a cluster may be without workers."""

    at_first: float
    later: float


class Roster:
    """Raises ConnectionError, with the cause, once waiting longer is of no use."""

    def __init__(self, client: Client, patience: Patience, longest_silence: float) -> None:
        """`longest_silence` is how many seconds workers may go without any result."""
        self._client, self._longest_silence = client, longest_silence
        self._patience, self._later_patience = patience
        self.threads: dict[str, int] = {}
        """By the address of each worker that takes tasks."""
        self.stuck: set[str] = set()
        """The keys of tasks on workers that Dask has paused for a while."""
        self._paused_since: dict[str, float] = {}
        self._resting_until: dict[str, float] = {}
        self._strikes: Counter[str] = Counter()
        self._counted, self._unmanned, self._silent = -math.inf, 0.0, 0.0

    def refresh(self) -> None:
        """Count again, if that is due."""
        now = time.monotonic()
        if now < self._counted + SECONDS_BETWEEN_HEAD_COUNTS:
            return
        if self._client.status != "running":
            raise ConnectionError("the scheduler was lost")
        # A client that was busy listing has not been waiting all that time.
        waited = min(now - self._counted, 2 * SECONDS_BETWEEN_HEAD_COUNTS)
        self.threads, paused = self._head_count()
        self._counted = now
        self._paused_since = {worker: self._paused_since.get(worker, now) for worker in paused}
        long_paused = (w for w in paused if now > self._paused_since[w] + _LONGEST_PAUSE / 4)
        self.stuck = {key for worker in long_paused for key in paused[worker]}
        if self.threads:
            self._unmanned, self._silent = 0.0, self._silent + waited
            self._patience = self._later_patience
        else:
            self._wait_for_workers(waited, now)
        if self._silent > self._longest_silence:
            raise ConnectionError(
                f"no worker has finished anything for {self._silent:.0f} s; "
                "a disk, a store or a page may be hanging"
            )

    def note_progress(self) -> None:
        """A task has ended."""
        self._silent = 0.0

    def rest(self, workers: Collection[str]) -> None:
        """Spare them for a while, and twice as long each time: they may lack a mount."""
        for worker in workers:
            seconds = min(_FIRST_REST * 2 ** min(self._strikes[worker], 16), _LONGEST_REST)
            self._resting_until[worker] = time.monotonic() + seconds
            self._strikes[worker] += 1

    def choice(self, failed_on: Collection[str]) -> list[str] | None:
        """The workers for a task, on another machine than those if there is one. None is any."""
        if not (failed_on or self._resting_until):
            return None
        now, hosts = time.monotonic(), {*map(_host, failed_on)}
        self._resting_until = {w: until for w, until in self._resting_until.items() if until > now}
        fit = [w for w in self.threads if w not in self._resting_until and w not in failed_on]
        return [w for w in fit if _host(w) not in hosts] or fit or None

    def _wait_for_workers(self, waited: float, now: float) -> None:
        is_news, self._unmanned = not self._unmanned, self._unmanned + waited
        if self._paused_since:
            cause = "Dask has paused every worker, as each is near its memory limit"
            if now - max(self._paused_since.values()) > min(self._patience, _LONGEST_PAUSE):
                raise ConnectionError(f"{cause}; give each 1.5 GB or more")
        elif self._unmanned > self._patience:
            raise ConnectionError(
                f"the cluster has had no workers for {self._patience:.0f} s; see --wait-for-workers"
            )
        else:
            cause = "The cluster has no workers"
        if is_news:
            _log.warning("%s; waiting", cause)

    def _head_count(self) -> tuple[dict[str, int], dict[str, list[str]]]:
        def count(dask_scheduler: Any) -> tuple:  # nested, so that it travels whole
            workers = dask_scheduler.workers.values()
            return (
                {w.address: w.nthreads for w in workers if w.status.name == "running"},
                {
                    w.address: [str(task.key) for task in w.processing]
                    for w in workers
                    if w.status.name == "paused"
                },
            )

        return self._client.run_on_scheduler(count)


def _host(address: str) -> str | None:
    return urlsplit(address).hostname
