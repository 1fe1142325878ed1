"""Which pages, read by an earlier recipe, the present one would read the same."""

from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from tallyhand.jobs.results import Ledger, ResultFolder, run_records
from tallyhand.pipeline.base import PageStatus
from tallyhand.pipeline.page import Recipe
from tallyhand.pipeline.placement import Form


class Validity:
    """A page stays valid while its models and its layout do, and no new layout resembles that."""

    def __init__(self, folder: ResultFolder, recipe: Recipe) -> None:
        self._folder, self._recipe = folder, recipe
        self._layouts = recipe.layout_ids
        self._rivalry: dict[tuple[str, str], bool] = {}

    def of(self, ledger: Ledger) -> np.ndarray:
        """For each row of `ledger.pages`."""
        valid = ledger.where("recipe", self._recipe.id)
        for recipe in pc.unique(ledger.pages["recipe"].filter(~valid)).to_pylist():
            if self._layouts and (run := self._runs.get(recipe)) and self._has_our_models(run):
                valid = valid | ledger.where("recipe", recipe) & self._unaffected(ledger, run)
        # A page is read whole, with all its forms.
        return ~np.isin(ledger.first_forms, ledger.first_forms[~valid])

    def _has_our_models(self, run: dict) -> bool:
        ours, theirs = self._recipe.described_models, run.get("models", {})
        return run.get("alphabet") == next(iter(ours)) and all(
            theirs.get(alphabet, model) == model for alphabet, model in ours.items()
        )

    def _unaffected(self, ledger: Ledger, run: dict) -> np.ndarray:
        new = [name for name, id_ in self._layouts.items() if run["layouts"].get(name) != id_]
        kept = [name for name in self._layouts if name not in new]
        safe = [name for name in kept if not any(self._may_claim(other, name) for other in new)]
        unmatched = () if new else (PageStatus.BLANK, PageStatus.NO_MATCH)
        return ledger.where("layout", *safe) | ledger.where("status", *unmatched)

    def _may_claim(self, layout: str, pages_of: str) -> bool:
        if (layout, pages_of) not in self._rivalry:
            self._rivalry[layout, pages_of] = self._forms[layout].fits(self._forms[pages_of])
        return self._rivalry[layout, pages_of]

    @cached_property
    def _runs(self) -> dict[str, dict]:
        return {run["recipe"]: run for run in run_records(self._folder) if "models" in run}

    @cached_property
    def _forms(self) -> dict[str, Form]:
        return {layout.name: Form(layout) for layout in self._recipe.layouts}
