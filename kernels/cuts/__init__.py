"""Cutting a line of writing into pieces, and choosing among the pieces."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .background_paths import cutting_paths
    from .blots import blot_borders, cut_blots
    from .borders import border_between, border_of, ink_before, ink_left_of, pieces_between
    from .contour import DENSE, SPARSE, Cut, Density, cutting_lines, find_blots, stroke_width
    from .fuzzy_rules import FuzzyRules
    from .groups import mean_transitions, partial_images
    from .lattice import Path, align, best_paths, worth_scoring
    from .links import segment_runs, shape_links
    from .lu_borders import background_borders, window_borders
    from .properties import PROPERTY_COUNT, distinct_cuts, path_properties
    from .strokes import (
        ABRUPT_TURN,
        SHORTEST_SEGMENT,
        grow_segments,
        line_strokes,
        singular_segments,
    )
    from .views import SIDE, piece_views, view_frames
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
