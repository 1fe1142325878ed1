"""The truth, under the names that a result folder gives its scans and fields."""

import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path

import pyarrow.compute as pc

from tallyhand.jobs.results import Key, Ledger, described_fields, remembered_layouts
from tallyhand.pipeline.files import plain_name

from .truth import Truth, add_truth, load_truth


def truth_for(
    ledger: Ledger, path: Path, split: str | None = None, alphabet: str = "digits"
) -> dict[Key, Truth]:
    """By the folder's keys, each with its field's kind. What the folder lacks keeps its name.

    Capitals and the two ways to store an accent make no other name, unless the folder has both.
    """
    described, layouts = described_fields(ledger.folder), remembered_layouts(ledger.folder)
    anywhere = {name: field for (_, name), field in reversed(described.items())}
    field_of = matcher(lambda: _fields(ledger) | anywhere.keys(), plain_name)
    near = matcher(lambda: pc.unique(ledger.pages["source"]).to_pylist(), _plain_source)
    source_of = cache(lambda source: source if ledger.find(source) is not None else near(source))

    @cache
    def layout_of(source: str, page: int) -> str | None:
        row = ledger.row_of(source, page)
        return None if row is None else ledger.entry(row)["layout"]

    known: dict[Key, Truth] = {}
    for given, truth in load_truth(path, split, alphabet).items():
        key = given._replace(source=source_of(given.source), field=field_of(given.field))
        form = layout_of(key.source, key.page)
        field = described.get((form, key.field)) or anywhere.get(key.field, {})
        kind = field.get("kind") or ("words" if truth.meaning and not field else "number")
        truth = replace(truth, kind=kind)
        if field.get("alphabet") == "letters":
            truth = replace(truth, alphabet="letters")
        expected = layouts[form].expected.get(key.field) if form in layouts else None
        if kind == "words" and expected and expected.words and truth.written and not truth.meaning:
            truth = replace(truth, meaning=expected.words.meaning_of(truth.written) or "")
        add_truth(known, key, truth, path)
    return known


def matcher(
    names: Callable[[], Iterable[str]], plain: Callable[[str], str]
) -> Callable[[str], str]:
    """Gives the one of `names` that a name is, or alone resembles; else the name itself."""

    @cache
    def by_plain() -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in names():
            found.setdefault(plain(name), []).append(name)
        return found

    def match(name: str) -> str:
        alike = by_plain().get(plain(name), [])
        return alike[0] if len(alike) == 1 else name

    return cache(match)


def _fields(ledger: Ledger) -> set[str]:
    parts = ledger.all_readings(["field"])
    return {name for part in parts for name in pc.unique(part["field"]).to_pylist()}


def _plain_source(source: str) -> str:
    return unicodedata.normalize("NFC", source).casefold().removeprefix("./")
