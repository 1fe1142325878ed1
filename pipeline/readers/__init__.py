"""Readers by name. Each takes a batch of field images and gives ranked readings, and only
assembles what `fields`, `segment` and `classify` offer."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .recogniser import Lexicon, WordReader, word_model
    from .registry import (
        DEFAULT_READER,
        DIGIT_READERS,
        LETTER_READERS,
        PAPER_READERS,
        READER_NAMES,
        build_reader,
        check_alphabet,
        load_model,
    )
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
