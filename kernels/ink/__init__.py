"""From grey pixels to ink: cleaning it, finding its lines and printed rules, and drawing it."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .blobs import find_blobs
    from .cleaning import (
        FAINTEST_MARK,
        clear_of_rules,
        fading,
        find_rules,
        ink_gain,
        ink_map,
        is_empty_frame,
        long_runs,
        paint_out,
        remove_rules,
        rescaled,
        trim_black_margins,
    )
    from .lines import Box, find_lines
    from .noise import binarise, remove_noise
    from .pen import draw_stroke, smooth_curve, touching_offset
    from .ruling import (
        band_profiles,
        chain_of_rules,
        correlations,
        level_lines,
        smoothest_path,
        straighten,
        upright_lines,
    )
    from .slant import find_slant
    from .strikes import straight_lines
    from .strokes import Pieces, find_pieces, without_ruling
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
