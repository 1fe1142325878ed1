"""The papers' algorithms on plain arrays. `docs/python.md` describes every name offered here.

The packages below hold the steps that these are made of, and may change.
"""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .cutting import background_cuts as background_cuts
    from .cutting import contour_cuts as contour_cuts
    from .cutting import junction_segments as junction_segments
    from .cutting import split_merge_segments as split_merge_segments
    from .cutting import window_cuts as window_cuts
    from .matching import extract_templates as extract_templates
    from .matching import match_templates as match_templates
    from .thinning import background_skeleton as background_skeleton
    from .thinning import thin as thin
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
