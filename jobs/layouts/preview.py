"""Reading the reference by a layout that is being edited."""

import itertools
import threading

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.layout import Layout
from tallyhand.pipeline.page import PageReader, load_recipe

from .check import shown_field

_MAX_ERROR = 0.01  # as `read` has it


class Previews:
    """One at a time. One that a newer has overtaken is dropped at its next step."""

    def __init__(self, scan: Gray) -> None:
        self._scan, self._lock = scan, threading.Lock()
        self._tickets, self._newest = itertools.count(), -1

    def read(self, layout: Layout) -> list[dict] | None:
        """The fields, or None where it was dropped."""
        ticket = self._newest = next(self._tickets)
        with self._lock:
            if ticket != self._newest:
                return None
            reader = PageReader(load_recipe(None, None, [layout], _MAX_ERROR))
            forms = reader.cut(self._scan)
            if ticket != self._newest:
                return None
            return [shown_field(field) for field in reader.read(forms[:1])[0].fields]
