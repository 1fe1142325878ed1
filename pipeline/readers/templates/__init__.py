"""The reader that matches one digit against evolved templates."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .files import ADAPTED_STORE, load_model, parse_files
    from .reader import TemplateReader, build_reader, read_marks
    from .store import FORMAT, VERSION, open_store, store_errors
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
