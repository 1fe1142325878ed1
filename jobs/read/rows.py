"""From the pipeline's records to the rows of the tables."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.archive import Item
from tallyhand.jobs.results import (
    PAGES,
    READINGS,
    SEGMENTS,
    Key,
    ResultFolder,
    file_keys,
    form_source,
    page_keys,
    read_part,
)
from tallyhand.pipeline.base import FieldResult, PageResult, digits_of
from tallyhand.pipeline.page import Recipe

_LEAST_ALTERNATIVE = 1e-4  # nobody chooses one that is less likely
_BOX = ("x", "y", "width", "height")


class DonePage(NamedTuple):
    """A page of a file, with the result of each form on it."""

    item: Item
    number: int
    forms: Sequence[PageResult]


def to_tables(
    pages: Sequence[DonePage], recipe: Recipe, run: str, folder: ResultFolder
) -> dict[str, pa.Table]:
    """A page that was read only for its segments keeps the rows that the `folder` has of it."""
    new = [page for page in pages if page.number not in page.item.earlier]
    settings = {"run": run, "recipe": recipe.id, "max_error": recipe.max_error}
    readings = [key | _field_row(field, recipe) | {"run": run} for key, field in _fields(new)]
    forms = [_page_row(p, form) | settings for p in new for form in range(1, len(p.forms) + 1)]
    tables = {
        "readings": pa.Table.from_pylist(readings, READINGS),
        "pages": pa.Table.from_pylist(forms, PAGES),
    }
    if not recipe.segments:
        return tables
    for earlier in _earlier_rows(pages, folder):
        tables = {name: pa.concat_tables([rows, earlier[name]]) for name, rows in tables.items()}
    stored = tables["readings"].select([*Key._fields, "text"]).to_pylist()
    texts = {Key.of(row): row["text"] for row in stored}
    segments = [
        row
        for key, field in _fields(pages)
        if texts.get(Key.of(key)) == field.text  # another kind of CPU may have read it otherwise
        for row in _segment_rows(key, field)
    ]
    return tables | {"segments": pa.Table.from_pylist(segments, SEGMENTS)}


def _fields(pages: Sequence[DonePage]) -> Iterator[tuple[dict, FieldResult]]:
    for page in pages:
        for form, result in enumerate(page.forms, 1):
            where = {"source": form_source(page.item.source, form), "page": page.number}
            yield from ((where | {"field": f.field, "row": f.row}, f) for f in result.fields)


def _earlier_rows(pages: Sequence[DonePage], folder: ResultFolder) -> Iterator[dict[str, pa.Table]]:
    for part in {page.item.earlier.get(page.number) for page in pages} - {None}:
        own = [page for page in pages if page.item.earlier.get(page.number) == part]
        wanted = pa.table({"source": [p.item.source for p in own], "page": [p.number for p in own]})
        forms, readings = (read_part(folder, table, str(part)) for table in ("pages", "readings"))
        forms = forms.filter(pc.is_in(file_keys(forms), page_keys(wanted).combine_chunks()))
        readings = readings.filter(pc.is_in(page_keys(readings), page_keys(forms).combine_chunks()))
        yield {"pages": forms, "readings": readings}


def _segment_rows(key: dict, field: FieldResult) -> Iterator[dict]:
    for index, segment in enumerate(field.segments, 1):
        yield key | {
            "index": index,
            "character": segment.character,
            "confidence": round(segment.confidence, 6),
            **dict(zip(_BOX, segment.box, strict=True)),
            "image": segment.image,
            "skeleton": segment.skeleton,
            "method": segment.method,
        }


def _field_row(field: FieldResult, recipe: Recipe) -> dict:
    model = recipe.model(field.alphabet)
    return {
        "text": field.text,
        "digits": digits_of(field.text),
        "value": field.value,
        "meaning": field.meaning,
        "confidence": round(field.confidence, 6),
        "status": field.status.value,
        "reason": field.reason,
        "alternatives": [
            {"text": other.text, "confidence": round(other.confidence, 6)}
            for other in field.alternatives
            if other.confidence >= _LEAST_ALTERNATIVE
        ],
        **dict(zip(_BOX, field.box, strict=True)),
        "reader": model.reader,
        "model": model.id,
    }


def _page_row(page: DonePage, form: int) -> dict:
    item, result = page.item, page.forms[form - 1]
    return {
        "source": form_source(item.source, form),
        "page": page.number,
        "status": result.status.value,
        "layout": result.layout,
        "error": result.error and result.error.encode(errors="backslashreplace").decode(),
        "width": result.width,
        "height": result.height,
        "seconds": round(result.seconds, 4),
        "source_pages": item.page_count or 1,
        "source_size": item.size,
        "source_stamp": item.stamp,
        "source_digest": item.digest,
        "turn": result.turn,
        "form": form,
    }
