"""The task that a worker runs: read a shard's pages, and write them as one part."""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import NamedTuple

import fsspec

from tallyhand.jobs.archive import Item, Opener, cannot_open, digest_of
from tallyhand.jobs.cluster import (
    is_exhaustion,
    own_device,
    use_one_thread,
    watchdog,
    when_memory_runs_short,
    worker_address,
)
from tallyhand.jobs.results import MARKER_FILE, ResultFolder, stage
from tallyhand.pipeline.base import DecodeError, PageStatus
from tallyhand.pipeline.images import Scan
from tallyhand.pipeline.page import CutPage, PageReader, Recipe

from .failures import failure, is_passing
from .rows import DonePage, to_tables

RELEASE = version("tallyhand")
HUNGRY = "hungry"
"""Staged in the place of a table, by a worker that is about to run out of memory."""
_MOST_WAITING_PIXELS = 10_000_000  # enough cells for full batches, and little memory
_SECONDS_A_CELL = 0.1  # on top of a page's time, for a batch

_building = threading.Lock()
_page_readers: dict[tuple, PageReader] = {}


@dataclass(frozen=True, repr=False)  # Dask logs a failed task's arguments
class Job:
    """What all of a run's shards share. It travels to each worker once."""

    recipe: Recipe
    archive: fsspec.AbstractFileSystem
    folder: ResultFolder
    run: str
    device: str = "cpu"
    page_timeout: float | None = None
    deadline: float = math.inf


@dataclass
class ShardReport:
    """What became of a shard."""

    part: str
    pages: int = 0
    """With none, there is no part."""
    succeeded: int = 0
    size: int = 0
    fields: Counter = field(default_factory=Counter)
    further: list[Item] = field(default_factory=list)
    """The later pages of files that turned out to have several, for any worker to read."""
    postponed: list[Item] = field(default_factory=list)
    """Pages that the storage or the machine failed, for another try."""
    unreachable: int = 0
    error: OSError | None = None
    """Why the whole shard failed."""
    worker: str = field(default_factory=worker_address)
    release: str = field(default_factory=lambda: RELEASE)


class _Cut(NamedTuple):
    item: Item
    number: int
    forms: list[CutPage]


def try_shard(
    job: Job, items: Sequence[Item], part: str, is_last: bool, is_suspect: bool = False
) -> ShardReport:
    """As `read_shard`, but a failure is reported, and so tells which worker had it."""
    watch = when_memory_runs_short(lambda: job.folder.stage(part, HUNGRY, b""))
    try:
        with watch if is_suspect else nullcontext():
            return read_shard(job, items, part, is_last)
    except OSError as error:
        return ShardReport(part, error=error)
    except Exception as error:
        if not is_exhaustion(error):
            raise
        return ShardReport(part, error=OSError(failure(error).error))


def read_shard(job: Job, items: Sequence[Item], part: str, is_last: bool = True) -> ShardReport:
    """Unless this try `is_last`, pages that may do better in another are postponed."""
    reader, report = _page_reader(job), ShardReport(part)
    done: list[DonePage] = []
    waiting: list[_Cut] = []
    pixels = 0
    with Opener(job.archive) as opener:
        for page in (page for i in items for page in _cut_pages(job, i, opener, reader, report)):
            waiting.append(page)
            if (pixels := pixels + sum(f.pixels for f in page.forms)) > _MOST_WAITING_PIXELS:
                done += _read(job, waiting, reader)
                waiting, pixels = [], 0
    return _staged(job, done + _read(job, waiting, reader), report, is_last)


def give_up(job: Job, items: Sequence[Item], part: str) -> ShardReport:
    """Record items that have an `error` or a `verdict`, without decoding them."""
    pages = []
    for item in items:
        if item.digest is None:
            with (
                suppress(OSError, DecodeError),
                Opener(job.archive) as opener,
                opener.open(item) as f,
            ):
                item = replace(item, digest=digest_of(f))
        number = item.pages[0] if item.pages else 1
        pages.append(DonePage(item, number, [failure(str(item.error or item.verdict))]))
    return _staged(job, pages, ShardReport(part), is_last=True)


def _staged(job: Job, pages: list[DonePage], report: ShardReport, is_last: bool) -> ShardReport:
    kept, unreachable = [], set()
    for page in pages:
        item, first = page.item, page.forms[0]
        if is_passing(first.error) and not (is_last or item.verdict):
            report.postponed.append(item.only((page.number,)) if item.page_count else item)
        elif (is_passing(first.error) and item.has_results) or (
            first.status == PageStatus.FAILED and page.number in item.earlier
        ):
            unreachable.add(item.source)
        else:
            kept.append(page)
    if kept:
        tables = to_tables(kept, job.recipe, job.run, job.folder)
        report.size, report.pages = stage(job.folder, report.part, tables), len(tables["pages"])
        report.fields.update(tables["readings"]["status"].to_pylist())
    report.succeeded = sum(page.forms[0].status != PageStatus.FAILED for page in kept)
    report.unreachable = len(unreachable)
    return report


def _page_reader(job: Job) -> PageReader:
    recipe, device = job.recipe, own_device(job.device)
    key = recipe.id, recipe.max_error, recipe.segments, device
    try:
        job.folder.read(MARKER_FILE)
    except FileNotFoundError:
        raise OSError(
            f"a worker cannot see {job.folder.place}; the archive and the results must be on a "
            "shared disk, under the same path, or in an object store"
        ) from None
    with _building:
        if key not in _page_readers:
            _page_readers.clear()
            _page_readers[key] = PageReader(recipe, device)
        use_one_thread()  # after the building, which loads the libraries
        return _page_readers[key]


def _cut_pages(
    job: Job, item: Item, opener: Opener, reader: PageReader, report: ShardReport
) -> Iterator[_Cut]:
    left = list(item.pages or (1,))
    if time.time() > job.deadline:
        return
    try:
        with opener.open(item) as file:
            item = replace(item, digest=item.digest or digest_of(file))
            with watchdog(job.page_timeout):
                scan = Scan(file)
            with scan:
                opener.raise_fault()  # or the count of pages may be short
                item = _counted(item, scan, report)
                while left and time.time() < job.deadline:
                    forms = _cut(job, item, scan, left[0], reader)
                    opener.raise_fault()
                    yield _Cut(item, left.pop(0), forms)
    except (DecodeError, MemoryError, OSError) as error:
        failed = failure(cannot_open(error) if isinstance(error, OSError) else error)
        yield from (_Cut(item, number, [CutPage(failed)]) for number in left)


def _counted(item: Item, scan: Scan, report: ShardReport) -> Item:
    if item.pages is not None:
        return item
    item = replace(item, page_count=scan.page_count)
    if later := tuple(range(2, scan.page_count + 1)):
        report.further.append(replace(item, pages=later, verdict=None))
    return item


def _cut(job: Job, item: Item, scan: Scan, number: int, reader: PageReader) -> list[CutPage]:
    started = time.perf_counter()
    try:
        with watchdog(job.page_timeout):
            forms = (
                [CutPage(failure(item.verdict))] if item.verdict else reader.cut(scan.page(number))
            )
    except Exception as error:  # one strange page must not stop a million
        forms = [CutPage(failure(error))]
    seconds = (time.perf_counter() - started) / len(forms)
    return [replace(form, result=replace(form.result, seconds=seconds)) for form in forms]


def _read(job: Job, waiting: list[_Cut], reader: PageReader) -> list[DonePage]:
    forms = [form for page in waiting for form in page.forms]
    more_time = _SECONDS_A_CELL * sum(len(form.cells) for form in forms)
    try:
        with watchdog(job.page_timeout and job.page_timeout + more_time):
            results = iter(reader.read(forms))
    except Exception as error:
        if len(waiting) > 1:
            return [done for page in waiting for done in _read(job, [page], reader)]
        return [DonePage(page.item, page.number, [failure(error)]) for page in waiting]
    return [DonePage(p.item, p.number, [next(results) for _ in p.forms]) for p in waiting]
