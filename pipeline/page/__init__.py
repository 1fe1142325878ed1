"""One page from end to end: the recipe that decides its reading, the reader that follows it,
and a picture of the result."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .compiling import compile_kernels
    from .overlay import draw_overlay
    from .placing import CutPage, Placer
    from .reader import PageReader
    from .recipe import WORDS, Recipe, load_recipe
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
