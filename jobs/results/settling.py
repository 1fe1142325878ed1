"""The end of a run: leave each key once, in few files, with today's verdicts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from .folder import ResultFolder
from .ledger import Ledger
from .rewrite import Revision, Rewrite, carry_out, plan_rewrites
from .runs import part_names, unused_run_id
from .summary import keep_summary

if TYPE_CHECKING:
    from .certificates import Certified

Staging = Callable[[Iterable[Rewrite]], Iterator[tuple[Rewrite, bool]]]


def stage_here(rewrites: Iterable[Rewrite]) -> Iterator[tuple[Rewrite, bool]]:
    """Each with its result, without a cluster."""
    return ((rewrite, rewrite.stage()) for rewrite in rewrites)


def settle(
    folder: ResultFolder,
    revise: Callable[[Ledger], Revision],
    new_part: Callable[[], str],
    check_hold: Callable[[], None],
    staging: Staging = stage_here,
    merge_until: float = math.inf,
) -> None:
    """Carry out a revision in a folder that the caller holds, and count what is there then."""
    ledger = Ledger(folder)
    rewrites = plan_rewrites(ledger, revise(ledger), new_part, merge_until)
    if carry_out(staging(rewrites), check_hold):
        del ledger  # two ledgers of millions would be one too many
        ledger = Ledger(folder)
    folder.clear_unfinished()
    keep_summary(ledger)


def decide_again(
    folder: ResultFolder,
    thresholds: Mapping[str, float],
    certified: Certified | None,
    check_hold: Callable[[], None],
) -> None:
    """Decide the pages that `certified` has not, from the stored confidences. It is no run."""

    def revise(ledger: Ledger) -> Revision:
        every = np.ones(len(ledger.pages), bool)
        return Revision(~every, {}, every, None, None, thresholds, certified)

    folder.upgrade()
    folder.clear_unfinished()
    settle(folder, revise, part_names(unused_run_id(folder)), check_hold)
