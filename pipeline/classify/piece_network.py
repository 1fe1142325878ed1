"""The modern classifier: a small network that sees a piece among its neighbours."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.cuts import SIDE
from tallyhand.pipeline.segment import NOT_ONE, Pieces
from tallyhand.pipeline.weights import Unit, Weights, beside, in_int8


class _Layer(NamedTuple):
    outputs: int
    kernel: int = 3
    stride: int = 1
    padding: int = 1


_LAYERS = (
    _Layer(16, kernel=4, stride=2),
    _Layer(24),
    _Layer(48, stride=2),
    _Layer(48),
    _Layer(80, stride=2),
    _Layer(80),
    _Layer(160, kernel=SIDE // 8, padding=0),
)
# One size for every batch: torch then takes one code path, whatever else is being read.
_BATCH = 32


class PieceNet(nn.Module):
    """The piece network as it is trained."""

    def __init__(self, labels: int) -> None:
        super().__init__()
        inputs = (2, *(layer.outputs for layer in _LAYERS))
        self.convs = nn.ModuleList(
            nn.Conv2d(count, *layer, bias=False)
            for count, layer in zip(inputs, _LAYERS, strict=False)
        )
        self.norms = nn.ModuleList(nn.BatchNorm2d(count, momentum=0.05) for count in inputs[1:])
        self.head = nn.Conv2d(inputs[-1], labels, 1)

    @property
    def units(self) -> list[Unit]:
        """A layer whose output has the shape of its input adds the two."""
        layers: list = [*zip(self.convs, self.norms, strict=True)]
        return [Unit(conv, norm, conv.in_channels == conv.out_channels) for conv, norm in layers]

    def fused(self) -> Self:
        """With each normalisation folded into its convolution, for reading in floats."""
        for i, (conv, norm, _) in enumerate(self.units):
            self.convs[i], self.norms[i] = fuse_conv_bn_eval(conv, norm), nn.Identity()
        return self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, views: Gray) -> Tensor:
        """Logits (n, labels) of views (n, SIDE, SIDE, 2)."""
        features = beside(self, torch.as_tensor(views)).permute(0, 3, 1, 2) / 255
        # On a CPU, channels last is the faster order for reading and the slower for training.
        features = features.contiguous() if self.training else features
        for conv, norm, residual in self.units:
            out = norm(conv(features))
            features = (out + features if residual else out).relu_()
        return self.head(features).flatten(1)


class PieceClassifier:
    """The piece network as it reads: in integers where the processor allows."""

    def __init__(self, weights: Weights) -> None:
        net = PieceNet(len(weights["head.bias"])).eval()
        net.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        self._labels = net.head.out_channels
        self._net = in_int8(net.units, net.head) or net.fused()

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        """As `Classifier.score`. All the lines' pieces go through the network together."""
        counts = [len(pieces.spans) for pieces in batch]
        filler = np.zeros((-sum(counts) % _BATCH, SIDE, SIDE, 2), np.uint8)
        views = np.concatenate([*(pieces.views() for pieces in batch), filler])
        scores = np.empty((len(views), self._labels))
        with torch.inference_mode():
            for start in range(0, len(views), _BATCH):
                rows = slice(start, start + _BATCH)
                scores[rows] = self._logits(views[rows]).softmax(1).cpu().numpy()
        scores[:, NOT_ONE] = 0
        scores = scores[:, :NOT_ONE] if scores.shape[1] == NOT_ONE + 1 else scores
        return [*np.split(scores, np.cumsum(counts, dtype=int))[:-1]]

    def _logits(self, views: Gray) -> Tensor:
        if isinstance(self._net, PieceNet):
            return self._net(views)
        features = torch.from_numpy(views).permute(0, 3, 1, 2)
        for layer in self._net.layers:
            features = layer(features)
        return self._net.logits(features.flatten(1))
