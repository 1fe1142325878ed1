"""A loaded layout. It holds all that it needs, so it can travel to a remote worker."""

from collections.abc import Mapping
from dataclasses import dataclass

from .checks import Check
from .ready import Print


@dataclass(frozen=True)
class Expected:
    """What a field may hold."""

    pattern: str | None = None
    range: tuple[float, float] | None = None
    codes: frozenset[str] | None = None
    cells: int | None = None
    filler: str | None = None
    alphabet: str | None = None


@dataclass(frozen=True)
class Field:
    box: tuple[float, float, float, float]
    """x, y, width and height, in pixels of the reference."""
    expected: Expected


@dataclass(frozen=True)
class Column:
    x: tuple[float, float]
    expected: Expected


@dataclass(frozen=True)
class Table:
    rows: int
    y: tuple[float, float]
    columns: Mapping[str, Column]
    checks: tuple[Check, ...]


@dataclass(frozen=True)
class Layout:
    name: str
    id: str
    """A digest of all that can change a reading. Comments and the file's place cannot."""
    reference: bytes | Print
    """The encoded scan, or what a ready form has instead."""
    fields: Mapping[str, Field]
    tables: Mapping[str, Table]
    checks: tuple[Check, ...] = ()
    """Between single fields and the sums of columns."""

    @property
    def alphabets(self) -> set[str]:
        """Those that its fields and columns ask for by name."""
        columns = (column for table in self.tables.values() for column in table.columns.values())
        expected = [c.expected for c in columns] + [f.expected for f in self.fields.values()]
        return {entry.alphabet for entry in expected if entry.alphabet}
