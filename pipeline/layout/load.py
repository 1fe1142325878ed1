"""From a TOML file to a checked layout. An error names the file, the key and the cause."""

import hashlib
import io
import json
import zipfile
import zlib
from functools import cache
from pathlib import Path

from pydantic import ValidationError

from tallyhand.pipeline.base import InputError, check_version
from tallyhand.pipeline.files import parse_toml, read_text
from tallyhand.pipeline.images import decode_image

from .checks import parse_check
from .codes import plain_code, read_codes
from .faults import faults_of_checks, faults_of_keys
from .ready import Print, find_layout, parse_print, print_bytes, ready_names
from .records import Column, Expected, Field, Layout, Table
from .schema import FORMAT_VERSION, ExpectedKeys, LayoutKeys, TableKeys, checked_words
from .vocabulary import Vocabulary
from .word_lists import VOCABULARIES, read_word_list, vocabulary_names

_MAX_BYTES = 5_000_000
_KEYS, _SCAN, _PRINT = "layout.json", "reference", "print.safetensors"  # in a packed layout
_CAUSES = {
    "missing": "is missing",
    "extra_forbidden": "is not a key that belongs here",
    "model_type": "must be a table of keys, such as { box = [10, 20, 160, 60] }",
}


def load_layout(path: str | Path) -> Layout:
    """The layout in a TOML file, or a ready one by its name, such as `us-1900`.

    Raises `InputError`, which names the file, the key and the cause.
    """
    path = find_layout(path)
    if not path.suffix and not path.exists():
        raise InputError(f"{path}: no such file, and none of the ready {', '.join(ready_names())}")
    return parse_layout(read_text(path, _MAX_BYTES), path)


def parse_layout(text: str, path: Path) -> Layout:
    """As if the file at `path` held `text`."""
    keys = _validated(parse_toml(text, path), path)
    keys.name = keys.name or path.stem
    for key, entry in keys.entries():
        try:
            if isinstance(entry.codes, str):
                entry.codes = read_codes(_beside(path, entry.codes), entry.alphabet == "letters")
            if isinstance(entry.words, str):
                entry.words = _listed_words(path, entry.words)
        except ValueError as error:
            listed = "codes" if isinstance(entry.codes, str) else "words"
            raise InputError(f"{path}: {key}.{listed}: {error}") from error
    return _assembled(keys, *_read_reference(path, keys.reference), path)


def pack_layout(layout: Layout) -> bytes:
    """A ZIP of the layout with its reference and lists, which needs no other file."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as bundle:
        for name, data in layout.origin.items():
            bundle.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def unpack_layout(data: bytes, where: object = "a packed layout") -> Layout:
    """What `pack_layout` was given, with all its fields and the same id."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as bundle:
            kind = _PRINT if _PRINT in bundle.namelist() else _SCAN
            content, encoded = json.loads(bundle.read(_KEYS)), bundle.read(kind)
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError) as error:
        raise InputError(f"{where}: damaged, or not a packed layout") from error
    return _assembled(_validated(content | {"reference": kind}, where), kind, encoded, where)


def _assembled(keys: LayoutKeys, kind: str, encoded: bytes, where: object) -> Layout:
    reference: bytes | Print = encoded
    try:
        if kind == _PRINT:
            reference = parse_print(encoded)
            width, height = reference.arrays["size"].tolist()
        else:
            height, width = decode_image(encoded).shape
    except ValueError as error:
        raise InputError(f"{where}: reference: {keys.reference}: {error}") from error
    for key, cause in faults_of_keys(keys, width, height):
        raise InputError(f"{where}: {key}: {cause}")
    content = keys.model_dump_json(exclude={"reference"}, exclude_defaults=True).encode()
    layout = Layout(
        name=str(keys.name),
        id=hashlib.sha256(content + encoded).hexdigest()[:12],
        reference=reference,
        fields={name: Field(field.box, _expected(field)) for name, field in keys.fields.items()},
        tables={name: _table(table) for name, table in keys.tables.items()},
        checks=tuple(map(parse_check, keys.checks)),
        origin={_KEYS: content, kind: encoded},
    )
    for key, cause in faults_of_checks(layout):
        raise InputError(f"{where}: {key}: {cause}")
    return layout


def _validated(content: dict, path: object) -> LayoutKeys:
    version = content.get("format_version")
    if isinstance(version, int):
        check_version(f"{path}: format_version", version, FORMAT_VERSION)
    try:
        return LayoutKeys.model_validate(content)
    except ValidationError as error:
        lines = []
        for fault in error.errors()[:10]:
            key = ".".join(step for step in fault["loc"] if isinstance(step, str))
            cause = _CAUSES.get(fault["type"], fault["msg"].removeprefix("Value error, "))
            lines.append(f"{path}: {key}: {cause}")
        raise InputError("\n".join(lines)) from error


def _beside(layout: Path, name: str) -> Path:
    return layout.parent / name.replace("\\", "/")


def _listed_words(layout: Path, name: str) -> dict[str, list[str]]:
    """A file of that name comes before a shipped vocabulary."""
    file = _beside(layout, name)
    return checked_words(read_word_list(file)) if file.is_file() or file.suffix else _shipped(name)


@cache
def _shipped(name: str) -> dict[str, list[str]]:
    if name not in vocabulary_names():
        raise InputError(f"{name!r} is no file, and none of {', '.join(vocabulary_names())}")
    return read_word_list(VOCABULARIES / f"{name}.csv")


def _read_reference(path: Path, name: str) -> tuple[str, bytes]:
    file = _beside(path, name)
    if name in ready_names() and not file.is_file():
        return _PRINT, print_bytes(name)
    try:
        return _PRINT if file.suffix == ".safetensors" else _SCAN, file.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path}: reference: {file}: {cause}") from error


def _expected(keys: ExpectedKeys) -> Expected:
    return Expected(
        pattern=keys.pattern,
        range=keys.range,
        codes=None if keys.codes is None else frozenset(map(plain_code, keys.codes)),
        cells=keys.cells,
        filler=keys.filler,
        alphabet=keys.alphabet,
        kind=keys.holds,
        words=Vocabulary(keys.words) if isinstance(keys.words, dict) else None,
        ditto=keys.ditto,
        ticks=tuple(keys.ticks or ()),
    )


def _table(keys: TableKeys) -> Table:
    return Table(
        rows=keys.rows,
        y=keys.y,
        columns={name: Column(c.x, _expected(c)) for name, c in keys.columns.items()},
        checks=tuple(map(parse_check, keys.checks)),
        usually=tuple(map(parse_check, keys.usually)),
        heights=tuple(keys.heights) if keys.heights else None,
        first_line=keys.first_line,
    )
