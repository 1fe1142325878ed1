"""The five papers' readers, each a cutter, a classifier and a search. They share one model."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .assembly import (
        PLAIN_CUTTERS,
        analyser,
        build_reader,
        cutter,
        digit_classifier,
        fitted_analyser,
        piece_classifier,
        weights_of,
    )
    from .digits import DigitReader, digit_evidence
    from .files import (
        FORMAT,
        FORMAT_VERSION,
        SETTINGS_FILE,
        WEIGHTS_FILE,
        load_model,
        trust_as_array,
    )
    from .segmenting import build_segmenter
    from .strings import (
        BLANK,
        NO_NUMBER,
        OTHER_NUMBER,
        OUTCOMES,
        RIGHT,
        StringReader,
        evidence,
        evidence_width,
    )
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
