"""A whole sheet that was given with no layout, and would be read as one field."""

from functools import cache

import cv2
import numpy as np

from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import find_blobs, ink_map, level_lines
from tallyhand.pipeline.base import PageResult, PageStatus
from tallyhand.pipeline.images import levelled
from tallyhand.pipeline.layout import load_layout, ready_names
from tallyhand.pipeline.placement import Form, place, resized

_LEAST_SIDE = 300  # pixels; the smallest photographs of whole forms that could be read have more
_SEARCHED_SIDE = 1000
_CLEAR_INK = 60
_LEAST_MARK = 8  # pixels at that size; less is grain
# A field has a dozen marks and a few rules, and a form hundreds of marks or a column of rules.
_MOST_MARKS = 120
_MOST_RULES = 7


def without_a_layout(page: Gray) -> PageResult | None:
    """`no_match`, naming a ready layout that fits, for a sheet. None for what may be one field."""
    if min(page.shape) < _LEAST_SIDE or not _is_sheet(plain := levelled(page)):
        return None
    fitting = place(plain, _ready_forms(), closely=False)
    name = fitting and next(
        n for n, f in zip(ready_names(), _ready_forms(), strict=True) if f.layout is fitting.layout
    )
    advice = f"--layout {name} fits it" if name else "`tallyhand layout new` makes one"
    error = f"a whole sheet needs a layout; {advice}"
    return PageResult(PageStatus.NO_MATCH, error=error, width=page.shape[1], height=len(page))


def _is_sheet(page: Gray) -> bool:
    small = resized(page, min(1, _SEARCHED_SIDE / max(page.shape)))
    ink = ink_map(cv2.blur(small, (2, 2)), reach=15)
    sizes = find_blobs(ink > _CLEAR_INK)[1][1:, 4]
    ruled = level_lines(ink, small.shape[1] // 8) ** 2 > _CLEAR_INK / 2 / 255
    rules = cv2.connectedComponents(ruled.view(np.uint8))[0] - 1
    return bool((sizes >= _LEAST_MARK).sum() > _MOST_MARKS or rules > _MOST_RULES)


@cache
def _ready_forms() -> list[Form]:
    """One column of each is enough to know the form by."""
    layouts = map(load_layout, ready_names())
    return [Form(layout.only({"age"})) for layout in layouts]
