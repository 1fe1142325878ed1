"""`tallyhand read`: an archive in, a result folder out."""

import copy
import itertools
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from distributed import Client

from tallyhand.jobs._cluster import check_cluster_choice, connect
from tallyhand.jobs.reading._dispatch import run_here, run_on_cluster
from tallyhand.jobs.reading._listing import Archive
from tallyhand.jobs.reading._plan import Backlog, Shards
from tallyhand.jobs.reading._progress import PageProgress
from tallyhand.jobs.reading._recipe import Recipe, load_recipe
from tallyhand.jobs.reading._shard import Job, ShardReport
from tallyhand.jobs.results._folder import ResultFolder
from tallyhand.jobs.results._ledger import Ledger
from tallyhand.jobs.results._run import Run, hold, last_run
from tallyhand.jobs.results._status import summarise
from tallyhand.jobs.results._verdicts import Acceptance
from tallyhand.pipeline._errors import InputError

# Under a minute of work: enough to hide Dask's cost, and little to lose in a kill.
_SHEETS_A_SHARD = 16
_FIELDS_A_SHARD = 2048


def read_archive(
    archive: str | Path,
    out: str | Path,
    *,
    layouts: str | Path | Sequence[str | Path] = (),
    reader: str | None = None,
    model: str | Path | None = None,
    max_error: float = 0.01,
    alphabet: str = "digits",
    retry_failed: bool = False,
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict:
    """Read what is not yet in the result folder `out`, and return its `result_status`.

    The arguments are those of `tallyhand read`. The work runs on the caller's `client`, which is
    left open, or at a `scheduler`, or on a local cluster of `workers` (0: in this process).
    A wrong call, layout or model raises `InputError` before any work; a bad scan raises nothing,
    and becomes a `failed` page.
    """
    check_cluster_choice(client, workers, scheduler)
    layout_paths = [layouts] if isinstance(layouts, str | Path) else layouts
    recipe = load_recipe(reader, model, layout_paths, max_error, alphabet)
    scans = Archive(archive)
    if next(iter(scans), None) is None:
        raise InputError(f"{archive}: holds no scans")
    folder = ResultFolder(out)
    folder.create()

    with hold(folder):
        folder.clear_unfinished()
        backlog = Backlog(scans, Ledger(folder), recipe, retry_failed)
        before = last_run(folder)
        if before and before["input"] != scans.root and backlog.is_another_archive():
            raise InputError(
                f"{out}: holds the results of {before['input']}, which the different files of "
                f"the same names in {archive} would replace; name another folder"
            )
        run = Run(folder, _settings(scans, recipe))
        pages_read, items = 0, iter(backlog)
        if (first := next(items, None)) is not None:
            most = _SHEETS_A_SHARD if recipe.layouts else _FIELDS_A_SHARD
            shards = Shards(itertools.chain([first], items), most)
            job = Job(recipe, scans.system, folder, run.id)
            with (
                connect(client, workers, scheduler) as cluster,
                PageProgress(map(backlog.likely_pages, copy.copy(scans)), progress) as bar,
                closing(
                    run_on_cluster(cluster, job, shards, run.new_part)
                    if cluster
                    else run_here(job, shards, run.new_part)
                ) as reports,
            ):
                pages_read = _publish(reports, folder, bar)
        thresholds = {m.id: m.trust.threshold(max_error) for m in recipe.models.values()}
        ledger = run.settle(backlog.new_stamps, Acceptance(recipe.id, max_error, thresholds))
        run.finish(
            {
                "pages_read": pages_read,
                "pages_skipped": backlog.pages_skipped,
                "files_ignored": scans.skipped,
            }
        )
        return summarise(ledger)


def _publish(reports: Iterator[ShardReport], folder: ResultFolder, bar: PageProgress) -> int:
    pages = 0
    for report in reports:
        folder.publish(report.part)
        pages += report.pages
        bar.advance(report.pages, sum(item.weight for item in report.further))
    return pages


def _settings(scans: Archive, recipe: Recipe) -> dict:
    return {
        "input": scans.root,
        "recipe": recipe.id,
        "reader": recipe.model().reader,
        "model": recipe.model().id,
        "layouts": {layout.name: layout.id for layout in recipe.layouts},
        "alphabet": next(iter(recipe.models)),
        "max_error": recipe.max_error,
        "threshold": recipe.model().trust.threshold(recipe.max_error),
        "usual_confidence": recipe.model().trust.usual_confidence,
    }
