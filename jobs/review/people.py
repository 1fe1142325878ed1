"""The people of a census at a glance: by age and sex, and by birthplace."""

from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.pipeline.base import FieldStatus

from .browse import PartCounts
from .fields import Fields

_BAND, _OLDEST_BAND = 5, 85  # years, as demographers draw them
_PLACES_SHOWN = 10
_SEXES = {"male": "Male", "m": "Male", "female": "Female", "f": "Female"}
_LINE = ["source", "page", "row"]


class People:
    """From the fields named `age`, `sex` and `birthplace`. Each count is [accepted, doubtful]."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self._counts = PartCounts(fields, _counted, ["age", "sex", "birthplace"])

    def summary(self) -> dict:
        """The `pyramid` and the `birthplaces`, each None where the folder lacks its fields."""
        bands: dict[tuple, list[int]] = defaultdict(lambda: [0, 0])
        places: dict[str, list[int]] = defaultdict(lambda: [0, 0])
        if {"sex", "birthplace"} & {name for _, name in self._fields.described}:
            touched = self._fields.reviewed.touched_parts()
            for part in range(len(self._fields.catalogue.ledger.parts)):
                for row in self._counts.of(part, touched.get(part)).to_pylist():
                    if row["band"] is None:
                        places[row["meaning"]][not row["sure"]] += row["count_all"]
                    elif sex := _SEXES.get(row["meaning"].casefold()):
                        bands[row["band"], sex][not row["sure"]] += row["count_all"]
        return {"pyramid": _pyramid(bands), "birthplaces": _ranking(places)}


def _counted(rows: pa.Table) -> pa.Table:
    """People by `band` and the `meaning` of their sex; with no band, of their birthplace."""
    rows = rows.append_column("sure", pc.equal(rows["status"], FieldStatus.ACCEPTED.value))
    rows = rows.set_column(rows.column_names.index("row"), "row", pc.fill_null(rows["row"], 0))
    ages = rows.filter((pc.field("field") == "age") & (pc.field("value") >= 0))
    ages = ages.select([*_LINE, "value", "sure"]).rename_columns({"sure": "age_sure"})
    meant = rows.filter(pc.field("meaning").is_valid())
    sexes = meant.filter(pc.field("field") == "sex").select([*_LINE, "meaning", "sure"])
    both = ages.join(sexes, _LINE, join_type="inner", use_threads=False)
    band = np.minimum(both["value"].to_numpy() // _BAND * _BAND, _OLDEST_BAND).astype(np.int64)
    sure = pc.and_(both["sure"], both["age_sure"])
    places = meant.filter(pc.field("field") == "birthplace").select(["meaning", "sure"])
    people = pa.concat_tables(
        [
            pa.table({"meaning": both["meaning"], "sure": sure, "band": band}),
            places.append_column("band", pa.nulls(len(places), pa.int64())),
        ]
    )
    return people.group_by(people.column_names).aggregate([([], "count_all")])


def _pyramid(bands: dict[tuple, list[int]]) -> list[dict] | None:
    if not bands:
        return None
    return [
        {"ages": f"{start}+" if start == _OLDEST_BAND else f"{start}-{start + _BAND - 1}"}
        | {sex: bands[start, sex] for sex in ("Male", "Female")}
        for start in range(0, _OLDEST_BAND + 1, _BAND)
    ]


def _ranking(places: dict[str, list[int]]) -> dict | None:
    if not places:
        return None
    totals = Counter({place: sum(counts) for place, counts in sorted(places.items())})
    commonest = dict(totals.most_common(_PLACES_SHOWN))
    return {
        "commonest": [{"place": place, "counts": places[place]} for place in commonest],
        "others": totals.total() - sum(commonest.values()),
    }
