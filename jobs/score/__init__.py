"""`tallyhand score`: a result folder against the truth."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .measures import score_results
    from .truth import MARK, UNSCORED, load_truth
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
