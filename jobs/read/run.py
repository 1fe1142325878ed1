"""One run's work in a folder that it holds: read the backlog, then leave each key once."""

import copy
import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from tallyhand.jobs.archive import Archive, Item, Opener, cannot_open
from tallyhand.jobs.results import (
    Ledger,
    Merger,
    Revision,
    RunRecord,
    certified_for,
    settle,
    stage_here,
)
from tallyhand.pipeline.base import FieldStatus
from tallyhand.pipeline.files import may_pass

from .agenda import Agenda
from .backlog import Backlog
from .dispatch import Cluster, run_here
from .progress import PageProgress
from .schedule import Schedule
from .shard import Job, ShardReport, give_up
from .validity import Validity

# Under a minute of work: enough to hide Dask's cost, and little to lose in a kill.
SHEETS_A_SHARD = 16
FIELDS_A_SHARD = 2048
_PARTS_REWRITTEN_HERE = 500  # up to so many, a cluster saves less than it costs
_SECONDS_TO_TIDY = 60  # past the time limit, for merging small parts
_REFUSALS_IN_A_ROW = 3  # after which an image server is left in peace


class Run:
    """It counts what it does in its `record`."""

    def __init__(
        self,
        job: Job,
        record: RunRecord,
        scans: Archive,
        validity: Validity,
        check_hold: Callable[[], None],
    ) -> None:
        self._job, self._record, self._scans, self._validity = job, record, scans, validity
        self._check_hold = check_hold
        self._unopened: list[Item] = []
        self._cluster: Cluster | None = None
        self._dropped: list[str] = []
        self._stamps: dict[str, str | None] = {}
        counts = Counter({status.value: 0 for status in FieldStatus})
        record.record |= {"pages_read": 0, "fields": counts, "files_unreachable": 0}

    def read(
        self, backlog: Backlog, cluster: Callable[[], Cluster | None], prune: bool, progress: bool
    ) -> None:
        """`cluster` is called only if there is something to read."""
        items = self._openable(backlog.items(self._job.deadline))
        if (first := next(items, None)) is not None:
            self._cluster = cluster()
            self._read(itertools.chain([first], items), backlog, progress)
        self._publish(give_up(self._job, self._unopened, self._record.new_part()))
        if time.time() > self._job.deadline:
            self._record.record["outcome"] = "time limit"
        self._dropped, self._stamps = backlog.droppable(prune), backlog.new_stamps
        self._record.record["files_unreachable"] += backlog.unreachable
        self._record.record |= {
            "pages_skipped": backlog.pages_skipped,
            "files_ignored": self._scans.skipped,
            "files_vanished": len(backlog.vanished()) - len(self._dropped),
            "files_pruned": len(self._dropped) * prune,
        }

    def settle(self) -> None:
        """Drop what has been replaced or pruned, decide again, and merge small parts."""
        folder, staging = self._job.folder, stage_here
        in_time = self._record.record["outcome"] == "running"
        if self._cluster and in_time and len(folder.parts()) > _PARTS_REWRITTEN_HERE:
            staging = self._cluster.rewrite
        until = max(self._job.deadline, time.time()) + _SECONDS_TO_TIDY
        settle(folder, self._revision, self._record.new_part, self._check_hold, staging, until)

    def _openable(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in self._fetched(items) if self._scans.is_manifest else items:
            if item.error is None:
                yield item
            else:
                self._unopened.append(item)

    def _fetched(self, items: Iterable[Item]) -> Iterator[Item]:
        """By the client alone, so that the server's rate holds for any number of workers."""
        refusals, opener = 0, Opener(self._scans.system)
        for item in items:
            try:
                if item.error is None:
                    with opener.open(item) as file:
                        item, refusals = replace(item, content=file.read()), 0
            except OSError as error:
                if (refusals := refusals + may_pass(error)) >= _REFUSALS_IN_A_ROW:
                    raise OSError(f"the image server keeps failing: {error}") from None
                item = replace(item, error=cannot_open(error))
            yield item

    def _read(self, items: Iterable[Item], backlog: Backlog, progress: bool) -> None:
        job, cluster, new_part = self._job, self._cluster, self._record.new_part
        usual = SHEETS_A_SHARD if job.recipe.layouts or self._scans.is_manifest else FIELDS_A_SHARD
        reports = (cluster.read if cluster else run_here)(
            job, Agenda(Schedule(items, usual)), new_part
        )
        merger = Merger(
            job.folder, new_part, self._check_hold, cluster.start_rewrite if cluster else None
        )
        total = map(backlog.likely_pages, copy.copy(self._scans))
        with (
            PageProgress(total if self._scans.suits_threads else None, progress) as bar,
            closing(reports),
            closing(merger),
        ):
            for report in reports:
                if self._publish(report):
                    merger.add(report.part, report.size)
                bar.advance(report.pages, sum(item.weight for item in report.further))

    def _publish(self, report: ShardReport) -> bool:
        if report.pages:
            self._check_hold()
            self._job.folder.publish(report.part)
        self._record.record["pages_read"] += report.pages
        self._record.record["files_unreachable"] += report.unreachable
        self._record.record["fields"].update(report.fields)
        return report.pages > 0

    def _revision(self, ledger: Ledger) -> Revision:
        recipe, thresholds = self._job.recipe, self._record.record["thresholds"]
        gone = np.zeros(len(ledger.starts) - 1, bool)
        gone[[n for name in self._dropped if (n := ledger.find(name)) is not None]] = True
        stamps = self._stamps.items()
        return Revision(
            np.repeat(gone, np.diff(ledger.starts)),
            {n: stamp for name, stamp in stamps if (n := ledger.find(name)) is not None},
            self._validity.of(ledger),
            recipe.id,
            recipe.max_error,
            thresholds,
            certified_for(self._job.folder, thresholds, recipe.max_error),
        )
