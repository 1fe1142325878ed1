"""Pages, rate and time left on standard error: a bar on a terminal, plain lines elsewhere."""

import threading
import time
from collections.abc import Iterable
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from tallyhand.pipeline.base import counted

_SECONDS_BETWEEN_LINES = 30


class PageProgress:
    """As a context, it ends with a last line."""

    def __init__(self, pages_by_item: Iterable[int] | None, shown: bool) -> None:
        """`pages_by_item` is added up beside the run, which does not wait for the total."""
        self._console = Console(stderr=True, quiet=not shown)
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}"),
            console=self._console,
            disable=not (shown and self._console.is_terminal),
        )
        self._task = self._bar.add_task("starting", total=None)
        self._listed: int | None = None
        self._done = self._found_within = 0
        self._started = self._printed = time.monotonic()
        self._over = False
        if shown and pages_by_item is not None:
            threading.Thread(target=self._count, args=[pages_by_item], daemon=True).start()

    def _count(self, pages_by_item: Iterable[int]) -> None:
        total = 0
        try:
            for pages in pages_by_item:
                if self._over:
                    return
                total += pages
        except (OSError, ValueError):  # the run's own listing reports it
            return
        self._listed = total

    def advance(self, pages: int, found_within: int) -> None:
        """Count pages as done, and those that were found within files as still to do."""
        self._done += pages
        self._found_within += found_within
        total = None if self._listed is None else max(self._listed + self._found_within, self._done)
        self._show(total, force=False)

    def _show(self, total: int | None, force: bool) -> None:
        now = time.monotonic()
        rate = self._done / max(now - self._started, 1e-3)
        text = f"{counted(self._done, 'page')}, {rate:,.1f} a second"
        if total is not None and rate:
            left = timedelta(seconds=round((total - self._done) / rate))
            text = f"{self._done:,} of {counted(total, 'page')}, {rate:,.1f} a second"
            text += f", {left} left"
        self._bar.update(self._task, completed=self._done, total=total, description=text)
        if self._bar.disable and (force or now > self._printed + _SECONDS_BETWEEN_LINES):
            self._printed = now
            self._console.print(text, highlight=False)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        self._over = True
        if failure is None and self._done:
            self._show(self._done, force=True)
        if not self._bar.disable:
            self._bar.stop()
