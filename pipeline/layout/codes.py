"""Lists of the codes that a field may hold."""

import logging
import re
from pathlib import Path

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import (
    HEADER_WITHIN,
    Rows,
    intact,
    only_sheet,
    plain_name,
    read_bytes,
    read_grids,
    warn_of_thousands,
    whole_number,
)

_MAX_BYTES = 50_000_000
_NUMBER = re.compile(r"-?[0-9]+([.,/ -][0-9]+)*")
_LETTERS = re.compile("[A-Za-z]+")
_NAMES_CODES = re.compile(r"(?i:(^|[\W_])codes?($|[\W_\d]))|[a-z]Code|(?i:codes?$)")
_COUNTERS = ("", "#", "id", "index", "no", "nr", "row", "line", "unnamed:0")
_LEAST_COUNTED = 3  # 1 and 2 alone are as likely the codes of a sex

_log = logging.getLogger("tallyhand")


def plain_code(code: str) -> str:
    """Spreadsheets drop leading zeros, so codes are compared without them, in capitals."""
    return code.upper().lstrip("0") or "0"


def read_codes(path: Path, letters: bool = False, *, data: bytes | None = None) -> list[str]:
    """The column whose heading says `code`, or else the first that holds codes.

    A header or a title is passed over. `data` stands for the file's content.
    """
    shape = _LETTERS if letters else _NUMBER
    sheets = read_grids(path, read_bytes(path, _MAX_BYTES) if data is None else data)
    headed = {title: rows for title, rows in sheets.items() if _headed(path, rows, shape)}
    fitting = headed or {title: rows for title, rows in sheets.items() if _columns(rows, shape)}
    if not fitting:
        kind = "letters" if letters else "numbers"
        raise InputError(f"{path}: found no codes: no column holds {kind}")
    rows = only_sheet(path, fitting)
    column, body = _headed(path, rows, shape) or _unheaded(path, rows, shape)
    if len(rows) == 1 and all(shape.fullmatch(cell) for cell in rows[0][1] if cell):
        return [whole_number(cell) for cell in rows[0][1] if cell]  # typed along one line
    codes: list[str] = []
    headings = int(body is rows)  # how many texts may still stand above the first code
    for line, row in body:
        code = intact(_cell(row, column), f"{path}, line {line}: the code")
        if shape.fullmatch(code):
            codes.append(code)
        elif code and not codes:
            if (headings := headings - (sum(map(bool, row)) > 1 or body is not rows)) < 0:
                _log.warning("%s, line %d: %r is no code, and is passed over", path, line, code)
        elif code:
            kind = "letters" if letters else "a number"
            raise InputError(f"{path}, line {line}: the code {code!r} is not {kind}")
    warn_of_thousands(path, codes)
    wholes = [whole_number(code) for code in codes]
    return codes if any(set(code) & set(".,") for code in wholes) else wholes


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _columns(rows: Rows, shape: re.Pattern) -> list[int]:
    """Those that hold a code near their top."""
    top = (row for _, row in rows[: 2 * HEADER_WITHIN])
    return sorted({at for row in top for at, cell in enumerate(row) if shape.fullmatch(cell)})


def _headed(path: Path, rows: Rows, shape: re.Pattern) -> tuple[int, Rows] | None:
    """The column that is headed `code`, or else like `occ_code`, and the rows below its heading."""
    top = list(enumerate(rows[:HEADER_WITHIN], 1))
    for below, (_, row) in top:
        for at, cell in enumerate(row):
            if plain_name(cell) in ("code", "codes") and at in _columns(rows[below:], shape):
                return at, rows[below:]
    # From the bottom, since a title above the header may speak of codes too.
    for below, (line, row) in reversed(top):
        if any(_NUMBER.fullmatch(cell) for cell in row):
            continue
        holding = _columns(rows[below:], shape)
        named = [at for at in holding if _NAMES_CODES.search(_cell(row, at))]
        if len(named) > 1:
            raise _ambiguous(path, line, row, named)
        if named and sum(map(bool, row)) >= len(holding):
            return named[0], rows[below:]
    return None


def _unheaded(path: Path, rows: Rows, shape: re.Pattern) -> tuple[int, Rows]:
    # The last row, because a title or an export's date may hold a number in another column.
    filled = _columns(rows[-1:], shape) or _columns(rows, shape)
    first = min(filled[0], *(at for at in _columns(rows[len(rows) // 2 :], shape) or filled))
    start = next(n for n, (_, row) in enumerate(rows) if shape.fullmatch(_cell(row, first)))
    others = [at for at in filled if at != first]
    if others and shape is _NUMBER and len(rows) > 1:
        line, header = rows[start - 1] if start else (rows[0][0], [])
        values = [_cell(row, first) for _, row in rows[start:]]
        counts = len(values) >= _LEAST_COUNTED and any(
            values == [str(n) for n in range(origin, origin + len(values))] for origin in (0, 1)
        )
        if counts or (len(header) > 1 and plain_name(_cell(header, first)) in _COUNTERS):
            raise _ambiguous(path, line, header, [first, *others])
        _log.warning("%s: took the codes from column %d; head another 'code'", path, first + 1)
    return first, rows


def _ambiguous(path: Path, line: int, header: list[str], columns: list[int]) -> InputError:
    names = " or ".join(repr(_cell(header, at) or f"column {at + 1}") for at in columns)
    return InputError(f"{path}, line {line}: the codes may be {names}; head their column 'code'")
