"""The default reader: the network, second opinions on doubtful fields, and their weighing."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .features import FEATURES, evidence
    from .files import (
        FORMAT_VERSION,
        SETTINGS_FILE,
        Settings,
        Voice,
        load_members,
        load_model,
        member,
        member_names,
        settings_of,
    )
    from .opinions import Opinions
    from .reader import CombinedReader, build_panel, build_reader
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
