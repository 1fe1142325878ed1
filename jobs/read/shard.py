"""The task that a worker runs: read a shard's pages, and write them as one part."""

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import version

import fsspec

from tallyhand.jobs.archive import Item, Opener, cannot_open, digest_of
from tallyhand.jobs.cluster import use_one_thread, watchdog
from tallyhand.jobs.results import MARKER_FILE, ResultFolder, stage
from tallyhand.pipeline.base import DecodeError, PageResult, PageStatus
from tallyhand.pipeline.images import Scan
from tallyhand.pipeline.page import CutPage, PageReader, Recipe

from .rows import DonePage, to_tables

RELEASE = version("tallyhand")
_MOST_WAITING_PIXELS = 10_000_000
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
    part: str
    pages: int = 0
    """With none, there is no part."""
    fields: Counter = field(default_factory=Counter)
    further: list[Item] = field(default_factory=list)
    """The later pages of files that turned out to have several, for any worker to read."""
    unreachable: int = 0
    release: str = field(default_factory=lambda: RELEASE)


def read_shard(job: Job, items: Sequence[Item], part: str) -> ShardReport:
    reader, report = _page_reader(job), ShardReport(part)
    done: list[DonePage] = []
    waiting: list[tuple[Item, int, CutPage]] = []
    pixels = 0
    with Opener(job.archive) as opener:
        for page in (page for i in items for page in _cut_pages(job, i, opener, reader, report)):
            waiting.append(page)
            if (pixels := pixels + page[2].pixels) > _MOST_WAITING_PIXELS:
                done += _read(job, waiting, reader)
                waiting, pixels = [], 0
    return _staged(job, done + _read(job, waiting, reader), report)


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
        failure = _failed(str(item.error or item.verdict)).result
        pages.append(DonePage(item, item.pages[0] if item.pages else 1, failure))
    return _staged(job, pages, ShardReport(part))


def _staged(job: Job, pages: list[DonePage], report: ShardReport) -> ShardReport:
    if pages:
        stage(job.folder, report.part, to_tables(pages, job.recipe, job.run))
    report.pages = len(pages)
    report.fields.update(field.status.value for page in pages for field in page.result.fields)
    return report


def _page_reader(job: Job) -> PageReader:
    recipe = job.recipe
    key = recipe.id, recipe.max_error, job.device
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
            _page_readers[key] = PageReader(recipe, job.device)
        use_one_thread()  # after the building, which is what loads torch
        return _page_readers[key]


def _cut_pages(
    job: Job, item: Item, opener: Opener, reader: PageReader, report: ShardReport
) -> Iterator[tuple[Item, int, CutPage]]:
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
                if item.pages is None:
                    item = replace(item, page_count=scan.page_count)
                    if later := tuple(range(2, scan.page_count + 1)):
                        report.further.append(replace(item, pages=later, verdict=None))
                while left and time.time() < job.deadline:
                    with watchdog(job.page_timeout):
                        page = (
                            _failed(item.verdict) if item.verdict else _cut(scan, left[0], reader)
                        )
                    opener.raise_fault()
                    yield item, left.pop(0), page
    except DecodeError as error:
        yield from ((item, number, _failed(str(error))) for number in left)
    except OSError as error:
        report.unreachable += item.has_results
        if not item.has_results:
            yield from ((item, number, _failed(cannot_open(error))) for number in left)


def _cut(scan: Scan, number: int, reader: PageReader) -> CutPage:
    started = time.perf_counter()
    try:
        page = reader.cut(scan.page(number))[0]
    except DecodeError as error:
        page = _failed(str(error))
    except Exception as error:  # one strange page must not stop a million
        page = _failed(f"{type(error).__name__}: {error}")
    return replace(page, result=replace(page.result, seconds=time.perf_counter() - started))


def _read(job: Job, waiting: list[tuple[Item, int, CutPage]], reader: PageReader) -> list[DonePage]:
    pages = [page for _, _, page in waiting]
    more_time = _SECONDS_A_CELL * sum(len(page.cells) for page in pages)
    try:
        with watchdog(job.page_timeout and job.page_timeout + more_time):
            results = reader.read(pages)
    except Exception as error:
        if len(waiting) > 1:
            return [done for page in waiting for done in _read(job, [page], reader)]
        results = [_failed(f"{type(error).__name__}: {error}").result]
    return [
        DonePage(item, n, result) for (item, n, _), result in zip(waiting, results, strict=True)
    ]


def _failed(cause: str) -> CutPage:
    return CutPage(PageResult(PageStatus.FAILED, error=cause))
