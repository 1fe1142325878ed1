"""What the two local pages share: the guarded server, and their static files."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .server import Server, jpeg, new_app, picture
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
