"""The keys of a layout file, and what each may hold."""

import re
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from .checks import parse_check
from .records import Kind
from .vocabulary import plain_word

FORMAT_VERSION = 2
MAX_WORDS = 1_000_000
MAX_ROWS = 1000

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Count = Annotated[int, Field(strict=True, ge=1)]


def _items(count: int, example: str) -> BeforeValidator:
    def check(value: object) -> object:
        if not isinstance(value, list) or len(value) != count:
            raise ValueError(f"must be {count} numbers: {example}")
        return value

    return BeforeValidator(check)


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("the first number must not be larger than the second")
    return pair


def _pattern(pattern: str) -> str:
    try:
        re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"not a regular expression: {error}") from error
    return pattern


def _codes(codes: object) -> object:
    if isinstance(codes, str):
        return codes
    if isinstance(codes, list) and codes and all(type(code) in (int, str) for code in codes):
        return [str(code) for code in codes]
    raise ValueError("must be a file's name, or a list of whole numbers or quoted codes")


def _words(words: object) -> object:
    if isinstance(words, list) and all(isinstance(word, str) for word in words):
        words = {word: [] for word in words}
    if isinstance(words, dict):
        return checked_words({k: [v] if isinstance(v, str) else v for k, v in words.items()})
    if isinstance(words, str) and words:
        return words
    raise ValueError("must be a vocabulary's name, a file's name, or a list of quoted words")


def checked_words(entries: dict) -> dict[str, list[str]]:
    """Spellings by meaning, as given. Raises ValueError where they make no vocabulary."""
    if not 0 < len(entries) <= MAX_WORDS:
        raise ValueError(f"must hold from 1 to {MAX_WORDS:,} words")
    for meaning, spellings in entries.items():
        if not isinstance(spellings, list) or not all(isinstance(s, str) for s in spellings):
            raise ValueError(f"the spellings of {meaning!r} must be a list of quoted words")
        if not any(plain_word(each) for each in (meaning, *spellings)):
            raise ValueError(f"{meaning!r} has no letter or digit to read")
    return entries


def _ticks(meanings: list[str]) -> list[str]:
    if not 2 <= len(set(meanings)) == len(meanings) <= 50 or not all(meanings):
        raise ValueError("must name from 2 to 50 columns, each with another meaning")
    return meanings


def _ditto(ditto: object) -> object:
    if not isinstance(ditto, bool) and ditto != "surname":
        raise ValueError('must be true, false or "surname"')
    return ditto


_Span = Annotated[tuple[_Number, _Number], _items(2, "[from, to]"), AfterValidator(_ordered)]
_Checks = list[Annotated[str, AfterValidator(lambda text: parse_check(text).text)]]


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid")


class ExpectedKeys(_Keys):
    pattern: Annotated[str, AfterValidator(_pattern)] | None = None
    range: _Span | None = None
    codes: Annotated[str | list[str] | None, BeforeValidator(_codes)] = None
    cells: Annotated[_Count, Field(le=50)] | None = None
    filler: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    alphabet: Literal["digits", "letters"] | None = None
    kind: Kind | None = None
    words: Annotated[str | dict[str, list[str]] | None, BeforeValidator(_words)] = None
    ditto: Annotated[bool | Literal["surname"], BeforeValidator(_ditto)] = False
    ticks: Annotated[list[str], AfterValidator(_ticks)] | None = None

    @property
    def holds(self) -> Kind:
        """The kind, which `words` and `ticks` imply where it is not named."""
        return self.kind or ("words" if self.words else "tick" if self.ticks else "number")

    @property
    def boxes(self) -> int:
        """How many stand side by side."""
        return self.cells or len(self.ticks or ()) or 1


class FieldKeys(ExpectedKeys):
    box: Annotated[tuple[_Number, _Number, _Number, _Number], _items(4, "[x, y, width, height]")]


class ColumnKeys(ExpectedKeys):
    x: _Span


class TableKeys(_Keys):
    rows: Annotated[_Count, Field(le=MAX_ROWS)]
    y: _Span
    columns: Annotated[dict[str, ColumnKeys], Field(min_length=1)]
    checks: _Checks = []
    usually: _Checks = []
    heights: list[Annotated[_Number, Field(gt=0)]] | None = None
    first_line: Annotated[int, Field(strict=True, ge=0)] = 1


class LayoutKeys(_Keys):
    format_version: _Count = 1
    name: str | None = None
    reference: str
    fields: dict[str, FieldKeys] = {}
    tables: dict[str, TableKeys] = {}
    checks: _Checks = []

    def entries(self) -> Iterator[tuple[str, ExpectedKeys]]:
        """Each field and column, with its key in the file."""
        yield from ((f"fields.{name}", field) for name, field in self.fields.items())
        for title, table in self.tables.items():
            yield from ((f"tables.{title}.columns.{n}", c) for n, c in table.columns.items())
