"""Teaching a copy of the small network an archive's own hands."""

import copy
import math
import time
from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor, nn

from tallyhand.jobs.train import (
    Batches,
    Corpus,
    FieldSet,
    Learner,
    Mix,
    StringNet,
    Strip,
    load_net,
    network_files,
)
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.fields import find_ink
from tallyhand.pipeline.readers import network
from tallyhand.pipeline.weights import Model

from .tasks import OutOfTime

_FIXED_LAYERS = 7  # those that see strokes; training them too takes over twice as long
_RATE = 0.0015  # twice that of `adapt`, since fewer layers learn
_BATCHES = 8  # the first two warm the rate up
# The drawn fields keep it from forgetting the digits that the sure fields seldom show.
_MIX = Mix(real=0.9, drawn=0.1, boxed=0)


class _UpperLayers(nn.Module):
    """The network, with only the layers that run along the line left to train."""

    def __init__(self, net: StringNet) -> None:
        super().__init__()
        self._fixed = [*copy.deepcopy(net).eval().requires_grad_(False).layers[:_FIXED_LAYERS]]
        self.layers, self.head = net.layers[_FIXED_LAYERS:], net.head

    def forward(self, strip: Strip) -> Tensor:
        features = strip.pixels
        for layer in self._fixed:
            features = layer(features, strip.inside)
        for layer in self.layers:
            features = layer(features, strip.inside)
        return self.head(features)[0, :, 0].T.log_softmax(1)


def taught(
    start: Model, fields: Sequence[tuple[Gray, str]], examples: int, deadline: float = math.inf
) -> Model:
    """The network model `start`, once it has seen so many varied views of the labelled fields."""
    settings = network.parse_settings(start.files[network.SETTINGS_FILE])
    net = load_net(start, settings.shapes)
    own = FieldSet("own", [find_ink(image) for image, _ in fields], [text for _, text in fields])
    batches = Batches(Corpus([own]), replace(_MIX, size=examples // _BATCHES), seed=0)
    learner = Learner(_UpperLayers(net), _RATE)
    with torch.enable_grad():
        for number in range(_BATCHES):
            if time.time() > deadline:
                raise OutOfTime
            learner.learn(batches[number], number, _BATCHES)
    settings.training = {"start_from": start.id, "fields": len(fields), "examples": examples}
    return Model("network", network_files(net, settings))
