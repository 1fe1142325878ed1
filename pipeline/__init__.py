"""One page in, readings out. `docs/python.md` describes every name that is offered here."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .layout import load_layout as load_layout
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
