"""`tallyhand score`: a result folder against the truth."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .judging import is_known, is_right
    from .matching import matcher, truth_for
    from .results import score_results
    from .truth import MARK, UNSCORED, VOID, Truth, load_truth
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
