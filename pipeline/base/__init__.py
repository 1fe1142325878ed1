"""What all steps share: the errors that users see, the records that steps hand on, and the
value of a written number."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .errors import DecodeError, InputError, check_version, is_masked, without_secrets
    from .numbers import characters_of, digits_of, float_of, tidy, value_of
    from .plurals import counted
    from .reading import WORTH_A_LOOK, Reader, Reading, unwritten
    from .records import (
        DITTO,
        TICK,
        Candidate,
        FieldResult,
        FieldStatus,
        PageResult,
        PageStatus,
        Segment,
    )
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
