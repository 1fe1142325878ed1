"""Vocabularies as files: a user's own, and those that ship."""

import logging
import re
from pathlib import Path

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import (
    NoHeaderError,
    intact,
    only_sheet,
    plain_name,
    read_bytes,
    read_grids,
    read_table,
)

VOCABULARIES = Path(__file__).parent.parent / "vocabularies"

_MAX_BYTES = 50_000_000
_OF_SPELLINGS = re.compile(r"(spelling|variant|abbr(ev(iation)?)?|written|alias(es)?|synonym)s?\d*")
_UNNAMED = re.compile(r"column \d+")
_OF_OTHER_THINGS = re.compile(
    r"#|unnamed:.*|id|index|no|nr|.*codes?|notes?|comments?|remarks?|count|frequency|source"
)
_OF_WORDS = re.compile(r"(word|name|term|entry|value|label)s?")

_log = logging.getLogger("tallyhand")

Entry = tuple[int, str, list[str]]
"""A line's number, its meaning, and its cells of spellings."""


def vocabulary_names() -> list[str]:
    """Of those that ship."""
    return sorted(path.stem for path in VOCABULARIES.glob("*.csv"))


def read_word_list(path: Path) -> dict[str, list[str]]:
    """Spellings by meaning, from the column `meaning` or else the first, and those beside it."""
    data = read_bytes(path, _MAX_BYTES)
    try:
        rows = _headed(path, data, "meaning", "meanings")
    except NoHeaderError:
        rows = _unheaded(path, data)
    # `Washington, DC` is one spelling where the list has a better way to part them.
    has_bars = any(set("|;") & set(cell) for _, _, cells in rows for cell in cells)
    entries: dict[str, list[str]] = {}
    for line, meaning, cells in rows:
        if not intact(meaning, f"{path}, line {line}: the meaning"):
            raise InputError(f"{path}, line {line}: the meaning is empty")
        joined = "|".join(intact(cell, f"{path}, line {line}: a spelling") for cell in cells)
        spellings = re.split(r"[|;\n]" if has_bars or "," in meaning else r"[|,\n]", joined)
        own = entries.setdefault(" ".join(meaning.split()), [])
        own.extend(filter(None, map(str.strip, spellings)))
    if not entries:
        raise InputError(f"{path}: holds no words")
    return entries


def _headed(path: Path, data: bytes, *headings: str) -> list[Entry]:
    rows = read_table(path, headings, data=data, ragged=True)
    names = list(rows[0][1]) if rows else []
    meaning = next((name for name in names if name in headings), "")
    others = [name for name in names if name != meaning]
    # A column with no name before the meanings counts the rows.
    others = [n for n in others if not _UNNAMED.fullmatch(n) or names.index(n)]
    if any(map(_OF_SPELLINGS.search, others)):
        others = [name for name in others if _OF_SPELLINGS.search(name) or _UNNAMED.fullmatch(name)]
    others = [name for name in others if not _OF_OTHER_THINGS.fullmatch(plain_name(name))]
    return [(line, row[meaning], [row[name] for name in others]) for line, row in rows]


def _unheaded(path: Path, data: bytes) -> list[Entry]:
    sheets = {title: rows for title, rows in read_grids(path, data).items() if rows}
    rows = only_sheet(path, sheets) if sheets else []
    top = [plain_name(cell) for cell in rows[0][1] if cell] if rows else []
    if any(map(_OF_SPELLINGS.fullmatch, top)):
        rest = [n for n in top if not (_OF_SPELLINGS.match(n) or _OF_OTHER_THINGS.fullmatch(n))]
        if len(rest) != 1:
            raise InputError(f"{path}: which column holds the entries? Head it 'meaning'")
        return _headed(path, data, *rest)
    if rows and _OF_WORDS.fullmatch(plain_name(rows[0][1][0])):
        rows = rows[1:]
    if not rows:
        return []
    is_wide = any(any(row[1:]) for _, row in rows)
    if is_wide and all(row[0].isdigit() for _, row in rows[1:] or rows):
        raise InputError(f"{path}: its first column holds numbers; head the entries' 'meaning'")
    _log.warning(
        "%s: no column is headed 'meaning', so the entries are the first, from %r on",
        path,
        rows[0][1][0],
    )
    return [(line, row[0], row[1:]) for line, row in rows]
