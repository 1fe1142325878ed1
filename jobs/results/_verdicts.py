"""Deciding again what is accepted, from the stored confidences alone."""

from collections.abc import Mapping
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.results._ledger import Ledger
from tallyhand.pipeline._records import FieldStatus


@dataclass(frozen=True)
class Acceptance:
    """For the pages of one recipe. Another's model is not at hand, so its pages stay."""

    recipe: str
    max_error: float
    thresholds: Mapping[str, float]
    """By the id of the model."""

    def parts_to_revise(self, ledger: Ledger) -> set[str]:
        pages = (page for entry in ledger.sources.values() for page in entry.pages)
        return {p.part for p in pages if p.recipe == self.recipe and p.max_error != self.max_error}

    def revised(self, tables: Mapping[str, pa.Table]) -> dict[str, pa.Table]:
        """A part is read by one recipe."""
        readings, pages = tables["readings"], tables["pages"]
        if pages["recipe"][0].as_py() != self.recipe:
            return dict(tables)
        models = pc.index_in(readings["model"], pa.array([*self.thresholds]))
        sure = pc.greater_equal(
            readings["confidence"], pc.take([*self.thresholds.values()], models)
        )
        open_ = pc.and_(pc.is_null(readings["reason"]), pc.not_equal(readings["text"], ""))
        verdicts = pc.if_else(sure, FieldStatus.ACCEPTED.value, FieldStatus.REVIEW.value)
        return {
            "readings": with_column(
                readings, "status", pc.if_else(open_, verdicts, readings["status"])
            ),
            "pages": with_column(pages, "max_error", pa.repeat(float(self.max_error), len(pages))),
        }


def with_column(table: pa.Table, name: str, values: pa.Array) -> pa.Table:
    return table.set_column(table.schema.get_field_index(name), name, values)
