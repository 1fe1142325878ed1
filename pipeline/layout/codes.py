"""Lists of the codes that a field may hold."""

import re
from pathlib import Path

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import read_text, split_rows

_MAX_BYTES = 50_000_000
_CODE = re.compile(r"-?\d+([.,/ -]\d+)*")
_LETTERS = re.compile("[A-Za-z]+")


def plain_code(code: str) -> str:
    """Spreadsheets drop leading zeros, so codes are compared without them, in capitals."""
    return code.upper().lstrip("0") or "0"


def read_codes(path: Path, letters: bool = False) -> list[str]:
    """The column headed `code`, or else the first; a header or a title is passed over."""
    text = read_text(path, _MAX_BYTES)
    lines = [line for line in text.splitlines() if line.strip()]
    # The comma comes last, because it also turns up within names and as a decimal mark.
    separator = next((s for s in "\t;|" if 2 * sum(s in line for line in lines) >= len(lines)), ",")
    rows = split_rows(path, text, separator)
    column = 0
    for index, (_, row) in enumerate(rows[:20]):
        if named := [i for i, cell in enumerate(row) if cell.lower() in ("code", "codes")]:
            column, rows = named[0], rows[index + 1 :]
            break
    codes: list[str] = []
    for line, row in rows:
        code = row[column] if column < len(row) else ""
        if (_LETTERS if letters else _CODE).fullmatch(code):
            codes.append(code)
        elif codes and code:
            kind = "letters" if letters else "a number"
            raise InputError(f"{path}, line {line}: the code {code!r} is not {kind}")
    if not codes:
        raise InputError(f"{path}: found no codes in the first column, or in one headed 'code'")
    return codes
