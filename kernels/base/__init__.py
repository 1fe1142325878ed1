"""What every kernel is made of: the array types, the numba decorator, and the front doors."""

from typing import TYPE_CHECKING

from .door import front_door

if TYPE_CHECKING:
    from .arrays import Floats, Gray, Ints, Mask
    from .compiling import cache_folder, jit
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
