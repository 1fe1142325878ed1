"""Running the tasks of learning, here or on a cluster."""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tallyhand.jobs.cluster import (
    Patience,
    Roster,
    held_by_workers,
    on_worker,
    threads_restored,
    use_one_thread,
)

if TYPE_CHECKING:
    from distributed import Client, Future

_SECONDS_BETWEEN_LOOKS = 0.05
_LONGEST_SILENCE = 3600  # the longest task, a round of training, takes minutes


class OutOfTime(Exception):
    """The run's time limit came first."""


@dataclass(frozen=True)
class Tasks:
    """There are a hundred at most, so all are submitted at once."""

    client: Client | None
    deadline: float = math.inf
    patience: float = math.inf
    """How many seconds the cluster may be without workers."""
    workers: frozenset[str] = frozenset()
    """The only ones that may run a task, if any are named."""

    def each(self, task: Callable, shared: object, arguments: Sequence) -> list:
        """`task(shared, argument)` for each, in order; None where the workers die of it."""
        if self.client is None:
            with threads_restored():
                use_one_thread()
                return [task(shared, argument) for argument in arguments if self._in_time()]
        held = held_by_workers(self.client, shared)
        futures = [self._submit(task, held, argument) for argument in arguments]
        try:
            results = [*map(self._result, futures)]
            # A death is blamed on all that the worker held, so each of those runs again, alone.
            for index in (index for index, result in enumerate(results) if result is None):
                futures.append(self._submit(task, shared, arguments[index]))
                results[index] = self._result(futures[-1])
            return results
        finally:
            if self.client.status == "running":
                self.client.cancel([*futures, held])

    def _in_time(self) -> bool:
        if time.time() > self.deadline:
            raise OutOfTime
        return True

    def _submit(self, task: Callable, *arguments: object) -> Future:
        assert self.client is not None
        key = f"{task.__name__}-{uuid.uuid4().hex}"
        return self.client.submit(
            on_worker, task, *arguments, key=key, workers=[*self.workers] or None
        )

    def _result(self, future: Future) -> Any:
        from distributed import KilledWorker

        assert self.client is not None
        roster = Roster(self.client, Patience(self.patience, self.patience), _LONGEST_SILENCE)
        while self._in_time() and not future.done():
            have_left = self.workers and self.workers.isdisjoint(self.client.nthreads())
            if have_left or future.key in roster.stuck:  # on a worker that Dask has paused
                future.cancel()
                return None
            roster.refresh()
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        try:
            return future.result()
        except KilledWorker:
            return None
        except CancelledError as error:
            raise ConnectionError("the scheduler was lost") from error
