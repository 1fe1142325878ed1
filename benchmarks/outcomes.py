"""Test sets read through `read`, with each field's outcome beside its label."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from distributed import Client

from benchmarks.report import spread
from tallyhand.jobs import read_archive
from tallyhand.jobs.labels import iter_labelled
from tallyhand.pipeline.base import characters_of, digits_of

REAL_STRINGS = (
    "census_cells",
    "paris_registers",
    "danish_rows",
    "clinic_logbooks",
    "cheque_amounts",
)


@dataclass(frozen=True)
class Outcomes:
    labels: np.ndarray
    """The digits alone; empty for a blank or a word."""
    texts: np.ndarray
    """With no rejection: a field that was called unreadable still has its alternatives."""
    confidences: np.ndarray
    """0 where the result has no text."""
    accepted: np.ndarray

    @property
    def right(self) -> np.ndarray:
        return self.texts == self.labels

    @property
    def written(self) -> np.ndarray:
        return self.labels != ""

    def trade_off(self) -> tuple[np.ndarray, np.ndarray]:
        """For every threshold, the share of written fields accepted and the error among them."""
        order = np.argsort(-self.confidences, kind="stable")[: (self.confidences > 0).sum()]
        shares = np.cumsum(self.written[order]) / self.written.sum()
        return shares, np.cumsum(~self.right[order]) / np.arange(1, len(order) + 1)

    def best_share(self, max_error: float) -> float:
        """With the threshold chosen in hindsight: it compares rankings, and is no promise."""
        shares, errors = self.trade_off()
        return float(shares[errors <= max_error].max(initial=0))


@dataclass(frozen=True)
class Bench:
    data: Path
    out: Path
    """Result folders are kept here, so a second run reads only for the models that changed."""
    client: Client | None

    def test_rows(self, name: str) -> list:
        return list(iter_labelled(next(self.data.glob(f"*/{name}.parquet")), "test"))

    def read(self, reader: str, name: str, most: int, alphabet: str = "digits") -> Outcomes:
        """Up to `most` of a set's test rows, evenly spread."""
        rows = pq.read_table(
            next(self.data.glob(f"*/{name}.parquet")), filters=[("split", "=", "test")]
        )
        rows = rows.take(spread(range(len(rows)), most))
        return self.read_table(reader, f"{name}-{len(rows)}", rows, alphabet)

    def read_table(
        self, reader: str, name: str, rows: object, alphabet: str = "digits"
    ) -> Outcomes:
        table, out = self.out / f"{name}.parquet", self.out / reader.replace(":", "-") / name
        self.out.mkdir(parents=True, exist_ok=True)
        pq.write_table(rows, table, row_group_size=100)
        where = {"client": self.client} if self.client else {"workers": 0}
        read_archive(table, out, reader=reader, alphabet=alphabet, **where)
        found = {row["source"]: row for row in pq.read_table(out / "readings").to_pylist()}
        kept, columns = characters_of if alphabet == "letters" else digits_of, []
        for labelled in iter_labelled(table):
            row = found[labelled.id]
            text = row["text"] or next((other["text"] for other in row["alternatives"]), "")
            confidence = row["confidence"] * bool(row["text"])
            columns.append(
                (kept(labelled.label), kept(text), confidence, row["status"] == "accepted")
            )
        return Outcomes(*map(np.array, zip(*columns, strict=True)))
