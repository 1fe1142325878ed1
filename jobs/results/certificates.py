"""A folder's certificates: their records, which of them decides the statuses, and what it says.

Without pyarrow, which `status` seldom has time for.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tallyhand.pipeline.base import InputError, check_version

from .folder import ResultFolder
from .summary import total

if TYPE_CHECKING:
    import pyarrow as pa

_FOLDER = "certificates"
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Certified:
    """A proven threshold, for these fields as these models read them."""

    id: str
    threshold: float
    models: list[str]
    fields: list[str]

    @classmethod
    def of(cls, record: dict) -> Certified:
        """Of a record whose outcome is `certified`."""
        name = f"{record['number']:06}:{record['threshold']}"
        return cls(name, record["threshold"], record["models"], record["fields"])

    def least(self, readings: pa.Table, usual: pa.ChunkedArray) -> pa.ChunkedArray:
        """For each reading, the confidence that is accepted: the `usual`, where this is silent."""
        import pyarrow as pa
        import pyarrow.compute as pc

        ours = pc.is_in(readings["model"], pa.array(self.models))
        named = pc.is_in(readings["field"], pa.array(self.fields))
        return pc.if_else(pc.and_(ours, named), self.threshold, usual)


def certificate_records(folder: ResultFolder) -> Iterator[dict]:
    """The record of every attempt, the newest first."""
    for name in reversed(folder.names(_FOLDER)):
        if name[:6].isdigit() and name.endswith(".json"):
            where = f"{folder.place}/{_FOLDER}/{name}"
            try:
                record = folder.read_json(_FOLDER, name)
                version = int(record["format_version"])
            except (ValueError, KeyError, TypeError) as error:
                raise InputError(f"{where}: damaged; delete it, and certify again") from error
            check_version(where, version, _FORMAT_VERSION)
            yield record


def keep_certificate(folder: ResultFolder, record: dict) -> None:
    """In place of any other of its `number`."""
    versioned = {"format_version": _FORMAT_VERSION, **record}
    folder.write_json(versioned, _FOLDER, f"{record['number']:06}.json")


def certified_for(
    folder: ResultFolder, models: Collection[str], max_error: float
) -> Certified | None:
    """What decides the statuses of a run with these models' ids, if not their own thresholds."""
    record = _newest_certified(folder)
    if record is None or _why_set_aside(record, models, max_error):
        return None
    return Certified.of(record)


def models_of(run: dict) -> list[str]:
    """The ids of those that a run read with."""
    described = run.get("models") or {"": run["model"]}
    return sorted({name.split()[-1] for name in described.values()})


def extent_of(summary: dict) -> dict:
    """Changes with the readings, but not with their statuses."""
    return {
        "pages": summary["pages"]["read"],
        "written": total(summary, "written"),
        "confidence": round(total(summary, "confidence"), 3),
    }


def certificate_status(folder: ResultFolder, summary: dict, run: dict | None) -> dict | None:
    """Whether a certificate is `in_force`, and `covers_all` the pages, with `lines` for people."""
    if run is None or (last := next(certificate_records(folder), None)) is None:
        return None
    status: dict = {"in_force": False, "covers_all": False, "last_outcome": last["outcome"]}
    lines = []
    if record := _newest_certified(folder):
        now, then = extent_of(summary), record["extent"]
        aside = _why_set_aside(record, models_of(run), run["max_error"])
        status |= {name: record[name] for name in ("number", "max_error", "threshold", "sentence")}
        status |= {"pages_since": max(now["pages"] - then["pages"], 0), "in_force": not aside}
        status["covers_all"] = now == then and not (aside or record["unlisted"] or record["others"])
        if aside:
            lines.append(f"The certificate of {record['date']} is set aside: {aside}.")
        else:
            lines.append(f"Certified on {record['date']}: {record['sentence']}")
            if now != then:
                lines.append(_not_covered(status["pages_since"]))
    if last["outcome"] != "certified":
        lines.append(f"Certifying, {last['date']}: {last['sentence']}")
    return status | {"lines": lines}


def _newest_certified(folder: ResultFolder) -> dict | None:
    return next((r for r in certificate_records(folder) if r["outcome"] == "certified"), None)


def _why_set_aside(record: dict, models: Collection[str], max_error: float) -> str | None:
    if not set(record["models"]) <= set(models):
        return "the archive has since been read with another model"
    # A nightly command that has not changed must not undo a certificate for another bound.
    if max_error not in (record["max_error"], record["read_with"]):
        return (
            f"--max-error {max_error:g} has decided the statuses since; reading with "
            f"--max-error {record['max_error']:g} brings it back"
        )
    return None


def _not_covered(pages: int) -> str:
    which = {0: "Pages that have changed since are", 1: "1 later page is"}
    return (
        f"{which.get(pages, f'{pages:,} later pages are')} not covered, though the same threshold "
        "decides there. Certify again for the whole archive."
    )
