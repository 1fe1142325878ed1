"""Vocabularies as files: a user's own, and those that ship."""

from pathlib import Path

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import read_csv

VOCABULARIES = Path(__file__).parent.parent / "vocabularies"


def vocabulary_names() -> list[str]:
    """Of those that ship."""
    return sorted(path.stem for path in VOCABULARIES.glob("*.csv"))


def read_word_list(path: Path) -> dict[str, list[str]]:
    """Spellings by meaning, from the column `meaning` and the columns of spellings."""
    entries: dict[str, list[str]] = {}
    for line, row in read_csv(path, ["meaning"]):
        if not (meaning := row.pop("meaning")):
            raise InputError(f"{path}, line {line}: the meaning is empty")
        spellings = (each.strip() for cell in row.values() for each in cell.split("|"))
        entries.setdefault(meaning, []).extend(filter(None, spellings))
    if not entries:
        raise InputError(f"{path}: holds no words")
    return entries
