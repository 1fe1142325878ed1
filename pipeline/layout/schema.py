"""The keys of a layout file, and what each may hold."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from .checks import parse_check

FORMAT_VERSION = 1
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


class FieldKeys(ExpectedKeys):
    box: Annotated[tuple[_Number, _Number, _Number, _Number], _items(4, "[x, y, width, height]")]


class ColumnKeys(ExpectedKeys):
    x: _Span


class TableKeys(_Keys):
    rows: Annotated[_Count, Field(le=MAX_ROWS)]
    y: _Span
    columns: Annotated[dict[str, ColumnKeys], Field(min_length=1)]
    checks: _Checks = []


class LayoutKeys(_Keys):
    format_version: _Count = FORMAT_VERSION
    name: str | None = None
    reference: str
    fields: dict[str, FieldKeys] = {}
    tables: dict[str, TableKeys] = {}
    checks: _Checks = []
