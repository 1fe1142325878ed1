"""The TOML description of a form."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .checks import Check, Number, Operand
    from .codes import plain_code
    from .load import load_layout, pack_layout, parse_layout, unpack_layout
    from .ready import FORMS, Print, find_layout, ready_names
    from .records import Column, Expected, Field, Layout, Table
    from .vocabulary import Vocabulary, plain_word
    from .word_lists import VOCABULARIES, read_word_list, vocabulary_names
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
