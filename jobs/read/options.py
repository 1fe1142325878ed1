"""`tallyhand read`: an archive in, a result folder out."""

from __future__ import annotations

import functools
import math
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from tallyhand.jobs.archive import Archive
from tallyhand.jobs.cluster import JobQueue, Roster, check_cluster_choice, connect, patience_of
from tallyhand.jobs.learn import Learning, learnt_recipe
from tallyhand.jobs.results import Ledger, ResultFolder, RunRecord, hold, run_records, status_of
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import shown
from tallyhand.pipeline.page import Recipe, compile_kernels

from .backlog import Backlog
from .dispatch import Cluster
from .losses import refuse_losses
from .run import Run
from .settings import Settings
from .shard import Job
from .validity import Validity

if TYPE_CHECKING:
    from distributed import Client

_FILES_NAMED = 20
_LONGEST_TIME = 1e8  # seconds; a timer takes no more
# Without any result for so many page timeouts, or so many seconds if that is more, a run stops.
_SILENT_TIMEOUTS, _LEAST_SILENCE = 6, 300


def read_archive(
    archive: str | Path | None = None,
    out: str | Path | None = None,
    *,
    layouts: str | Path | Sequence[str | Path] = (),
    reader: str | None = None,
    model: str | Path | None = None,
    max_error: float | None = None,
    alphabet: str | None = None,
    fields: str | Sequence[str] | None = None,
    segments: bool | None = None,
    learn: bool | None = None,
    relearn: bool = False,
    retry_failed: bool = False,
    prune: bool = False,
    force: bool = False,
    dry_run: bool = False,
    time_limit: float | None = None,
    page_timeout: float = 300,
    device: str = "cpu",
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    jobqueue: str | None = None,
    jobqueue_options: Mapping | None = None,
    wait_for_workers: float | None = None,
    input_options: Mapping | None = None,
    out_options: Mapping | None = None,
    progress: bool = False,
) -> dict:
    """Read what is not yet in the result folder `out`, and return its `result_status`.

    The arguments are those of `tallyhand read`, with times in seconds. For the archive, the layouts
    and the settings up to `learn`, the folder's own stand in where none is given. The work runs on
    the caller's `client`, which is left open, at a `scheduler`, in the jobs of a `jobqueue`, or on
    a local cluster of `workers` (0: in this process). A `dry_run` writes nothing, and returns what
    a run would do. A wrong call, layout or model raises `InputError` before any work, as does a
    call that would take readings away, unless `force` is set. A bad scan raises nothing, and
    becomes a `failed` page.
    """
    deadline = math.inf if time_limit is None else time.time() + time_limit
    if out is None:
        raise InputError("name the result folder, out")
    check_cluster_choice(client, workers, scheduler, jobqueue)
    _check_times({"time-limit": time_limit, "page-timeout": page_timeout})
    _check_device(device, is_ours=client is None and scheduler is None and jobqueue is None)
    batch = JobQueue(jobqueue, jobqueue_options) if jobqueue else None
    (folder := ResultFolder(out, out_options)).is_ours()
    settings = Settings(
        input=archive,
        input_options=input_options or None,
        layouts=[layouts] if isinstance(layouts, str | Path) else layouts or (),
        reader=reader,
        model=model,
        alphabet=alphabet,
        max_error=max_error,
        fields=[fields] if isinstance(fields, str) else fields or None,
        segments=segments,
        learn=learn,
    ).completed(folder)
    given, scans = settings.recipe(), Archive(str(settings.input), settings.input_options)
    if next(iter(scans), None) is None:
        raise InputError(f"{shown(str(settings.input))}: holds no scans")
    if dry_run:
        recipe = learnt_recipe(given, folder, None)
        return _rehearse(_backlog(scans, folder, recipe, retry_failed, force), scans)
    folder.create()
    with hold(folder) as check_hold, ExitStack() as stack:

        @functools.cache  # started only if it is needed, and once for learning and reading
        def connected() -> Client | None:
            if client is None and scheduler is None:  # or the workers may be of another kind
                compile_kernels(given)
            started = connect(client, workers, scheduler, wait_for_workers, device)
            return stack.enter_context(batch.client() if batch else started)

        def cluster() -> Cluster | None:
            if (ours := connected()) is None:
                return None
            silence = max(_SILENT_TIMEOUTS * (page_timeout or 0), _LEAST_SILENCE)
            return Cluster(ours, Roster(ours, patience, silence), batch.threads if batch else 0)

        patience = patience_of(client, batch, wait_for_workers)
        folder.clear_unfinished()
        recipe = learnt_recipe(given, folder, None)
        backlog = _backlog(scans, folder, recipe, retry_failed, force)
        folder.upgrade()
        settings.keep(folder, recipe)
        if relearn or (settings.learn and recipe is given):
            wait = patience.later if client and client.nthreads() else patience.at_first
            limits = device, page_timeout, deadline, wait
            learning = Learning(scans, connected, relearn, check_hold, *limits)
            recipe = _learnt(given, folder, settings, learning)
            backlog = _backlog(scans, folder, recipe, retry_failed, force=True)
        asked: dict = {"retry_failed": retry_failed, "prune": prune, "time_limit": time_limit}
        asked |= {"device": device, "learnt": recipe is not given}
        with RunRecord(folder, _described(scans, recipe) | asked) as record:
            job = Job(recipe, scans.system, folder, record.id, device, page_timeout, deadline)
            run = Run(job, record, scans, Validity(folder, recipe), check_hold)
            run.read(backlog, cluster, prune, progress)
            del backlog  # two ledgers of millions would be one too many
            run.settle()
        return status_of(folder)


def _learnt(given: Recipe, folder: ResultFolder, settings: Settings, learning: Learning) -> Recipe:
    try:
        return learnt_recipe(given, folder, learning)
    except InputError:  # or every later call would fail in the same way
        replace(settings, learn=None).keep(folder, given)
        raise


def _backlog(
    scans: Archive, folder: ResultFolder, recipe: Recipe, retry_failed: bool, force: bool
) -> Backlog:
    """Or InputError, where reading it would spoil what the folder holds."""
    ledger = Ledger(folder)
    valid = Validity(folder, recipe).of(ledger)
    backlog = Backlog(scans, ledger, valid, recipe, retry_failed)
    before = next((record["input"] for record in run_records(folder, 1)), shown(scans.root))
    if before != shown(scans.root) and backlog.is_another_archive():
        raise InputError(
            f"{folder.place}: holds the results of {before}, which the different files of the same "
            f"names in {scans.address} would replace; name another folder"
        )
    if not force:
        refuse_losses(ledger, valid, scans, recipe)
    return backlog


def _described(scans: Archive, recipe: Recipe) -> dict:
    return {
        "input": shown(scans.root),
        "input_url": scans.address,
        **recipe.described,
        "segments": recipe.segments,
        "thresholds": {m.id: m.trust.threshold(recipe.max_error) for m in recipe.models.values()},
    }


def _check_times(times: Mapping[str, float | None]) -> None:
    for name, seconds in times.items():
        if seconds is not None and not 0 < seconds < _LONGEST_TIME:
            raise InputError(f"{name} must be a time above 0, not {seconds}")


def _check_device(device: str, is_ours: bool) -> None:
    """Somebody else's workers answer for their own."""
    if not re.fullmatch(r"cpu|cuda(:\d+)?", device):
        raise InputError(f"there is no device {device!r}: choose cpu, cuda, or cuda:N")
    if device != "cpu" and is_ours:
        from tallyhand.pipeline.weights import providers_of

        providers_of(device)


def _rehearse(backlog: Backlog, scans: Archive) -> dict:
    files, named = 0, []
    for item in backlog.items():
        if (files := files + 1) <= _FILES_NAMED:
            named.append(item.source)
    vanished = backlog.vanished()
    return {
        "files_to_read": files,
        "first_to_read": named,
        "pages_skipped": backlog.pages_skipped,
        "files_ignored": scans.skipped,
        "files_vanished": len(vanished),
        "first_vanished": vanished[:_FILES_NAMED],
    }
