"""From the pipeline's records to the rows of the two tables."""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from tallyhand.jobs.archive import Item
from tallyhand.jobs.results import PAGES, READINGS
from tallyhand.pipeline.base import FieldResult, PageResult, digits_of
from tallyhand.pipeline.page import Recipe

_LEAST_ALTERNATIVE = 1e-4


class DonePage(NamedTuple):
    item: Item
    number: int
    result: PageResult


def to_tables(pages: Sequence[DonePage], recipe: Recipe, run: str) -> dict[str, pa.Table]:
    readings = [
        {"source": page.item.source, "page": page.number, **_field_row(field, recipe), "run": run}
        for page in pages
        for field in page.result.fields
    ]
    settings = {"run": run, "recipe": recipe.id, "max_error": recipe.max_error}
    return {
        "readings": pa.Table.from_pylist(readings, READINGS),
        "pages": pa.Table.from_pylist([_page_row(page) | settings for page in pages], PAGES),
    }


def _field_row(field: FieldResult, recipe: Recipe) -> dict:
    model = recipe.model(field.alphabet)
    return {
        "field": field.field,
        "row": field.row,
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
        **dict(zip(("x", "y", "width", "height"), field.box, strict=True)),
        "reader": model.reader,
        "model": model.id,
    }


def _page_row(page: DonePage) -> dict:
    item, result = page.item, page.result
    return {
        "source": item.source,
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
    }
