"""Measurements of a string or of one digit, for the small classifiers."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .contours import direction_elements, projections
    from .fuzzy_segments import FEATURES, TERMS, best_equalities, linguistic_terms
    from .length import length_features, membership_grades
    from .primitives import KINDS, Strokes, Thresholds, find_strokes, tree_questions
    from .signature import word_signature
    from .structure import SEGMENT_TYPES, SEGMENTS, digit_graph, structural_features
    from .zones import centre_mask, directional_features, intensity_features
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
