"""Saying which character a piece or an isolated mark is: a file for each classifier."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .mahalanobis import Mahalanobis, element_features
    from .marks import DIGITS, mark_features, mark_outlines
    from .multi_module import ZONED, Features, MultiModule, combiner_inputs, module_outputs
    from .piece_network import PIECE_LAYERS, PieceClassifier
    from .primitives import PrimitiveTree
    from .prototypes import TOLERANT_RADIUS, Prototypes, prototype_features
    from .rule_base import RuleBase
    from .templates import EVIDENCE_WIDTH, Calibration, digit_evidence
    from .two_networks import TwoNetworks, network_features
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
