"""Every form in an image: a book's two pages, or two frames of a film."""

from collections.abc import Iterator, Sequence

import numpy as np

from tallyhand.kernels.base import Floats, Gray

from .form import Form, Placement, Window, place

# In sizes of the first form's print, chosen on drawn spreads and on census sheets side by side.
_ROOM_FOR_ANOTHER = 0.6
_OVERLAP = 0.05
_NEARLY_WHOLE = 0.8  # of what shows of the most complete form
_MOST_FORMS = 16


def place_all(page: Gray, forms: Sequence[Form]) -> list[Placement]:
    """In reading order. A part of a neighbouring sheet at the edge is no form."""
    found: list[Placement] = []
    windows: list[Window | None] = [None]
    while windows and len(found) < _MOST_FORMS:
        window = windows.pop(0)
        placement = place(page, forms, window)
        if placement and not any(_is_same(placement, other) for other in found):
            found.append(placement)
            windows += _beside(placement, window or Window(0, 0, *page.shape[::-1]))
    if len(found) < 2:
        return found
    found[0] = _alone(page, forms, found[0])
    shown = [_share_shown(placement.outline, page) for placement in found]
    whole = [
        p for p, share in zip(found, shown, strict=True) if share >= _NEARLY_WHOLE * max(shown)
    ]
    return _in_reading_order(whole)


def _beside(placement: Placement, window: Window) -> Iterator[Window]:
    """What is left of the window on each side of a form, where another would fit."""
    low, high = placement.outline.min(axis=0), placement.outline.max(axis=0)
    size = high - low
    (left, top), (right, bottom) = low + _OVERLAP * size, high - _OVERLAP * size
    for rest in (
        window._replace(right=round(left)),
        window._replace(left=round(right)),
        window._replace(bottom=round(top)),
        window._replace(top=round(bottom)),
    ):
        room = np.array([rest.right - rest.left, rest.bottom - rest.top])
        if (room >= _ROOM_FOR_ANOTHER * size).all():
            yield rest


def _alone(page: Gray, forms: Sequence[Form], placement: Placement) -> Placement:
    """A form that was found among its twins is placed better without them."""
    if placement.sure_share == 1:
        return placement
    low, high = placement.outline.min(axis=0), placement.outline.max(axis=0)
    room = 2 * _OVERLAP * (high - low)
    corners = np.clip([low - room, high + room], 0, page.shape[::-1]).round().astype(int)
    again = place(page, forms, Window(*corners.ravel().tolist()))
    return again if again and again.sure_share > placement.sure_share else placement


def _is_same(one: Placement, other: Placement) -> bool:
    apart = abs(one.outline.mean(axis=0) - other.outline.mean(axis=0))
    return bool((apart < np.ptp(other.outline, axis=0) / 2).all())


def _share_shown(outline: Floats, page: Gray) -> float:
    shown = np.ptp(outline.clip(0, page.shape[::-1]), axis=0)
    return float(np.prod(shown / np.ptp(outline, axis=0)))


def _in_reading_order(found: list[Placement]) -> list[Placement]:
    """Left to right and then down, as the forms themselves lie: the scan may be upside down."""
    origin, right, _, below = found[0].outline
    axes = np.column_stack([right - origin, below - origin])
    places = [np.linalg.solve(axes, p.outline.mean(axis=0) - origin) - 0.5 for p in found]
    order = sorted(range(len(found)), key=lambda i: (round(places[i][1]), places[i][0]))
    return [found[i] for i in order]
