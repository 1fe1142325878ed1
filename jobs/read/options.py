"""`tallyhand read`: an archive in, a result folder out."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tallyhand.jobs.archive import Archive
from tallyhand.jobs.cluster import WAIT_FOR_WORKERS, check_cluster_choice, connect
from tallyhand.jobs.results import (
    FORMAT_VERSION,
    Ledger,
    ResultFolder,
    RunRecord,
    hold,
    run_records,
    status_of,
)
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import address_of, shown
from tallyhand.pipeline.page import load_recipe

from .backlog import Backlog
from .run import Run
from .shard import Job
from .validity import Validity

if TYPE_CHECKING:
    from distributed import Client

_FILES_NAMED = 20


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
    prune: bool = False,
    dry_run: bool = False,
    time_limit: float | None = None,
    page_timeout: float = 300,
    device: str = "cpu",
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    wait_for_workers: float | None = None,
    progress: bool = False,
) -> dict:
    """Read what is not yet in the result folder `out`, and return its `result_status`.

    The arguments are those of `tallyhand read`, with times in seconds. The work runs on the
    caller's `client`, which is left open, or at a `scheduler`, or on a local cluster of `workers`
    (0: in this process). A `dry_run` writes nothing, and returns what a run would do.
    A wrong call, layout or model raises `InputError` before any work; a bad scan raises nothing,
    and becomes a `failed` page.
    """
    deadline = math.inf if time_limit is None else time.time() + time_limit
    check_cluster_choice(client, workers, scheduler)
    for name, seconds in {"time-limit": time_limit, "page-timeout": page_timeout}.items():
        if seconds is not None and not 0 < seconds < 1e8:
            raise InputError(f"{name} must be a time above 0, not {seconds}")
    _check_device(device, is_ours=client is None and scheduler is None)
    layout_paths = [layouts] if isinstance(layouts, str | Path) else layouts
    recipe = load_recipe(reader, model, layout_paths, max_error, alphabet)
    scans, folder = Archive(archive), ResultFolder(out)
    if next(iter(scans), None) is None:
        raise InputError(f"{archive}: holds no scans")
    validity = Validity(folder, recipe)

    def backlog() -> Backlog:
        ledger = Ledger(folder)
        found = Backlog(scans, ledger, validity.of(ledger), retry_failed)
        before = next((record["input"] for record in run_records(folder, 1)), scans.root)
        if before != scans.root and found.is_another_archive():
            raise InputError(
                f"{out}: holds the results of {before}, which the different files of the same "
                f"names in {archive} would replace; name another folder"
            )
        return found

    if dry_run:
        folder.is_ours()
        return _rehearse(backlog(), scans)
    folder.create()
    with hold(folder) as check_hold:
        if folder.check() < FORMAT_VERSION:
            folder.mark()
        folder.clear_unfinished()
        run = Run(scans, backlog(), validity, check_hold)
        places = {"input": scans.root, "input_url": shown(address_of(archive))}
        asked = {"retry_failed": retry_failed, "prune": prune, "time_limit": time_limit}
        with RunRecord(folder, {**places, **asked, "device": device, **recipe.described}) as record:
            if wait_for_workers is None:
                wait_for_workers = math.inf if client else WAIT_FOR_WORKERS
            job = Job(recipe, scans.system, folder, record.id, device, page_timeout, deadline)
            cluster = connect(client, workers, scheduler, wait_for_workers)
            run.work(job, record, cluster, wait_for_workers, prune, progress)
        return status_of(folder)


def _check_device(device: str, is_ours: bool) -> None:
    """Somebody else's workers answer for their own."""
    if not re.fullmatch(r"cpu|cuda(:\d+)?", device):
        raise InputError(f"there is no device {device!r}: choose cpu, cuda, or cuda:N")
    if device != "cpu" and is_ours:
        from tallyhand.pipeline.weights import usable_device

        usable_device(device)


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
