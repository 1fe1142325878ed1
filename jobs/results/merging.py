"""Merging a run's parts while it goes, so that a long one never leaves many thousands."""

from collections.abc import Callable
from typing import Any

from .folder import ResultFolder
from .rewrite import PART_BYTES, Rewrite, carry_out

PARTS_A_MERGE = 64  # of 16 census sheets each, about as much as a part should hold


class Merger:
    """`start` has a worker stage a rewrite, and gives its future. Without it, this process does."""

    def __init__(
        self,
        folder: ResultFolder,
        new_part: Callable[[], str],
        check_hold: Callable[[], None],
        start: Callable[[Rewrite], Any] | None = None,
    ) -> None:
        self._folder, self._new_part = folder, new_part
        self._check_hold, self._start = check_hold, start
        self._sizes: dict[str, int] = {}
        self._running: dict[Any, Rewrite] = {}

    def add(self, part: str, size: int) -> None:
        """Take note of a part of so many bytes that was just published."""
        if size < PART_BYTES / 2:
            self._sizes[part] = size
        if len(self._sizes) >= PARTS_A_MERGE or sum(self._sizes.values()) >= PART_BYTES:
            rewrite = Rewrite(self._folder, dict.fromkeys(sorted(self._sizes)), self._new_part())
            self._sizes = {}
            if self._start:
                self._running[self._start(rewrite)] = rewrite
            else:
                carry_out([(rewrite, rewrite.stage())], self._check_hold)
        for future in [future for future in self._running if future.done()]:
            rewrite = self._running.pop(future)
            if future.status == "finished":  # else its parts wait for the run's end
                carry_out([(rewrite, True)], self._check_hold)

    def close(self) -> None:
        """Give up the merges that are not done. What they may still stage is never published."""
        self._running.clear()
