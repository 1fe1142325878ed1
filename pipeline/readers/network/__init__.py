"""The whole-string convolutional reader."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .alphabet import LABEL_COUNT, NO_NUMBER, SYMBOLS, encode, texts_of, training_text
    from .belief import Belief, log_odds, mean, number_share, ranked, sense, shares, steered
    from .files import (
        SETTINGS_FILE,
        WEIGHTS_FILE,
        Channels,
        Settings,
        check_shapes,
        load_model,
        parse_settings,
        scanner_of,
    )
    from .reader import NetworkReader, build_reader, calibrated, reading_of
    from .scanner import Scanner, layer_shapes
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
