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

from tallyhand.jobs.reading._backlog import Backlog
from tallyhand.jobs.reading._dealing import Shards
from tallyhand.jobs.reading._dispatch import Cluster, run_here
from tallyhand.jobs.reading._items import Item
from tallyhand.jobs.reading._listing import Archive
from tallyhand.jobs.reading._progress import PageProgress
from tallyhand.jobs.reading._shard import Job, ShardReport, give_up
from tallyhand.jobs.reading._validity import Validity
from tallyhand.jobs.results._ledger import Ledger
from tallyhand.jobs.results._rewrite import Revision, carry_out, plan_rewrites
from tallyhand.jobs.results._run import Run
from tallyhand.jobs.results._summary import keep_summary
from tallyhand.pipeline._records import FieldStatus

if TYPE_CHECKING:
    from distributed import Client

# Under a minute of work: enough to hide Dask's cost, and little to lose in a kill.
SHEETS_A_SHARD = 16
FIELDS_A_SHARD = 2048
_PARTS_REWRITTEN_HERE = 500


class Night:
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
        run: Run,
        connection: AbstractContextManager[Client | None],
        patience: float,
        prune: bool,
        progress: bool,
    ) -> None:
        """`connection` is entered only if there is something to read."""
        self._job, self._run, backlog = job, run, self._backlog
        counts = Counter({status.value: 0 for status in FieldStatus})
        run.record |= {"pages_read": 0, "fields": counts, "files_unreachable": 0}
        with ExitStack() as stack:
            items = self._openable(backlog.items(job.deadline))
            if (first := next(items, None)) is not None:
                if client := stack.enter_context(connection):
                    self._cluster = Cluster(client, patience)
                self._read(itertools.chain([first], items), progress)
            self._publish(give_up(job, self._unopened, run.new_part()))
            if time.time() > job.deadline:
                run.record["outcome"] = "time limit"
            dropped, stamps = backlog.vanished(only_unopened=not prune), backlog.new_stamps
            run.record["files_unreachable"] += backlog.unreachable
            run.record |= {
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
        shards = Shards(items, SHEETS_A_SHARD if self._job.recipe.layouts else FIELDS_A_SHARD)
        read = self._cluster.read if self._cluster else run_here
        with (
            PageProgress(map(self._backlog.likely_pages, copy.copy(self._scans)), progress) as bar,
            closing(read(self._job, shards, self._run.new_part)) as reports,
        ):
            for report in reports:
                self._publish(report)
                bar.advance(report.pages, sum(item.weight for item in report.further))

    def _publish(self, report: ShardReport) -> None:
        if report.pages:
            self._check_hold()
            self._job.folder.publish(report.part)
        self._run.record["pages_read"] += report.pages
        self._run.record["files_unreachable"] += report.unreachable
        self._run.record["fields"].update(report.fields)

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
        in_time = self._run.record["outcome"] == "running"
        rewrites = plan_rewrites(ledger, revision, self._run.new_part, compact=in_time)
        if self._cluster and in_time and len(ledger.parts) > _PARTS_REWRITTEN_HERE:
            staged = self._cluster.rewrite(rewrites)
        else:
            staged = ((rewrite, rewrite.stage()) for rewrite in rewrites)
        if carry_out(staged, self._check_hold):
            del ledger
            ledger = Ledger(folder)
        folder.clear_unfinished()
        keep_summary(ledger)
