"""One run's work in a folder that it holds: read the backlog, then leave each key once."""

from __future__ import annotations

import copy
import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing
from typing import TYPE_CHECKING

import numpy as np

from tallyhand.jobs.archive import Archive, Item
from tallyhand.jobs.results import (
    Ledger,
    Revision,
    RunRecord,
    carry_out,
    keep_summary,
    plan_rewrites,
)
from tallyhand.pipeline.base import FieldStatus

from .backlog import Backlog
from .dispatch import Cluster, run_here
from .progress import PageProgress
from .schedule import Schedule
from .shard import Job, ShardReport, give_up
from .validity import Validity

if TYPE_CHECKING:
    from distributed import Client

# Under a minute of work: enough to hide Dask's cost, and little to lose in a kill.
SHEETS_A_SHARD = 16
FIELDS_A_SHARD = 2048
_PARTS_REWRITTEN_HERE = 500


class Run:
    def __init__(
        self, scans: Archive, backlog: Backlog, validity: Validity, check_hold: Callable[[], None]
    ) -> None:
        self._scans, self._backlog, self._validity = scans, backlog, validity
        self._check_hold = check_hold
        self._unopened: list[Item] = []
        self._cluster: Cluster | None = None

    def work(
        self,
        job: Job,
        record: RunRecord,
        connection: AbstractContextManager[Client | None],
        patience: float,
        prune: bool,
        progress: bool,
    ) -> None:
        """`connection` is entered only if there is something to read."""
        self._job, self._record, backlog = job, record, self._backlog
        counts = Counter({status.value: 0 for status in FieldStatus})
        record.record |= {"pages_read": 0, "fields": counts, "files_unreachable": 0}
        with ExitStack() as stack:
            items = self._openable(backlog.items(job.deadline))
            if (first := next(items, None)) is not None:
                if client := stack.enter_context(connection):
                    self._cluster = Cluster(client, patience)
                self._read(itertools.chain([first], items), progress)
            self._publish(give_up(job, self._unopened, record.new_part()))
            if time.time() > job.deadline:
                record.record["outcome"] = "time limit"
            dropped, stamps = backlog.vanished(only_unopened=not prune), backlog.new_stamps
            record.record["files_unreachable"] += backlog.unreachable
            record.record |= {
                "pages_skipped": backlog.pages_skipped,
                "files_ignored": self._scans.skipped,
                "files_vanished": len(backlog.vanished()) - len(dropped),
                "files_pruned": len(dropped) * prune,
            }
            del self._backlog, backlog, items  # two ledgers of millions would be one too many
            self._settle(dropped, stamps)

    def _openable(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            if item.error is None:
                yield item
            else:
                self._unopened.append(item)

    def _read(self, items: Iterable[Item], progress: bool) -> None:
        schedule = Schedule(items, SHEETS_A_SHARD if self._job.recipe.layouts else FIELDS_A_SHARD)
        read = self._cluster.read if self._cluster else run_here
        with (
            PageProgress(map(self._backlog.likely_pages, copy.copy(self._scans)), progress) as bar,
            closing(read(self._job, schedule, self._record.new_part)) as reports,
        ):
            for report in reports:
                self._publish(report)
                bar.advance(report.pages, sum(item.weight for item in report.further))

    def _publish(self, report: ShardReport) -> None:
        if report.pages:
            self._check_hold()
            self._job.folder.publish(report.part)
        self._record.record["pages_read"] += report.pages
        self._record.record["files_unreachable"] += report.unreachable
        self._record.record["fields"].update(report.fields)

    def _settle(self, dropped: list[str], stamps: dict[str, str | None]) -> None:
        folder, recipe = self._job.folder, self._job.recipe
        ledger = Ledger(folder)
        gone = np.zeros(len(ledger.starts) - 1, bool)
        gone[[number for name in dropped if (number := ledger.find(name)) is not None]] = True
        revision = Revision(
            np.repeat(gone, np.diff(ledger.starts)),
            {n: stamp for name, stamp in stamps.items() if (n := ledger.find(name)) is not None},
            self._validity.of(ledger),
            recipe.id,
            recipe.max_error,
            {m.id: m.trust.threshold(recipe.max_error) for m in recipe.models.values()},
        )
        in_time = self._record.record["outcome"] == "running"
        rewrites = plan_rewrites(ledger, revision, self._record.new_part, compact=in_time)
        if self._cluster and in_time and len(ledger.parts) > _PARTS_REWRITTEN_HERE:
            staged = self._cluster.rewrite(rewrites)
        else:
            staged = ((rewrite, rewrite.stage()) for rewrite in rewrites)
        if carry_out(staged, self._check_hold):
            del ledger
            ledger = Ledger(folder)
        folder.clear_unfinished()
        keep_summary(ledger)
