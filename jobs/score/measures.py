"""What a set of judged fields adds up to. A share of nothing is None."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from tallyhand.pipeline.base import FieldStatus

from .judging import is_by_meaning
from .truth import MARK, VOID, Truth

_THRESHOLDS = (0.0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995)


class Outcome(NamedTuple):
    """A field whose truth is known. `wanted` and `found` are the texts as they are compared."""

    truth: Truth
    wanted: str
    found: str
    right: bool
    status: str | None
    """None where the page failed or matched no layout."""
    confidence: float
    reason: str | None

    @property
    def is_mark(self) -> bool:
        return self.wanted == MARK and self.truth.kind == "number"

    @property
    def is_written(self) -> bool:
        return self.wanted not in ("", VOID) and not self.is_mark


def measures(scored: Sequence[Outcome]) -> dict:
    """Those that are given both for all fields and for each."""
    written = [o for o in scored if o.is_written]
    numbers = [o for o in written if o.truth.kind == "number"]
    spelt = [o for o in written if o.truth.kind in ("words", "text") and o.truth.is_spelt]
    meant = [o for o in written if is_by_meaning(o.truth)]
    blanks = [o for o in scored if not o.wanted]
    marks = [o for o in scored if o.is_mark]
    voids = [o for o in scored if o.wanted == VOID]
    accepted = [o for o in scored if o.status == FieldStatus.ACCEPTED]
    return {
        "fields": len(scored),
        "written": len(written),
        "exact": sum(o.right for o in written),
        "exact_share": _mean(o.right for o in written),
        "digit_error_rate": _error_rate(numbers),
        "meanings": len(meant),
        "meaning_right_share": _mean(o.right for o in meant),
        "letter_error_rate": _error_rate(spelt),
        "written_called_blank": _mean(o.status == FieldStatus.BLANK for o in written),
        "blanks": len(blanks),
        "blanks_called_blank": _mean(o.status == FieldStatus.BLANK for o in blanks),
        "marks": len(marks),
        "marks_accepted": _mean(o.status == FieldStatus.ACCEPTED for o in marks),
        "voids": len(voids),
        "voids_accepted": _mean(o.status == FieldStatus.ACCEPTED for o in voids),
        "accepted": len(accepted),
        "wrong_accepted": sum(not o.right for o in accepted),
        **_trade_off(accepted, len(written)),
    }


def by_confidence(scored: Sequence[Outcome]) -> list[dict]:
    """What would be accepted, and how much of it wrong, at each of several confidences."""
    acceptable = [o for o in scored if o.found and o.reason is None]
    written = sum(o.is_written for o in scored)
    return [
        {"at_least": least, **_trade_off([o for o in acceptable if o.confidence >= least], written)}
        for least in _THRESHOLDS
    ]


def _trade_off(accepted: list[Outcome], written: int) -> dict:
    return {
        "accepted_share": _share(sum(o.is_written for o in accepted), written),
        "error_among_accepted": _mean(not o.right for o in accepted),
    }


def _error_rate(outcomes: list[Outcome]) -> float | None:
    edits = sum(Levenshtein.distance(o.found, o.wanted) for o in outcomes)
    return _share(edits, sum(len(o.wanted) for o in outcomes))


def _mean(answers: Iterable[bool]) -> float | None:
    listed = list(answers)
    return _share(sum(listed), len(listed))


def _share(count: int, total: int) -> float | None:
    return count / total if total else None
