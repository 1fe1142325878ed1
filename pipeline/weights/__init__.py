"""A model's learnt numbers: loading and checking its files, how far to trust it, and running
its networks in integers or on a GPU."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .arrays import Perceptron, Weights, below, named
    from .convolutions import Convolutions, Layer, Shape
    from .device import on_device, providers_of, visible_gpus
    from .model import SHIPPED_MODELS, Model, parse_json, read_model_files
    from .trust import ERRORS, UNCALIBRATED, Trust
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
