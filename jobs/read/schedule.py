"""Which items go into the next shard."""

import math
from collections import deque
from collections.abc import Iterable

from tallyhand.jobs.archive import Item

_MOST_SHARD_BYTES = 4_000_000  # of images that travel with the task
# What the client may hold of items that it has listed ahead.
_MOST_WAITING_BYTES = 200_000_000
_MOST_WAITING = 300_000
# With these, the scheduler's load hardly grows with the cluster (`benchmarks.scale`).
WORKERS_A_STEP = 16
MOST_STEPS = 16
_FIRST_SHARDS_IN_A_USUAL = 32  # so that the first results come in seconds
_ROUNDS_TO_GROW = 4  # a shard is at most this fraction of what each worker has had
_ROUNDS_TO_END = 2  # and of what is left for it, since its next shard is handed out early


class Schedule:
    """They start and end small, so that every worker is busy, and grow to `usual` pages between.

    Each costs the client and the scheduler the same, so a large cluster gets larger ones.
    """

    def __init__(self, items: Iterable[Item], usual: int) -> None:
        self._items, self._usual = iter(items), usual
        self._waiting: deque[Item] = deque()
        self._pages = self._bytes = self._scheduled = 0

    def put_back(self, items: Iterable[Item]) -> None:
        """Schedule these too."""
        for item in items:
            self._waiting.append(item)
            self._pages += item.weight
            self._bytes += len(item.content or b"")

    def next_shard(self, workers: int) -> list[Item]:
        """Empty when nothing is left."""
        least = 1 + self._usual // _FIRST_SHARDS_IN_A_USUAL
        most = self._usual * min(math.ceil(workers / WORKERS_A_STEP), MOST_STEPS)
        room = min(most, least + self._scheduled // (_ROUNDS_TO_GROW * workers))
        # A shard that cannot shrink needs no early sight of the end.
        shares = workers * (_ROUNDS_TO_END if room > least else 1)
        if not self._look_ahead(room * shares):
            room = min(room, max(least, self._pages // shares))
        shard: list[Item] = []
        carried = 0
        while room and carried < _MOST_SHARD_BYTES and self._waiting:
            item = self._waiting.popleft()
            if item.pages and len(item.pages) > room:
                self._waiting.appendleft(item.only(item.pages[room:]))
                item = item.only(item.pages[:room])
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
