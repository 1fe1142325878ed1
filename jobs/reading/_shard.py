"""The task that a worker runs: read a shard's pages, and write them as one part."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import fsspec

from tallyhand.jobs._cluster import use_one_thread
from tallyhand.jobs.reading._items import Item, Opener, digest_of
from tallyhand.jobs.reading._recipe import Recipe
from tallyhand.jobs.reading._rows import DonePage, to_tables
from tallyhand.jobs.results._folder import ResultFolder
from tallyhand.pipeline._errors import DecodeError
from tallyhand.pipeline._page import CutPage, PageReader
from tallyhand.pipeline._records import PageResult, PageStatus
from tallyhand.pipeline.images._scan import Scan

_MOST_WAITING_PIXELS = 30_000_000

_building = threading.Lock()
_page_readers: dict[tuple[str, float], PageReader] = {}


@dataclass(frozen=True)
class Job:
    """What all of a run's shards share. It travels to each worker once."""

    recipe: Recipe
    archive: fsspec.AbstractFileSystem
    folder: ResultFolder
    run: str


@dataclass(frozen=True)
class ShardReport:
    part: str
    pages: int
    further: list[Item]
    """The later pages of files that turned out to have several, for any worker to read."""


def read_shard(job: Job, items: Sequence[Item], part: str) -> ShardReport:
    reader = _page_reader(job.recipe)
    done: list[DonePage] = []
    waiting: list[tuple[Item, int, CutPage]] = []
    further: list[Item] = []
    pixels = 0
    with Opener(job.archive) as opener:
        for item in items:
            for page in _cut_pages(item, opener, reader, further):
                waiting.append(page)
                if (pixels := pixels + page[2].pixels) > _MOST_WAITING_PIXELS:
                    done += _read(waiting, reader)
                    waiting, pixels = [], 0
    done += _read(waiting, reader)
    job.folder.stage(part, to_tables(done, job.recipe, job.run))
    return ShardReport(part, len(done), further)


def give_up(job: Job, item: Item, part: str, cause: str) -> ShardReport:
    """Record a page that no worker survives, without decoding it."""
    if item.digest is None:
        # Left with no digest, it is tried again by the next run.
        with suppress(OSError, DecodeError), Opener(job.archive) as opener, opener.open(item) as f:
            item = replace(item, digest=digest_of(f))
    page = DonePage(item, item.pages[0] if item.pages else 1, _failed(cause).result)
    job.folder.stage(part, to_tables([page], job.recipe, job.run))
    return ShardReport(part, 1, [])


def _page_reader(recipe: Recipe) -> PageReader:
    key = recipe.id, recipe.max_error
    with _building:
        if key not in _page_readers:
            _page_readers.clear()
            _page_readers[key] = PageReader(recipe.models, recipe.layouts, recipe.max_error)
        use_one_thread()  # after the building, which is what loads torch
        return _page_readers[key]


def _cut_pages(
    item: Item, opener: Opener, reader: PageReader, further: list[Item]
) -> Iterator[tuple[Item, int, CutPage]]:
    left = list(item.pages or (1,))
    try:
        with opener.open(item) as file:
            item = replace(item, digest=item.digest or digest_of(file))
            with Scan(file) as scan:
                if item.pages is None:
                    item = replace(item, page_count=scan.page_count)
                    if scan.page_count > 1:
                        further.append(replace(item, pages=tuple(range(2, scan.page_count + 1))))
                while left:
                    yield item, left[0], _cut(scan, left[0], reader)
                    del left[0]
    except DecodeError as error:
        yield from ((item, number, _failed(str(error))) for number in left)
    except OSError as error:
        cause = f"cannot open: {error.strerror or error}"
        yield from ((item, number, _failed(cause)) for number in left)


def _cut(scan: Scan, number: int, reader: PageReader) -> CutPage:
    started = time.perf_counter()
    try:
        page = reader.cut(scan.page(number))
    except DecodeError as error:
        page = _failed(str(error))
    except Exception as error:  # one strange page must not stop a million
        page = _failed(f"{type(error).__name__}: {error}")
    return replace(page, result=replace(page.result, seconds=time.perf_counter() - started))


def _read(waiting: list[tuple[Item, int, CutPage]], reader: PageReader) -> list[DonePage]:
    try:
        results = reader.read([page for _, _, page in waiting])
    except Exception as error:
        if len(waiting) > 1:
            return [done for page in waiting for done in _read([page], reader)]
        results = [_failed(f"{type(error).__name__}: {error}").result]
    return [
        DonePage(item, n, result) for (item, n, _), result in zip(waiting, results, strict=True)
    ]


def _failed(cause: str) -> CutPage:
    return CutPage(PageResult(PageStatus.FAILED, error=cause))
