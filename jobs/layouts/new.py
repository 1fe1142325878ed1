"""`tallyhand layout new`: a first layout, from the rules of one scan."""

import os
from pathlib import Path

import tomlkit

from tallyhand.pipeline.base import DecodeError, InputError
from tallyhand.pipeline.files import drafted
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.layout import Layout, find_layout, parse_layout
from tallyhand.pipeline.placement import survey

from .document import merge


def new_layout(scan: Path, out: Path) -> Layout:
    """Write a layout of a scan's rules, or a copy of the ready layout of that name."""
    if out.exists():
        raise InputError(f"{out}: exists already; edit it, or name another file")
    ready = find_layout(scan)
    text = ready.read_text(encoding="utf-8") if ready != scan else _described(scan, out)
    out.parent.mkdir(parents=True, exist_ok=True)
    layout = parse_layout(text, out)
    with drafted(out) as draft:
        draft.write_text(text, encoding="utf-8")
    return layout


def _described(scan: Path, out: Path) -> str:
    try:
        page = decode_image(scan.read_bytes())
    except (OSError, DecodeError) as error:
        raise InputError(f"{scan}: {getattr(error, 'strerror', None) or error}") from error
    found = survey(page)
    tables, fields, count = {}, {}, 0
    for number, table in enumerate(found.tables, 1):
        spans = enumerate(table.columns, count + 1)
        columns = {f"column_{n}": {"x": [*span]} for n, span in spans}
        tables[f"table_{number}"] = {"rows": table.rows, "y": [*table.y], "columns": columns}
        count += len(columns)
    for number, (box, cells) in enumerate(found.boxes, 1):
        fields[f"box_{number}"] = {"box": [*box]} | ({"cells": cells} if cells > 1 else {})
    document = tomlkit.document()
    document.add(tomlkit.comment("Positions are pixels of the reference, from rule to rule."))
    if not tables and not fields:
        document.add(tomlkit.comment("No rules were found: move box_1 onto a field."))
        height, width = page.shape
        fields["box_1"] = {"box": [width // 3, height // 3, width // 3, max(8, height // 12)]}
    reference = Path(os.path.relpath(scan.absolute(), out.absolute().parent.resolve())).as_posix()
    content = {"name": out.stem, "reference": reference, "fields": fields, "tables": tables}
    merge(document, {key: value for key, value in content.items() if value})
    return tomlkit.dumps(document)
