"""A loaded layout. It holds all that it needs, so it can travel to a remote worker."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from .checks import Check
from .ready import Print
from .vocabulary import Vocabulary

Kind = Literal["number", "words", "text", "tick"]
TICKED = "Yes"
"""The meaning of a tick that is not one of a group."""


@dataclass(frozen=True)
class Expected:
    """What a field may hold."""

    pattern: str | None = None
    range: tuple[float, float] | None = None
    codes: frozenset[str] | None = None
    cells: int | None = None
    filler: str | None = None
    alphabet: str | None = None
    kind: Kind = "number"
    words: Vocabulary | None = None
    """All that a field of words may hold; for free text, only the common words."""
    ditto: bool | Literal["surname"] = False
    ticks: tuple[str, ...] = ()
    """The meanings of a group of tick columns, from the left."""

    @property
    def meanings(self) -> list[str]:
        """What a field of words or ticks may mean."""
        if self.kind == "tick":
            return list(self.ticks or [TICKED])
        return self.words.meanings if self.words and self.kind == "words" else []


@dataclass(frozen=True)
class Field:
    """One box on the form."""

    box: tuple[float, float, float, float]
    """x, y, width and height, in pixels of the reference."""
    expected: Expected


@dataclass(frozen=True)
class Column:
    """From its left rule to its right one."""

    x: tuple[float, float]
    expected: Expected


@dataclass(frozen=True)
class Table:
    """Rows between two level rules."""

    rows: int
    y: tuple[float, float]
    columns: Mapping[str, Column]
    checks: tuple[Check, ...]
    usually: tuple[Check, ...] = ()
    """What is mostly so. It helps to choose between readings, and holds nothing back."""
    heights: tuple[float, ...] | None = None
    """Of each row, in any unit, where they are listed."""
    first_line: int = 1
    """The number that is printed beside the first row."""


@dataclass(frozen=True)
class Layout:
    """A form: where its fields are, and what they may hold."""

    name: str
    id: str
    """A digest of all that can change a reading. Comments and the file's place cannot."""
    reference: bytes | Print
    """The encoded scan, or what a ready form has instead."""
    fields: Mapping[str, Field]
    tables: Mapping[str, Table]
    checks: tuple[Check, ...] = ()
    """Between single fields and the sums of columns."""
    origin: Mapping[str, bytes] = field(default_factory=dict, repr=False, compare=False)
    """The files that `pack_layout` keeps."""

    @property
    def expected(self) -> dict[str, Expected]:
        """By the name of each field, and then of each column."""
        columns = {
            n: c.expected for table in self.tables.values() for n, c in table.columns.items()
        }
        return {name: each.expected for name, each in self.fields.items()} | columns

    def only(self, names: Collection[str]) -> Self:
        """With just these fields and columns, and the checks that need no other."""

        def kept(checks: tuple[Check, ...]) -> tuple[Check, ...]:
            return tuple(check for check in checks if check.names <= set(names))

        tables = {
            title: replace(t, columns=columns, checks=kept(t.checks), usually=kept(t.usually))
            for title, t in self.tables.items()
            if (columns := {name: column for name, column in t.columns.items() if name in names})
        }
        fields = {name: each for name, each in self.fields.items() if name in names}
        return replace(self, fields=fields, tables=tables, checks=kept(self.checks))
