"""Drawn handwriting, paper and damage, for training and for the demo."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .ageing import damage, noise
    from .cells import in_cell
    from .composing import DigitBank, crop_close
    from .cramping import cramped_number
    from .distort import enlarged
    from .entries import EntryWriter
    from .fields import FieldSynthesiser
    from .figures import travelled_hand
    from .fonts import find_fonts, typeset
    from .marks import dash, ditto, number_on_line, spoilt_number, tick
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
    from .script import LINE_HEIGHT, cursive, on_the_line, side_by_side
    from .striking import struck_through
    from .texts import pick, random_digits
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
