"""`tallyhand read --learn`: an archive teaches the reader, with no labels."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .learning import Learning, learnt_recipe
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
