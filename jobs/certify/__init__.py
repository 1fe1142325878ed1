"""`tallyhand certify`: a proven bound on the error among an archive's accepted fields."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .answers import open_questions
    from .bounds import LEVELS, Plan, least_sample, levels_of, make_plan, steps_passed
    from .certifying import certify_results
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
