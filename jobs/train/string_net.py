"""The string network as torch trains it, on strips of fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import safetensors.torch
import torch
from pydantic import BaseModel
from torch import Tensor, nn

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.fields import FRAMES_IN_HEIGHT
from tallyhand.pipeline.files import locate, write_whole
from tallyhand.pipeline.readers.network import SETTINGS_FILE, WEIGHTS_FILE
from tallyhand.pipeline.weights import Model, Shape


@dataclass(frozen=True)
class Strip:
    """Views side by side, a frame apart.

    The network empties the gutters after every layer, so each view is read exactly as if it were
    alone, and a batch of mixed widths needs no padding.
    """

    pixels: Tensor
    """(1, 2, height, width)"""
    inside: Tensor
    """(1, 1, 1, frames): 1 within a view, 0 in a gutter."""
    spans: list[tuple[int, int]]
    """Each view's first frame, and the one after its last."""


def make_strip(views: Sequence[Gray], frames: int) -> Strip:
    """Of views of one height, which must fit into so many frames."""
    frame = len(views[0]) // FRAMES_IN_HEIGHT
    pixels = np.zeros((1, len(views[0]), frames * frame, 2), np.float32)
    inside = torch.zeros(1, 1, 1, frames)
    spans, start = [], 0
    for view in views:
        stop = start + _frames_of(view)
        pixels[0, :, start * frame : stop * frame] = view
        inside[..., start:stop] = 1
        spans.append((start, stop))
        start = stop + 1
    return Strip(torch.from_numpy(pixels).div_(255).permute(0, 3, 1, 2), inside, spans)


def fill_strips(views: Sequence[Gray], frames: int) -> list[slice]:
    """Runs of views, in order, that each fit a strip of so many frames."""
    starts, used = [], frames
    for index, view in enumerate(views):
        if used + _frames_of(view) > frames:
            starts.append(index)
            used = 0
        used += _frames_of(view) + 1
    return [slice(start, stop) for start, stop in pairwise([*starts, len(views)])]


def _frames_of(view: Gray) -> int:
    return view.shape[1] * FRAMES_IN_HEIGHT // len(view)


def convolution(shape: Shape) -> nn.Conv2d:
    """With no bias, since a normalisation follows."""
    return nn.Conv2d(*shape[:5], bias=False)


class _Layer(nn.Module):
    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.conv, self.residual = convolution(shape), shape.residual
        self.norm = nn.BatchNorm2d(shape.outputs, momentum=0.05)

    def forward(self, features: Tensor, inside: Tensor) -> Tensor:
        out = self.norm(self.conv(features))
        if self.residual:
            out += features
        return out.mul_(inside.repeat_interleave(out.shape[3] // inside.shape[3], 3)).relu_()


class StringNet(nn.Module):
    """With random weights."""

    def __init__(self, shapes: Sequence[Shape], labels: int) -> None:
        super().__init__()
        self.layers = nn.ModuleList(map(_Layer, shapes))
        self.head = nn.Conv2d(shapes[-1].outputs, labels, 1)

    def forward(self, strip: Strip) -> Tensor:
        """Log probabilities, (frames, labels)."""
        features = strip.pixels.contiguous()  # on a CPU, channels last trains more slowly
        for layer in self.layers:
            features = layer(features, strip.inside)
        return self.head(features)[0, :, 0].T.log_softmax(1)


def load_net(model: Model, shapes: Sequence[Shape]) -> StringNet:
    """With the model's weights, to be trained further."""
    weights = safetensors.torch.load(model.files[WEIGHTS_FILE])
    net = StringNet(shapes, len(weights["head.bias"]))
    net.load_state_dict(weights)
    return net


def network_files(net: StringNet, settings: BaseModel) -> dict[str, bytes]:
    """The files of a network's folder, by name."""
    weights = {name: value.contiguous() for name, value in net.state_dict().items()}
    described = settings.model_dump_json(indent=2).encode() + b"\n"
    return {WEIGHTS_FILE: safetensors.torch.save(weights), SETTINGS_FILE: described}


def save_net(net: StringNet, settings: BaseModel, out: str | Path) -> Path:
    """Write those files, and return the folder."""
    for name, data in network_files(net, settings).items():
        write_whole(*locate(Path(out) / name), data)
    return Path(out)
