"""Taking a line of writing apart: a file for each paper's cutter, and one search for the best
path through the pieces that any of them makes."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .analysis import Analyser, Analysis, by_text, log_scores, score_likely
    from .contour import ContourAnalyser, ContourCutter
    from .counter import COLUMNS_A_FRAME, COUNTER_LAYERS, GUTTER, Counter, counter_view
    from .gaps import GapCutter
    from .junction import JunctionCutter, describe
    from .length import LENGTHS, LengthEstimator, line_features
    from .pieces import (
        CHARACTERS,
        LETTERS,
        NOT_ONE,
        STRAY,
        SYMBOLS,
        Classifier,
        Cutter,
        Pieces,
        digit_scores,
        specks,
    )
    from .ranking import ByMean, ByProduct
    from .segmenter import Segmenter
    from .shapes import ShapeAnalyser
    from .skeleton import MOST_CUTS, SkeletonCutter, find_paths
    from .split_merge import PublishedSplitMerge, SegmentCutter, SplitMergeAnalyser
    from .union import UnionCutter
    from .window import WindowCutter
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
