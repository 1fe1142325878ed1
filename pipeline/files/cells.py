"""A table's cell as its writer meant it, whatever a spreadsheet has made of it."""

import logging
import re
import unicodedata
from collections.abc import Collection, Iterable
from decimal import Decimal
from pathlib import Path

from tallyhand.pipeline.base import InputError

Rows = list[tuple[int, list[str]]]
"""A table's rows that are not empty, each after its line number."""

AS_TEXT = "format the column as text, and type it again"
_EXCEL_ABRIDGES_FROM = 11  # the exponent of twelve digits
_UNSEEN = str.maketrans({"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " "})
_FULL_WIDTH = re.compile("[\uff01-\uff5e]+")
_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|###+)")
_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_DATE = re.compile(rf"\d\d?-{_MONTH}|{_MONTH}-\d\d")
_EXPONENT = re.compile(r"-?\d(?:[.,](\d+))?[eE]([+-]\d\d?)")
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([\d=+@-][^']*)""")
# Three zeros are left alone: `1.000` may be a thousand.
_POINT_ZERO = re.compile(r"(-?\d+)[.,](?:0|00|0{4,})")
_GROUPED = re.compile(r"[1-9]\d{0,2}([., ]\d{3})+")
_DECIMAL = re.compile(r"-?\d*[.,]\d*[1-9]\d*")

_log = logging.getLogger("tallyhand")


class Spoilt(str):
    """Stands for a cell whose content is lost, and says how. It is an error only if it is used."""


def plain_cell(text: str) -> str:
    """Trimmed, in composed Unicode, and without a spreadsheet's ways of keeping or showing it."""
    if not text.isascii():
        text = text.translate(_UNSEEN).strip()
        text = unicodedata.normalize("NFKC" if _FULL_WIDTH.fullmatch(text) else "NFC", text)
    text = text.strip()
    if text.isalnum():
        return text
    if match := _KEPT_AS_TEXT.fullmatch(text):
        return match[1] or match[2] or ""
    if _ERROR.fullmatch(text):
        return Spoilt(f"the spreadsheet error {text}")
    if _DATE.fullmatch(text):
        return Spoilt(f"{text}, a date that a spreadsheet has made of what was typed; {AS_TEXT}")
    if match := _EXPONENT.fullmatch(text):
        if int(match[2]) >= max(_EXCEL_ABRIDGES_FROM, len(match[1] or "") + 1):
            return Spoilt(f"{text}, a number that a spreadsheet has cut short; {AS_TEXT}")
        return format(Decimal(text.replace(",", ".")).normalize(), "f")
    return text


def intact(cell: str, where: str) -> str:
    """The cell, unless it is spoilt. `where` names the file, the line and the column."""
    if isinstance(cell, Spoilt):
        raise InputError(f"{where} is {cell}")
    return cell


def whole_number(text: str) -> str:
    """`33` for `33.0`, where only a whole number can be meant. Any other text stays."""
    match = _POINT_ZERO.fullmatch(text)
    return match[1] if match else text


def has_decimals(column: Collection[str]) -> bool:
    """Whether it holds a number such as `12.5`. Only then is its `33.0` taken as written."""
    return any(_DECIMAL.fullmatch(text) for text in column)


def warn_of_thousands(path: Path, column: Iterable[str]) -> None:
    """Whether the paper has the comma of `1,200`, or a spreadsheet added it, nobody can tell."""
    if found := next(filter(_GROUPED.fullmatch, column), None):
        _log.warning("%s: %r and its like are taken as written, with the separator", path, found)


def plain_name(name: str) -> str:
    """For comparing the names of columns and fields: `Birth year:` is `birth_year`."""
    return re.sub(r"[\s_-]+|[.:*]+$", "", unicodedata.normalize("NFKC", name).casefold())
