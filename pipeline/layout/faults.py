"""What is wrong with a layout across its keys, or against its reference: a key and a cause each."""

from collections.abc import Collection, Iterator

from .checks import parse_check
from .records import Layout
from .schema import ExpectedKeys, LayoutKeys

Fault = tuple[str, str]
_SMALLEST_SIDE = 8  # pixels; no digit is legible in less
_KEYS_OF_KINDS = {
    "number": ("pattern", "range", "codes", "cells", "filler", "alphabet", "ditto"),
    "words": ("words", "ditto"),
    "text": ("words", "ditto", "pattern"),
    "tick": ("ticks",),
}


def faults_of_keys(keys: LayoutKeys, width: int, height: int) -> Iterator[Fault]:
    """Against a reference of this size."""

    def span(key: str, start: float, stop: float, side: int, cells: float = 1) -> Iterator[Fault]:
        if start < 0 or stop > side:
            yield key, f"lies outside the reference, which is {width} x {height} pixels"
        if (stop - start) / cells < _SMALLEST_SIDE:
            yield key, f"gives cells of less than {_SMALLEST_SIDE} pixels"

    if not keys.fields and not keys.tables:
        yield "fields", "a layout needs at least one field or table"
    for name, field in keys.fields.items():
        x, y, across, down = field.box
        yield from span(f"fields.{name}.box", x, x + across, width, field.boxes)
        yield from span(f"fields.{name}.box", y, y + down, height)
        if field.ditto:
            yield f"fields.{name}.ditto", "is for columns: a single field has no entry above it"
    taken = set(keys.fields)
    for title, table in keys.tables.items():
        heights = table.heights or [1] * table.rows
        if len(heights) != table.rows:
            yield f"tables.{title}.heights", f"lists {len(heights)} heights for {table.rows} rows"
        yield from span(f"tables.{title}.y", *table.y, height, sum(heights) / min(heights))
        for name, column in table.columns.items():
            key = f"tables.{title}.columns.{name}"
            yield from span(f"{key}.x", *column.x, width, column.boxes)
            if name in taken:
                yield key, "another field or column has this name, and results are keyed by it"
            taken.add(name)
        for kind, checks in (("checks", table.checks), ("usually", table.usually)):
            yield from _unknown_operands(f"tables.{title}.{kind}", checks, keys, table.columns)
    yield from _unknown_operands("checks", keys.checks, keys, ())
    for key, entry in keys.entries():
        yield from ((f"{key}.{name}", cause) for name, cause in _misfits(entry))


def faults_of_checks(layout: Layout) -> Iterator[Fault]:
    """Against the vocabularies, which must be loaded first."""
    meanings = {name: e.meanings for name, e in layout.expected.items() if e.kind != "number"}
    groups = {"checks": layout.checks}
    for title, table in layout.tables.items():
        groups |= {f"tables.{title}.checks": table.checks, f"tables.{title}.usually": table.usually}
    for key, check in ((key, check) for key, checks in groups.items() for check in checks):
        for name in sorted(name for name in check.names if meanings.get(name) == []):
            yield key, f"{name!r} in {check.text!r} is free text, which has no meaning to check"
        yield from ((key, f"in {check.text!r}, {cause}") for cause in check.misuses(meanings))


def _misfits(entry: ExpectedKeys) -> Iterator[Fault]:
    kind = entry.holds
    for name in ExpectedKeys.model_fields:
        if name != "kind" and getattr(entry, name) and name not in _KEYS_OF_KINDS[kind]:
            yield name, f"does not go with the kind {kind!r}"
    if kind == "words" and not entry.words:
        yield "kind", 'needs a list in `words`; free writing is kind = "text"'
    if entry.ditto == "surname" and kind != "text":
        yield "ditto", '"surname" is for names, which are kind = "text"'
    if entry.filler and not entry.cells:
        yield "filler", "needs cells"
    if entry.range and entry.alphabet == "letters":
        yield "range", "is for numbers; letters take a pattern or codes"


def _unknown_operands(
    key: str, checks: list[str], keys: LayoutKeys, columns: Collection[str]
) -> Iterator[Fault]:
    """`columns` are those of the checks' own table. A sum may be of any table's column."""
    known = {
        None: ({*columns, *keys.fields}, "no column or field" if columns else "no single field"),
        "previous": ({*columns}, "no column of this table"),
        "sum": ({name for table in keys.tables.values() for name in table.columns}, "no column"),
    }
    for text in checks:
        for name, function, where in sorted(parse_check(text).operands, key=str):
            names, cause = known[function]
            for unknown in (each for each in (name, *(where or ())[:1]) if each not in names):
                yield key, f"{unknown!r} in {text!r} is {cause}"
