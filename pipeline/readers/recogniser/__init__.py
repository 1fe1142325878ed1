"""The large recogniser, which reads digits and letters."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .alphabet import DITTO, LABEL_COUNT, STRUCK, TICK, encode, number_text, plain, word_text
    from .evidence import (
        FREE_FEATURES,
        LISTED_FEATURES,
        WordEvidence,
        free_evidence,
        listed_evidence,
    )
    from .files import (
        MEMBER,
        WORD_READER,
        Settings,
        load_model,
        parse_settings,
        scanner_of,
        word_model,
    )
    from .lexicon import Lexicon, key_of
    from .numbers import NumberOpinion, NumberRecogniser, with_signs_as_marks
    from .window import RECOGNISER_HEIGHT, WORD_STRETCH, word_window
    from .words import WordReader, build_reader, in_order, word_reading
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
