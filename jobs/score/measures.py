"""A result folder against the truth."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from tallyhand.jobs.results import Key, Ledger, ResultFolder
from tallyhand.pipeline.base import FieldStatus, InputError, PageStatus, characters_of, digits_of
from tallyhand.pipeline.readers import check_alphabet

from .truth import MARK, UNSCORED, load_truth

_THRESHOLDS = (0.0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995)


class _Outcome(NamedTuple):
    truth: str
    digits: str = ""
    status: str | None = None
    """None where the page failed or matched no layout."""
    confidence: float = 0.0
    reason: str | None = None

    @property
    def right(self) -> bool:
        return self.digits == self.truth


def score_results(
    folder: str | Path,
    truth: str | Path,
    *,
    split: str | None = None,
    by_value: bool = False,
    alphabet: str = "digits",
) -> dict:
    """Compare the `digits` of each field with the truth. A share of nothing is None.

    `split` keeps the truth's rows of that split; `by_value` disregards leading zeros. With the
    `alphabet` "letters", the truth may hold capitals, and they are compared too.
    """
    results = ResultFolder(folder)
    results.check()
    kept = characters_of if check_alphabet(alphabet) == "letters" else digits_of
    known = load_truth(Path(truth), split and split.lower(), kept)
    if not known:
        raise InputError(f"{truth}: has no rows" + f" of the split {split!r}" * bool(split))
    outcomes = [o._replace(digits=kept(o.digits)) for o in _outcomes(Ledger(results), known)]
    if not outcomes:
        first = next(iter(known))
        raise InputError(f"{truth}: none of its fields is in {folder}; its first is {tuple(first)}")
    scored = [outcome for outcome in outcomes if outcome.truth != UNSCORED]
    if by_value:
        scored = [o._replace(truth=_plain(o.truth), digits=_plain(o.digits)) for o in scored]
    return {
        "fields": len(scored),
        "unscored": len(outcomes) - len(scored),
        "not_in_results": len(known) - len(outcomes),
        **_measures(scored),
    }


def _outcomes(ledger: Ledger, known: dict[Key, str]) -> list[_Outcome]:
    found = {}
    columns = [*Key._fields, "text", *_Outcome._fields[2:]]
    for table in ledger.all_readings(columns):
        for row in zip(*(table[name].to_pylist() for name in columns), strict=True):
            if (key := Key(*row[:4])) in known:
                found[key] = _Outcome(known[key], *row[4:])
    # A page that was tried and not read loses its fields: they count, as wrong.
    failed = ledger.where("status", PageStatus.FAILED)
    for key in known.keys() - found.keys():
        if (number := ledger.find(key.source)) is not None:
            place = ledger.row_of(key.source, key.page)
            status = None if place is None else ledger.entry(place)["status"]
            unopened = failed[slice(*ledger.starts[number : number + 2])].all()
            if unopened or status not in (None, PageStatus.READ):
                blank = FieldStatus.BLANK if status == PageStatus.BLANK else None
                found[key] = _Outcome(known[key], status=blank)
    return list(found.values())


def _measures(scored: Sequence[_Outcome]) -> dict:
    written = [outcome for outcome in scored if outcome.truth not in ("", MARK)]
    blanks = [outcome for outcome in scored if not outcome.truth]
    marks = [outcome for outcome in scored if outcome.truth == MARK]
    edits = sum(Levenshtein.distance(outcome.digits, outcome.truth) for outcome in written)

    def trade_off(accepted: list[_Outcome]) -> dict:
        return {
            "accepted_share": _share(
                sum(o.truth not in ("", MARK) for o in accepted), len(written)
            ),
            "error_among_accepted": _share(sum(not o.right for o in accepted), len(accepted)),
        }

    def called(status: FieldStatus, outcomes: list[_Outcome]) -> float | None:
        return _share(sum(outcome.status == status for outcome in outcomes), len(outcomes))

    acceptable = [outcome for outcome in scored if outcome.digits and outcome.reason is None]
    return {
        "written": len(written),
        "exact": sum(outcome.right for outcome in written),
        "exact_share": _share(sum(outcome.right for outcome in written), len(written)),
        "digit_error_rate": _share(edits, sum(len(outcome.truth) for outcome in written)),
        "written_called_blank": called(FieldStatus.BLANK, written),
        "blanks": len(blanks),
        "blanks_called_blank": called(FieldStatus.BLANK, blanks),
        "marks": len(marks),
        "marks_accepted": called(FieldStatus.ACCEPTED, marks),
        **trade_off([outcome for outcome in scored if outcome.status == FieldStatus.ACCEPTED]),
        "by_confidence": [
            {"at_least": least, **trade_off([o for o in acceptable if o.confidence >= least])}
            for least in _THRESHOLDS
        ],
    }


def _share(count: int, total: int) -> float | None:
    return count / total if total else None


def _plain(digits: str) -> str:
    return digits.lstrip("0") or digits[:1]
