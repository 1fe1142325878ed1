"""Progress by class on standard error: bars on a terminal, plain lines in a log."""

import time
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from .store import Store

_SECONDS_BETWEEN_LINES = 5


def say(console: Console, line: str) -> None:
    """A line as it is: file names may hold what looks like markup."""
    console.print(line, markup=False, highlight=False, emoji=False, soft_wrap=True)


def follow(console: Console, store: Store, ended: Iterable[tuple[Hashable, Any]]) -> None:
    """Show each class's generation until the last step has ended."""
    fitness = store.read("fitness")
    last = fitness.shape[1] - 1
    reached = (np.isfinite(fitness).sum(axis=1) - 1).tolist()
    if max(reached) >= 0:
        say(console, f"going on from {_line(reached, last)}")
    columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        bars = [
            progress.add_task(f"digit {label}", total=last, completed=max(0, generation))
            for label, generation in enumerate(reached)
        ]
        shown, said = time.monotonic(), ""
        for key, _ in ended:
            match key:
                case ("generation", int(label), int(generation)):
                    reached[label] = max(reached[label], generation)
                    progress.update(bars[label], completed=reached[label])
            is_due = time.monotonic() - shown > _SECONDS_BETWEEN_LINES
            if is_due and not console.is_terminal and (line := _line(reached, last)) != said:
                say(console, line)
                shown, said = time.monotonic(), line
    if not console.is_terminal:
        say(console, _line(reached, last))


def _line(reached: list[int], last: int) -> str:
    if max(reached) < 0:
        return "preparing the digits and extracting templates"
    states = (f"{label}:{at if at >= 0 else '-'}" for label, at in enumerate(reached))
    return f"generation by digit, of {last}: {' '.join(states)}"
