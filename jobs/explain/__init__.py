"""Drawing how a reader reads one field."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .drawing import explain_field
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
