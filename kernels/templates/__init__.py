"""B-spline digit templates and their matching (Lu, section 4.2)."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .extract import extract_templates
    from .features import WIDTH, digit_features, template_features
    from .foreground import find_mark, is_light_on_dark
    from .margin import RIVAL_WEIGHT, margin_gradient, margin_values
    from .masked import MaskedTemplates
    from .match import BLOCK, class_scores, similarities
    from .normalize import digit_map, distance_map, normalize_size, thicken
    from .offspring import breed
    from .outlines import OUTLINE_WIDTH, could_be_digit, outline
    from .select import fast_selection, set_fitness, swap_selection
    from .spline import POINTS, surfaces
    from .styles import order_by_style
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
