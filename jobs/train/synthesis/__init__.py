"""Drawn handwriting, paper and damage, for training and for the demo."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .ageing import damage, noise
    from .composing import DigitBank, crop_close
    from .distort import enlarged
    from .fields import FieldSynthesiser
    from .owned import (
        OwnedString,
        form_string,
        linked_string,
        non_digit,
        printed_string,
        touching_string,
    )
    from .paper import add_pattern, stamp
    from .pen import Hand
    from .texts import pick
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
