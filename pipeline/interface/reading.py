"""`read_fields` and `read_page`: the command's own steps, without Dask or a result folder."""

import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import FieldResult, FieldStatus, InputError, PageResult
from tallyhand.pipeline.layout import Layout
from tallyhand.pipeline.page import PageReader, Recipe, load_recipe
from tallyhand.pipeline.readers import DEFAULT_READER

from .pixels import AnyImage, gray_of, is_one_image
from .records import FieldReading, PageReading

_IMAGES_A_BATCH = 1024
_last: dict[tuple[str, float], PageReader] = {}


def read_fields(
    images: Iterable[AnyImage] | AnyImage,
    *,
    reader: str = DEFAULT_READER,
    model: str | Path | None = None,
    max_error: float = 0.01,
) -> list[FieldReading]:
    """Read the one number in each image, as `tallyhand read` does with no layout.

    An image is a NumPy array (grey, RGB or RGBA, of any usual dtype), a Pillow image, a path, or
    a file's bytes. The other arguments are the command's options. Raises `InputError` for an
    image, a reader or a model that cannot be used.
    """
    pages = _page_reader(load_recipe(_named(reader, model), model, (), max_error))
    given: Iterable = [images] if is_one_image(images) else images  # type: ignore[assignment]
    grays = (gray_of(image, f"images[{number}]") for number, image in enumerate(given))
    found: list[FieldReading] = []
    while batch := list(itertools.islice(grays, _IMAGES_A_BATCH)):
        results = pages.read([pages.cut(gray)[0] for gray in batch])
        found += (_record(_only_field(r), gray) for r, gray in zip(results, batch, strict=True))
    return found


def read_page(
    image: AnyImage,
    layout: Layout | str | Path | Sequence[Layout | str | Path],
    *,
    reader: str = DEFAULT_READER,
    model: str | Path | None = None,
    max_error: float = 0.01,
    fields: str | Sequence[str] = (),
) -> PageReading:
    """Read every field of a sheet, as `tallyhand read --layout` does.

    `layout` is what `load_layout` takes or gives, `"us"`, or a list of those to choose from. A
    sheet that matches none has the status `no_match`, and no fields.
    """
    layouts = [layout] if isinstance(layout, Layout | str | os.PathLike) else layout
    if not layouts:
        raise InputError("read_page needs a layout; read_fields takes single fields")
    recipe = load_recipe(_named(reader, model), model, layouts, max_error, fields=fields)
    pages, gray = _page_reader(recipe), gray_of(image, "the image")
    first, *others = (
        PageReading(form.status, form.layout, tuple(_record(f, gray) for f in form.fields), gray)
        for form in pages.read(pages.cut(gray))
    )
    return replace(first, other_forms=tuple(others))


def _named(reader: str, model: str | Path | None) -> str | None:
    """The default gives way to the reader that a model is for, as it does in the command."""
    return None if reader == DEFAULT_READER and model is not None else reader


def _page_reader(recipe: Recipe) -> PageReader:
    """Preparing a form takes longer than reading a sheet, and a loop gives the same each time."""
    if (reader := _last.get(key := (recipe.id, recipe.max_error))) is None:
        _last.clear()
        reader = _last[key] = PageReader(recipe)
    return reader


def _only_field(page: PageResult) -> FieldResult:
    whole = (0, 0, page.width or 0, page.height or 0)
    sheet = FieldResult("value", None, whole, "", 0.0, FieldStatus.UNREADABLE, (), page.error)
    return page.fields[0] if page.fields else sheet


def _record(result: FieldResult, page: Gray) -> FieldReading:
    x, y, width, height = result.box
    return FieldReading(
        text=result.text,
        confidence=result.confidence,
        status=result.status,
        alternatives=result.alternatives,
        value=result.value,
        meaning=result.meaning,
        reason=result.reason,
        field=result.field,
        row=result.row,
        box=result.box,
        image=page[max(y, 0) : max(y + height, 1), max(x, 0) : max(x + width, 1)],
    )
