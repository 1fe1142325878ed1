"""Which pages are learnt from: a bounded sample of the archive, and those with corrections."""

import hashlib
import heapq
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from tallyhand.jobs.archive import Archive, Item
from tallyhand.jobs.results import Corrections, Ledger, ResultFolder, file_of, reviewed_fields
from tallyhand.pipeline.base import DITTO, FieldStatus
from tallyhand.pipeline.page import Recipe

# These bound the time, whatever the archive's size: about five minutes of one core.
_MOST_IMAGES = 5000  # where each is one field
_MOST_SHEETS = 60
_MOST_CELLS = 30_000
_IMAGES_A_TASK, _SHEETS_A_TASK = 128, 2

Labels = Mapping[tuple[int, str, int | None], str]
"""Of one page, by form (from 1), field and row: a number's text, or a word's meaning."""


@dataclass(frozen=True)
class Pick:
    """Some pages of a file. How many it has is known only to the worker that opens it."""

    item: Item
    runs: range = range(1)
    of: int = 1
    """The file's pages are dealt into so many equal runs. One page is taken from each of `runs`."""
    corrected: int | None = None
    """A page to take instead. Its `labels` hold while the file has the `digest`."""
    labels: Labels = field(default_factory=dict)
    digest: str | None = None

    def pages(self, count: int) -> list[int]:
        """Of a file with `count` pages."""
        if self.corrected is not None:
            return [self.corrected] if self.corrected <= count else []
        spans = ((count * run // self.of, count * (run + 1) // self.of) for run in self.runs)
        return [1 + a + _lot(f"{self.item.source} {a}") % (b - a) for a, b in spans if a < b]


def choose_pages(
    scans: Archive, folder: ResultFolder, recipe: Recipe, deadline: float
) -> list[list[Pick]]:
    """A list for each task, the corrected pages first.

    A file's lot comes from its name, so the sample depends on no order and no cluster.
    """
    most, a_task = _most_pages(recipe), _SHEETS_A_TASK if recipe.layouts else _IMAGES_A_TASK
    corrected = _corrected_pages(folder, most)
    picks: list[Pick] = []

    def listed() -> Iterator[Item]:
        for item in scans:
            if time.time() > deadline:
                return
            if item.error is None:
                own = corrected.get(item.source, ())
                picks.extend(Pick(item, range(1), 1, *page) for page in own)
                yield item

    items = heapq.nsmallest(most, listed(), key=lambda item: _lot(item.source))
    for item in items:
        runs = range(1 if item.content is not None else most // len(items))
        picks += [Pick(item, runs[at : at + a_task], len(runs)) for at in runs[::a_task]]
    tasks: list[list[Pick]] = []
    room = 0
    for pick in picks:
        if (room := room - len(pick.runs)) < 0:
            tasks.append([])
            room = a_task - len(pick.runs)
        tasks[-1].append(pick)
    return tasks


def _most_pages(recipe: Recipe) -> int:
    """How many are sampled. As many again may be taken for their corrections."""
    if not recipe.layouts:
        return _MOST_IMAGES
    cells = max(
        len(form.fields) + sum(table.rows * len(table.columns) for table in form.tables.values())
        for form in map(recipe.placed, recipe.layouts)
    )
    return min(max(_MOST_CELLS // cells, 1), _MOST_SHEETS)


def _corrected_pages(folder: ResultFolder, most: int) -> dict[str, list[tuple[int, Labels, str]]]:
    """By file, of the pages with the most answers: each one's number, labels and digest."""
    ledger = Ledger(folder)
    labels: dict[tuple[str, int, str], dict] = defaultdict(dict)
    for row in reviewed_fields(ledger, Corrections(folder)):
        is_written = row["status"] == FieldStatus.ACCEPTED and row["text"] != DITTO
        if is_written and row["correction"] != "outdated":
            entry = ledger.entry(ledger.row_of(row["source"], row["page"]) or 0)
            page, form = (file_of(entry), row["page"], entry["source_digest"]), entry["form"] or 1
            labels[page][form, row["field"], row["row"]] = row["meaning"] or row["text"]
    by_file: dict[str, list] = defaultdict(list)
    for page in sorted(labels, key=lambda page: (-len(labels[page]), page))[:most]:
        by_file[page[0]].append((page[1], labels[page], page[2]))
    return by_file


def _lot(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
