"""The whole-string convolutional reader."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .alphabet import NO_NUMBER, SYMBOLS, encode, texts_of, training_text
    from .belief import Belief, log_odds, mean, number_share, ranked, sense, steered
    from .files import (
        SETTINGS_FILE,
        WEIGHTS_FILE,
        Channels,
        Settings,
        check_shapes,
        load_model,
        parse_settings,
    )
    from .net import StringNet, Strip, fill_strips, make_strip
    from .reader import NetworkReader, build_reader, calibrated, load_net, reading_of
    from .scanner import Scanner
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
