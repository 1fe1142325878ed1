"""What to try next, and who is to blame when a try fails."""

import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tallyhand.jobs.archive import Item
from tallyhand.pipeline.files import may_pass

from .failures import DEADLY, MACHINE_FAILED
from .schedule import Schedule
from .shard import ShardReport

WAITS = (0.5, 2.0, 4.0, 8.0, 16.0)  # seconds before each retry of a shard
_RETRIES_OF_A_PAGE = 2  # fewer, since a page that still fails gets a row and the run goes on
_PIECES = 16  # of a dead shard: two splits then find one page among 256
_DEATHS_IN_VAIN = 12  # one deadly page costs up to five, and its neighbours some more


@dataclass(frozen=True)
class Attempt:
    """One try at a shard."""

    items: Sequence[Item]
    failed_on: tuple[str, ...] = ()
    """The worker of each earlier try."""
    not_before: float = 0.0
    alone: bool = False
    """Nothing else runs beside it, so that a worker's death can only be its doing."""


class Agenda:
    """A death is blamed on every task that the worker held. So a dead shard is split, a dead page
    runs once more when nothing else does, and only then is it given up."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._again: deque[Attempt] = deque()
        self._suspects: deque[Attempt] = deque()
        self.delayed: list[Attempt] = []
        """They count as in flight, or a store that is down would draw the whole archive in."""
        self._deaths, self._has_read_any = 0, False

    def next(self, threads: int, in_flight: int, room: int) -> Attempt | None:
        """None where there is nothing to start now."""
        if due := next((a for a in self.delayed if a.not_before <= time.monotonic()), None):
            self.delayed.remove(due)
            return due
        if in_flight + len(self.delayed) >= room:
            return None
        if self._again:
            return self._again.popleft()
        if items := self._schedule.next_shard(threads):
            return Attempt(items)
        if self._suspects and not (in_flight or self.delayed):
            return replace(self._suspects.popleft(), alone=True)
        return None

    def is_last(self, attempt: Attempt) -> bool:
        """Whether a page that the storage or the machine fails is now recorded so."""
        return len(attempt.failed_on) >= _RETRIES_OF_A_PAGE

    def ended(self, attempt: Attempt, report: ShardReport) -> None:
        """Raises the shard's own error, once it has lasted."""
        tries = len(attempt.failed_on)
        if report.error and (tries >= len(WAITS) or not may_pass(report.error)):
            raise report.error
        self._has_read_any |= report.succeeded > 0
        self._schedule.put_back(report.further)
        if left := attempt.items if report.error else report.postponed:
            failed_on = (*attempt.failed_on, report.worker)
            self.delayed.append(Attempt(left, failed_on, time.monotonic() + WAITS[tries]))

    def put_back(self, attempt: Attempt) -> None:
        """It never ran, so none of its pages is to blame."""
        (self._suspects if attempt.alone else self._again).append(attempt)

    def died(self, attempt: Attempt, threads: int, lacked_memory: bool) -> Sequence[Item]:
        """Returns the items to give up unopened, since even counting their pages kills."""
        self._deaths += 1
        if not self._has_read_any and self._deaths > _DEATHS_IN_VAIN + 4 * threads:
            raise ConnectionError("the workers die on every page; they may have too little memory")
        if sum(item.weight for item in attempt.items) > 1:
            self._again.extend(map(Attempt, _split(attempt.items)))
        elif not attempt.alone:
            self._suspects.append(attempt)
        elif attempt.items[0].verdict:
            return attempt.items
        else:
            condemned = replace(attempt.items[0], verdict=self._verdict(lacked_memory))
            self._suspects.append(Attempt([condemned]))
        return ()

    def _verdict(self, lacked_memory: bool) -> str:
        if lacked_memory:
            return f"{MACHINE_FAILED}its worker died for want of memory"
        if not self._has_read_any:
            return f"{MACHINE_FAILED}its workers died, and have read no other page"
        return DEADLY


def _split(items: Sequence[Item]) -> list[list[Item]]:
    pages = [
        item if page is None else item.only((page,))
        for item in items
        for page in item.pages or (None,)
    ]
    size = math.ceil(len(pages) / _PIECES)
    return [pages[at : at + size] for at in range(0, len(pages), size)]
