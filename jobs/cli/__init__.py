"""The `tallyhand` command, one module a sub-command."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .app import main
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
