"""The recogniser's network: the small one's design, wider, longer, and on finer pixels."""

import safetensors.torch

from tallyhand.pipeline.readers.network import SETTINGS_FILE, WEIGHTS_FILE, StringNet
from tallyhand.pipeline.weights import Model

from .alphabet import LABEL_COUNT
from .files import Settings, parse_settings
from .window import RECOGNISER_HEIGHT


def new_net(settings: Settings) -> StringNet:
    """With random weights."""
    return StringNet(settings.channels, RECOGNISER_HEIGHT, LABEL_COUNT, settings.line_layers)


def load_net(model: Model) -> StringNet:
    """With the model's weights, fit to be trained further."""
    net = new_net(parse_settings(model.files[SETTINGS_FILE]))
    net.load_state_dict(safetensors.torch.load(model.files[WEIGHTS_FILE]))
    return net
