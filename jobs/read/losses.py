"""Refusing a call that would take readings away from pages that have them."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.archive import Archive, Opener
from tallyhand.jobs.results import Ledger, file_of, page_keys, run_records
from tallyhand.pipeline.base import DecodeError, InputError, PageStatus, counted
from tallyhand.pipeline.images import Scan
from tallyhand.pipeline.page import Placer, Recipe

_PAGES_TRIED = 3  # of a layout that is gone or changed, to see whether another takes them over
_FIELDS_NAMED = 5


class _Loss(NamedTuple):
    rows: np.ndarray
    """Of the ledger's pages."""
    fields: list[str] | None
    """None is all of them."""
    cause: str


def refuse_losses(ledger: Ledger, valid: np.ndarray, scans: Archive, recipe: Recipe) -> None:
    """Raises InputError, naming the count. Other readings of the same fields are no loss, and
    neither is a field that was taken out of its layout's own file."""
    losses = [
        *_Survey(ledger, scans, recipe).losses(ledger.where("status", PageStatus.READ) & ~valid)
    ]
    if readings := sum(_count(ledger, loss) for loss in losses):
        pages = counted(sum(len(loss.rows) for loss in losses), "page")
        raise InputError(
            f"{ledger.folder.place}: this would take {counted(readings, 'reading')} away from "
            f"{pages}: {'; '.join(dict.fromkeys(loss.cause for loss in losses))}. Give what they "
            "were read with, or --force to drop them"
        )


class _Survey:
    def __init__(self, ledger: Ledger, scans: Archive, recipe: Recipe) -> None:
        self._ledger, self._scans, self._recipe = ledger, scans, recipe
        self._layouts = {layout.name: layout for layout in recipe.layouts}

    def losses(self, to_be_read: np.ndarray) -> Iterator[_Loss]:
        if not to_be_read.any():
            return
        pages = self._ledger.pages.select(["recipe", "layout"]).filter(to_be_read)
        runs = {run.get("recipe"): run for run in run_records(self._ledger.folder)}
        for recipe in pc.unique(pages["recipe"]).to_pylist():
            own = to_be_read & self._ledger.where("recipe", recipe)
            for name in pc.unique(self._ledger.pages["layout"].filter(own)).to_pylist():
                yield from self._of(
                    own & self._ledger.where("layout", name), name, runs.get(recipe, {})
                )

    def _of(self, pages: np.ndarray, name: str | None, run: dict) -> Iterator[_Loss]:
        """Of the pages that one run read with one layout, or with none."""
        if name is None and not self._layouts:
            return
        had = [*run.get("forms", {}).get(name, ())]
        heir = self._layouts.get(name or "")
        is_unchanged = heir is not None and run.get("layouts", {}).get(name, "").startswith(heir.id)
        if heir and is_unchanged and {*had} <= {*self._recipe.wanted(heir)}:
            return
        if not len(rows := np.flatnonzero(pages & self._listed)):
            return  # a file that is not in this archive keeps its rows
        claims = {str(name)} if is_unchanged else self._claims(rows)
        if claims is None:
            return
        if not claims:
            how = f"with {name!r}" if name else "as single fields"
            yield _Loss(rows, None, f"no layout of this call fits those that were read {how}")
            return
        heir = self._layouts[name if name in claims else min(claims)]
        lost = [field for field in had if field not in self._recipe.wanted(heir)]
        if heir.name == name and (edited := [f for f in lost if f not in heir.expected]):
            logging.getLogger("tallyhand").info("%r no longer has %s", name, _some(edited))
            lost = [field for field in lost if field not in edited]
        if lost:
            yield _Loss(rows, lost, f"{_some(lost)} of {name!r} would not be read")

    @cached_property
    def _listed(self) -> np.ndarray:
        """For each of the ledger's pages, whether its file is in the archive."""
        ledger = self._ledger
        seen = np.zeros(len(ledger.starts) - 1, bool)
        for item in self._scans:
            if (number := ledger.find(item.source)) is not None:
                seen[number] = True
        return np.repeat(seen, np.diff(ledger.starts))[ledger.first_forms]

    @cached_property
    def _placer(self) -> Placer:
        return Placer([self._recipe.placed(layout) for layout in self._recipe.layouts])

    def _claims(self, rows: np.ndarray) -> set[str] | None:
        """The layouts that fit the first of a few pages that any fits. None if none opens."""
        claims: set[str] | None = None if self._layouts else set()
        for row in np.unique(rows[np.linspace(0, len(rows) - 1, _PAGES_TRIED).astype(int)]):
            entry = self._ledger.entry(row)
            if claims or not self._layouts or not (item := self._scans.find(file_of(entry))):
                continue
            with (
                suppress(OSError, DecodeError),
                Opener(self._scans.system) as opener,
                opener.open(item) as file,
                Scan(file) as scan,
            ):
                forms = self._placer.cut(scan.page(entry["page"]))
                claims = {form.result.layout for form in forms if form.result.layout}
        return claims


def _count(ledger: Ledger, loss: _Loss) -> int:
    pages, count = ledger.pages.select(["source", "page", "part"]).take(loss.rows), 0
    keys = page_keys(pages).combine_chunks()
    for part in pc.unique(pages["part"]).to_pylist():
        rows = ledger.readings(part, ["source", "page", "field"])
        lost = pc.is_in(page_keys(rows), keys)
        if loss.fields is not None:
            lost = pc.and_(lost, pc.is_in(rows["field"], pa.array(loss.fields)))
        count += pc.sum(lost).as_py() or 0
    return count


def _some(fields: list[str]) -> str:
    more = len(fields) - _FIELDS_NAMED
    return ", ".join(fields[:_FIELDS_NAMED]) + f" and {more} more" * (more > 0)
