"""All that decides a reading, apart from the scan."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tallyhand.pipeline._errors import InputError
from tallyhand.pipeline.layout._layout import Layout
from tallyhand.pipeline.layout._load import load_layout
from tallyhand.pipeline.placement._form import require_print
from tallyhand.pipeline.readers._base import Model
from tallyhand.pipeline.readers._registry import load_model


@dataclass(frozen=True)
class Recipe:
    id: str
    """Of the reader, the model and the layouts. `max_error` is kept apart: it needs no image."""
    model: Model
    model_id: str
    layouts: tuple[Layout, ...]
    max_error: float


def load_recipe(
    reader: str, model: str | Path | None, layouts: Sequence[str | Path], max_error: float
) -> Recipe:
    if not 0 <= max_error < 1:
        raise InputError(f"max-error is a share, from 0 to under 1 (0.01 is 1%), not {max_error}")
    loaded_model = load_model(reader, model)
    by_name: dict[str, Layout] = {}
    for path in layouts:
        layout = load_layout(path)
        require_print(layout, path)
        if by_name.setdefault(layout.name, layout).id != layout.id:
            raise InputError(f"{path}: name: another layout is also called {layout.name!r}")
    ordered = tuple(by_name[name] for name in sorted(by_name))
    parts = [reader, loaded_model.id, *(layout.id for layout in ordered)]
    digest = hashlib.sha256(" ".join(parts).encode()).hexdigest()[:12]
    return Recipe(digest, loaded_model, loaded_model.id, ordered, max_error)
