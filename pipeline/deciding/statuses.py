"""From a page's readings to each field's text, meaning and status."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from tallyhand.pipeline.base import (
    DITTO,
    TICK,
    WORTH_A_LOOK,
    Candidate,
    FieldResult,
    FieldStatus,
    Reading,
    float_of,
)
from tallyhand.pipeline.layout import Layout
from tallyhand.pipeline.placement import Cell

from .alike import with_look_alikes
from .checks import Instance, Key, choose, failures, instances
from .dittos import as_the_entry_above, inherited, is_ditto, repeats
from .rules import broken_rule
from .steering import clear_text, steer
from .words import by_meaning, unlisted_word, without_ditto

_LEAST_ALTERNATIVE = 1e-4
_NOT_LISTED = "is not in the list of words"


@dataclass(frozen=True)
class _Entry:
    """A cell on its way to a result."""

    cell: Cell
    reading: Reading
    """For words and ticks, its candidates are meanings."""
    threshold: float
    spellings: Mapping[str, str]
    clear: str | None

    @property
    def is_ditto(self) -> bool:
        return bool(self.cell.expected.ditto) and is_ditto(self.reading)

    @property
    def key(self) -> Key:
        return self.cell.field, self.cell.row


def decide_page(
    layout: Layout | None, read: Sequence[tuple[Cell, Reading, float]]
) -> list[FieldResult]:
    """From each cell, with its reading and the least confidence that is accepted for it.

    The cells of a column come from the top down.
    """
    entries = [_entry(*each) for each in read]
    checks, readings = _checked(layout, entries)
    if voted := _voted(entries, readings):
        entries = [replace(e, reading=voted.get(e.key, e.reading)) for e in entries]
        checks, readings = _checked(layout, entries)
    failed = failures(checks, _with_dittos(entries, readings))
    results: list[FieldResult] = []
    above: dict[str, FieldResult] = {}
    for entry in entries:
        result = _result(entry, readings[entry.key], above.get(entry.cell.field))
        if result.text and not result.reason and entry.key in failed:
            result = replace(result, reason=failed[entry.key], status=FieldStatus.REVIEW)
        if result.status != FieldStatus.BLANK:
            above[result.field] = result
        elif last := above.get(result.field):
            # A ditto reaches across this cell only if it is truly blank.
            above[result.field] = replace(last, confidence=last.confidence * result.confidence)
        results.append(_as_stored(result))
    return results


def _entry(cell: Cell, reading: Reading, threshold: float) -> _Entry:
    expected, spellings = cell.expected, dict[str, str]()
    if expected.kind in ("words", "text"):
        reading = without_ditto(reading, cell.is_marked)
    if expected.kind == "words" and expected.words:
        reading, spellings = by_meaning(reading, expected.words)
    return _Entry(cell, steer(reading, expected), threshold, spellings, clear_text(reading))


def _checked(
    layout: Layout | None, entries: Sequence[_Entry]
) -> tuple[list[Instance], dict[Key, Reading]]:
    readings = _with_dittos(entries, {entry.key: entry.reading for entry in entries})
    checks = list(instances(layout, readings)) if layout else []
    return checks, choose(checks, readings, {entry.key: entry.clear for entry in entries})


def _voted(entries: Sequence[_Entry], checked: Mapping[Key, Reading]) -> dict[Key, Reading]:
    """What the checks have settled in one row then helps the rows that they do not reach."""
    own, groups = {entry.key: entry.reading for entry in entries}, defaultdict(list)
    settled = {e.key: e.reading if e.is_ditto else checked[e.key] for e in entries}
    for entry in (entry for entry in entries if entry.cell.expected.kind == "words"):
        groups[entry.cell.expected.words].append(entry.key)
    return {
        k: r for keys in groups.values() for k, r in with_look_alikes(keys, own, settled).items()
    }


def _with_dittos(entries: Sequence[_Entry], readings: Mapping[Key, Reading]) -> dict[Key, Reading]:
    found, above = dict(readings), dict[str, Reading]()
    for entry in (entry for entry in entries if entry.cell.expected.ditto):
        if entry.is_ditto:
            source = above.get(entry.cell.field, Reading())
            found[entry.key] = as_the_entry_above(entry.reading, source)
        if entry.reading.blank < 0.5:
            above[entry.cell.field] = found[entry.key]
    return found


def _result(entry: _Entry, reading: Reading, above: FieldResult | None) -> FieldResult:
    cell, expected = entry.cell, entry.cell.expected
    reading = entry.reading if entry.is_ditto else reading
    doubt = cell.doubt or reading.doubt
    others = tuple(
        Candidate(entry.spellings.get(c.text, c.text), c.confidence) for c in reading.candidates
    )
    result = FieldResult(cell.field, cell.row, _box(cell), "", 0, FieldStatus.REVIEW, others, doubt)
    if entry.is_ditto:
        result = replace(result, text=DITTO, confidence=reading.ditto)
    elif (unwritten := _unwritten(reading, expected.kind == "number")) is not None:
        status = FieldStatus.REVIEW if doubt else unwritten
        likeliest = reading.blank if unwritten == FieldStatus.REVIEW else reading.no_number
        return replace(result, confidence=max(reading.blank, likeliest), status=status)
    elif free := unlisted_word(reading):
        return replace(
            result,
            text=free.text,
            confidence=round(free.confidence, 6),
            reason=doubt or _NOT_LISTED,
        )
    else:
        best = others[0]
        result = replace(
            result,
            text=TICK if expected.kind == "tick" else best.text,
            confidence=best.confidence,
            alternatives=others[1:],
            reason=doubt or broken_rule(best.text, expected),
            meaning=reading.candidates[0].text if expected.kind in ("words", "tick") else None,
            value=float_of(best.text) if expected.kind == "number" else None,
        )
    if repeats(result.text, expected):
        taken = inherited(result.text, vars(above) if above else None, expected)
        confidence = result.confidence * (above.confidence if above else 0)
        taken["reason"] = result.reason or taken["reason"]
        result = replace(result, **taken, confidence=confidence)
    result = replace(result, reason=result.reason or cell.caution)
    # As it is stored, so that deciding again from the store gives the same.
    confidence = round(result.confidence, 6)
    sure = result.reason is None and confidence >= entry.threshold
    status = FieldStatus.ACCEPTED if sure else FieldStatus.REVIEW
    return replace(result, confidence=confidence, status=status)


def _as_stored(result: FieldResult) -> FieldResult:
    others = (c for c in result.alternatives if c.confidence >= _LEAST_ALTERNATIVE)
    alternatives = tuple(Candidate(c.text, round(c.confidence, 6)) for c in others)
    return replace(result, confidence=round(result.confidence, 6), alternatives=alternatives)


def _unwritten(reading: Reading, is_number: bool) -> FieldStatus | None:
    """The status of a field whose likeliest reading is no text; `review` for a doubtful blank."""
    if is_number:
        if not reading.holds_a_number:
            return FieldStatus.BLANK if reading.looks_blank else FieldStatus.UNREADABLE
        return FieldStatus.REVIEW if reading.is_likeliest_blank else None
    # A scrawled name has no likely reading, so it is all readings together that count.
    written = 1 - reading.blank - reading.no_number
    if reading.blank > max(written, reading.no_number):
        return FieldStatus.BLANK if written + reading.ditto < WORTH_A_LOOK else FieldStatus.REVIEW
    has_text = reading.candidates or (reading.free and reading.free.text)
    return None if has_text and written >= reading.no_number else FieldStatus.UNREADABLE


def _box(cell: Cell) -> tuple[int, int, int, int]:
    # The middle of each side rather than the outermost corner: a skewed cell keeps its size.
    xs, ys = map(sorted, cell.corners.reshape(4, 2).T.tolist())
    left, top, right, bottom = ((ends[n] + ends[n + 1]) / 2 for n in (0, 2) for ends in (xs, ys))
    return round(left), round(top), round(right) - round(left), round(bottom) - round(top)
