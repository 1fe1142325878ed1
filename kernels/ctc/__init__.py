"""Decoding the frames of a CTC network into ranked sequences of labels."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .beam_search import best_sequences, steered_sequences
    from .word_list import best_words, make_trie, sequence_chances
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
