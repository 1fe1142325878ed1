"""From a TOML file to a checked layout. An error names the file, the key and the cause."""

import hashlib
import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path

from pydantic import ValidationError

from tallyhand.pipeline.base import DecodeError, InputError, check_version
from tallyhand.pipeline.files import read_text
from tallyhand.pipeline.images import decode_image

from .checks import parse_check
from .codes import plain_code, read_codes
from .ready import Print, find_layout, parse_print, print_bytes, ready_names
from .records import Column, Expected, Field, Layout, Table
from .schema import FORMAT_VERSION, ExpectedKeys, LayoutKeys, TableKeys

_MAX_BYTES = 5_000_000
_SMALLEST_SIDE = 8
_CAUSES = {
    "missing": "is missing",
    "extra_forbidden": "is not a key that belongs here",
    "model_type": "must be a table of keys, such as { box = [10, 20, 160, 60] }",
}


def load_layout(path: str | Path) -> Layout:
    path = find_layout(path)
    if not path.suffix and not path.exists():
        raise InputError(f"{path}: no such file, and none of the ready {', '.join(ready_names())}")
    return parse_layout(read_text(path, _MAX_BYTES), path)


def parse_layout(text: str, path: Path) -> Layout:
    """As if the file at `path` held `text`."""
    keys = _parse(text, path)
    encoded, reference, size = _load_reference(path, keys.reference)
    for key, cause in _faults(keys, *size):
        raise InputError(f"{path}: {key}: {cause}")
    for key, entry in _entries(keys):
        if isinstance(entry.codes, str):
            try:
                entry.codes = read_codes(_beside(path, entry.codes), entry.alphabet == "letters")
            except InputError as error:
                raise InputError(f"{path}: {key}.codes: {error}") from error
    keys.name = keys.name or path.stem
    content = keys.model_dump_json(exclude={"reference"}, exclude_defaults=True)
    return Layout(
        name=keys.name,
        id=hashlib.sha256(content.encode() + encoded).hexdigest()[:12],
        reference=reference,
        fields={name: Field(field.box, _expected(field)) for name, field in keys.fields.items()},
        tables={name: _table(table) for name, table in keys.tables.items()},
        checks=tuple(map(parse_check, keys.checks)),
    )


def _parse(text: str, path: Path) -> LayoutKeys:
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "; put text with a backslash in 'single quotes'" * ("'\\'" in str(error))
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from error
    version = content.get("format_version")
    if isinstance(version, int):
        check_version(f"{path}: format_version", version, FORMAT_VERSION)
    try:
        return LayoutKeys.model_validate(content)
    except ValidationError as error:
        lines = []
        for fault in error.errors()[:10]:
            key = ".".join(part for part in fault["loc"] if isinstance(part, str))
            cause = _CAUSES.get(fault["type"], fault["msg"].removeprefix("Value error, "))
            lines.append(f"{path}: {key}: {cause}")
        raise InputError("\n".join(lines)) from error


def _beside(layout: Path, name: str) -> Path:
    return layout.parent / name.replace("\\", "/")


def _load_reference(path: Path, name: str) -> tuple[bytes, bytes | Print, tuple[int, int]]:
    file = _beside(path, name)
    if name in ready_names() and not file.is_file():
        ready = parse_print(encoded := print_bytes(name))
        return encoded, ready, tuple(ready.arrays["size"].tolist())
    try:
        encoded = file.read_bytes()
        height, width = decode_image(encoded).shape
    except OSError as error:
        raise InputError(f"{path}: reference: {file}: {error.strerror}") from error
    except (DecodeError, ValueError) as error:
        raise InputError(f"{path}: reference: {file}: {error}") from error
    return encoded, encoded, (width, height)


def _entries(keys: LayoutKeys) -> Iterator[tuple[str, ExpectedKeys]]:
    yield from ((f"fields.{name}", field) for name, field in keys.fields.items())
    for title, table in keys.tables.items():
        yield from ((f"tables.{title}.columns.{name}", c) for name, c in table.columns.items())


def _faults(keys: LayoutKeys, width: int, height: int) -> Iterator[tuple[str, str]]:
    """What is wrong across keys, or against the reference."""

    def span(key: str, start: float, stop: float, side: int, parts: int = 1) -> Iterator[tuple]:
        if start < 0 or stop > side:
            yield key, f"lies outside the reference, which is {width} x {height} pixels"
        if (stop - start) / parts < _SMALLEST_SIDE:
            yield key, f"gives cells of less than {_SMALLEST_SIDE} pixels"

    if not keys.fields and not keys.tables:
        yield "fields", "a layout needs at least one field or table"
    for name, field in keys.fields.items():
        x, y, across, down = field.box
        yield from span(f"fields.{name}.box", x, x + across, width, field.cells or 1)
        yield from span(f"fields.{name}.box", y, y + down, height)
    taken = set(keys.fields)
    for title, table in keys.tables.items():
        yield from span(f"tables.{title}.y", *table.y, height, table.rows)
        for name, column in table.columns.items():
            key = f"tables.{title}.columns.{name}"
            yield from span(f"{key}.x", *column.x, width, column.cells or 1)
            if name in taken:
                yield key, "another field or column has this name, and results are keyed by it"
            taken.add(name)
        yield from _unknown_operands(f"tables.{title}.checks", table.checks, keys, table.columns)
    yield from _unknown_operands("checks", keys.checks, keys, ())
    for key, entry in _entries(keys):
        if entry.filler and not entry.cells:
            yield f"{key}.filler", "needs cells"
        if entry.range and entry.alphabet == "letters":
            yield f"{key}.range", "is for numbers; letters take a pattern or codes"


def _unknown_operands(
    key: str, checks: list[str], keys: LayoutKeys, columns: Collection[str]
) -> Iterator[tuple[str, str]]:
    """`columns` are those of the checks' own table. A sum may be of any table's column."""
    known = {
        None: ({*columns, *keys.fields}, "no column or field" if columns else "no single field"),
        "previous": ({*columns}, "no column of this table"),
        "sum": ({name for table in keys.tables.values() for name in table.columns}, "no column"),
    }
    for text in checks:
        for name, function in sorted(parse_check(text).operands, key=str):
            if name not in known[function][0]:
                yield key, f"{name!r} in {text!r} is {known[function][1]}"


def _expected(keys: ExpectedKeys) -> Expected:
    codes = None if keys.codes is None else frozenset(map(plain_code, keys.codes))
    return Expected(keys.pattern, keys.range, codes, keys.cells, keys.filler, keys.alphabet)


def _table(keys: TableKeys) -> Table:
    columns = {name: Column(column.x, _expected(column)) for name, column in keys.columns.items()}
    return Table(keys.rows, keys.y, columns, tuple(map(parse_check, keys.checks)))
