"""Which items go into the next shard."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from tallyhand.jobs.archive import Item

_MOST_SHARD_BYTES = 4_000_000  # of images that travel with the task
_MOST_WAITING_BYTES = 200_000_000
_MOST_WAITING = 300_000
WORKERS_A_STEP = 16
MOST_STEPS = 16


class Schedule:
    """They start and end small, so that every worker is busy, and grow to `usual` pages between.

    Each costs the client and the scheduler the same, so a large cluster gets larger ones.
    """

    def __init__(self, items: Iterable[Item], usual: int) -> None:
        self._items, self._usual = iter(items), usual
        self._waiting: deque[Item] = deque()
        self._pages = self._bytes = self._scheduled = 0

    def put_back(self, items: Iterable[Item]) -> None:
        for item in items:
            self._waiting.append(item)
            self._pages += item.weight
            self._bytes += len(item.content or b"")

    def next_shard(self, workers: int) -> list[Item]:
        """Empty when nothing is left."""
        least = 1 + self._usual // 32
        most = self._usual * min(math.ceil(workers / WORKERS_A_STEP), MOST_STEPS)
        room = min(most, least + self._scheduled // (4 * workers))
        if not self._look_ahead(room * workers):
            room = min(room, max(least, self._pages // workers))
        shard: list[Item] = []
        carried = 0
        while room and carried < _MOST_SHARD_BYTES and self._waiting:
            item = self._waiting.popleft()
            if item.pages and len(item.pages) > room:
                self._waiting.appendleft(replace(item, pages=item.pages[room:]))
                item = replace(item, pages=item.pages[:room])
            else:
                self._bytes -= len(item.content or b"")
            shard.append(item)
            room, carried = room - item.weight, carried + len(item.content or b"")
            self._pages, self._scheduled = self._pages - item.weight, self._scheduled + item.weight
        return shard

    def _look_ahead(self, pages: int) -> bool:
        """False once the end is in sight."""
        while self._pages < min(pages, _MOST_WAITING) and self._bytes < _MOST_WAITING_BYTES:
            if (item := next(self._items, None)) is None:
                return False
            self.put_back([item])
        return True
