"""The fields that a certificate speaks of, and a random sample of them."""

import hashlib
from collections import Counter
from collections.abc import Collection, Container, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.results import Key, Ledger
from tallyhand.kernels.base import Ints

from .bounds import LEVELS, levels_of

_SURVEYED = (*Key._fields, "text", "confidence", "reason", "model")
_KEPT = (*Key._fields, "text", "meaning", "confidence", "x", "y", "width", "height")


@dataclass(frozen=True)
class Survey:
    counts: Ints
    """At each level of confidence, the fields that a threshold could accept."""
    written: int
    """Those, and the ones that go to review for a reason."""
    names: list[str]
    unlisted: int
    """Written fields of those names that are not `listed`."""
    other_names: list[str]


@dataclass(frozen=True)
class Population:
    """The written fields that these `models` read."""

    ledger: Ledger
    models: Collection[str]
    names: Collection[str] = ()
    """Only fields of these names, if any."""
    listed: Container[Key] | None = None

    def survey(self) -> Survey:
        """One pass over the folder, a part at a time."""
        counts, everywhere, ours = np.zeros(LEVELS + 1, np.int64), Counter[str](), Counter[str]()
        for rows in self._written(_SURVEYED):
            everywhere.update(_by_name(rows))
            ours.update(_by_name(rows := self._chosen(rows)))
            levels = levels_of(_open(rows)["confidence"].to_numpy())
            counts += np.bincount(levels, minlength=LEVELS + 1)
        unlisted = sum(everywhere[name] for name in ours) - ours.total()
        return Survey(counts, ours.total(), sorted(ours), unlisted, sorted({*everywhere} - {*ours}))

    def sample(self, size: int, least: float) -> list[dict]:
        """`size` of the fields whose confidence is at `least` that, in a random order.

        A field's lot comes from its key and the models. So asking again cannot fish for a luckier
        sample, a larger sample holds the answers of a smaller, and a model that has learnt from
        one sample's answers is tested on another.
        """
        salt = " ".join(sorted(self.models))
        drawn: list = []
        for rows in self._written([*dict.fromkeys((*_SURVEYED, *_KEPT))]):
            rows = _open(self._chosen(rows))
            rows = rows.filter(pc.greater_equal(rows["confidence"], least))
            rows = pa.concat_tables([*drawn, rows.append_column("lot", _lots(rows, salt))])
            drawn = [rows.take(rows["lot"].to_numpy().argsort()[:size])]
        fields = drawn[0].select(_KEPT).to_pylist()
        for field in fields:
            row = self.ledger.row_of(field["source"], field["page"])
            field["source_digest"] = self.ledger.entry(row or 0)["source_digest"]
        return fields

    def _written(self, columns: Collection[str]) -> Iterator[pa.Table]:
        wanted = (pc.field("text") != "") & pc.field("model").isin([*self.models])
        return (rows.filter(wanted) for rows in self.ledger.all_readings([*columns]))

    def _chosen(self, rows: pa.Table) -> pa.Table:
        if self.names:
            rows = rows.filter(pc.field("field").isin([*self.names]))
        if self.listed is None:
            return rows
        keys = zip(*(rows[name].to_pylist() for name in Key._fields), strict=True)
        return rows.filter(pa.array([key in self.listed for key in keys], pa.bool_()))


def _by_name(rows: pa.Table) -> dict[str, int]:
    return {each["values"]: each["counts"] for each in pc.value_counts(rows["field"]).to_pylist()}


def _open(rows: pa.Table) -> pa.Table:
    return rows.filter(pc.is_null(rows["reason"]))


def _lots(rows: pa.Table, salt: str) -> pa.Array:
    lots = np.zeros(len(rows), np.uint64)
    for name in Key._fields:
        values = pc.unique(rows[name])
        digests = (hashlib.sha256(f"{salt} {name} {v}".encode()) for v in values.to_pylist())
        numbers = np.frombuffer(b"".join(each.digest()[:8] for each in digests), "<u8")
        lots = _mixed(lots ^ numbers[pc.index_in(rows[name], values).to_numpy()])
    return pa.array(lots)


def _mixed(bits: np.ndarray) -> np.ndarray:
    """SplitMix64's finaliser, without which the fields of a page would be drawn together."""
    bits = (bits ^ bits >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> 27) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> 31
