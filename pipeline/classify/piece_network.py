"""The modern classifier: a small network that sees a piece among its neighbours."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.cuts import SIDE
from tallyhand.pipeline.segment import NOT_ONE, Pieces
from tallyhand.pipeline.weights import Unit, Weights, beside, in_int8

# Outputs, kernel, stride and padding.
_LAYERS = (
    *((16, 4, 2, 1), (24, 3, 1, 1), (48, 3, 2, 1), (48, 3, 1, 1)),
    *((80, 3, 2, 1), (80, 3, 1, 1), (160, SIDE // 8, 1, 0)),
)
# One size for every batch: torch then takes one code path, whatever else is being read.
_BATCH = 32


class PieceNet(nn.Module):
    def __init__(self, labels: int) -> None:
        super().__init__()
        inputs = (2, *(layer[0] for layer in _LAYERS))
        self.convs = nn.ModuleList(
            nn.Conv2d(count, *layer, bias=False)
            for count, layer in zip(inputs, _LAYERS, strict=False)
        )
        self.norms = nn.ModuleList(nn.BatchNorm2d(count, momentum=0.05) for count in inputs[1:])
        self.head = nn.Conv2d(inputs[-1], labels, 1)

    def forward(self, views: Gray) -> Tensor:
        """Logits (n, labels) of views (n, SIDE, SIDE, 2)."""
        features = beside(self, torch.as_tensor(views)).permute(0, 3, 1, 2) / 255
        # On a CPU, channels last is the faster order for reading and the slower for training.
        features = features.contiguous() if self.training else features
        for conv, norm in zip(self.convs, self.norms, strict=True):
            out = norm(conv(features))
            features = (out + features if out.shape == features.shape else out).relu_()
        return self.head(features).flatten(1)


class PieceClassifier:
    def __init__(self, weights: Weights) -> None:
        net = PieceNet(len(weights["head.bias"])).eval()
        net.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        layers: list = [*zip(net.convs, net.norms, strict=True)]
        units = [Unit(conv, norm, conv.in_channels == conv.out_channels) for conv, norm in layers]
        self._int8 = in_int8(units, net.head)
        for i in range(len(_LAYERS)):
            net.convs[i] = fuse_conv_bn_eval(net.convs[i], net.norms[i])  # type: ignore[arg-type, type-var]
            net.norms[i] = nn.Identity()
        self._net = net.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        counts = [len(pieces.spans) for pieces in batch]
        filler = np.zeros((-sum(counts) % _BATCH, SIDE, SIDE, 2), np.uint8)
        views = np.concatenate([*(pieces.views() for pieces in batch), filler])
        scores = np.empty((len(views), self._net.head.out_channels))
        with torch.inference_mode():
            for start in range(0, len(views), _BATCH):
                rows = slice(start, start + _BATCH)
                scores[rows] = self._logits(views[rows]).softmax(1).cpu().numpy()
        scores[:, NOT_ONE] = 0
        scores = scores[:, :NOT_ONE] if scores.shape[1] == NOT_ONE + 1 else scores
        return [*np.split(scores, np.cumsum(counts, dtype=int))[:-1]]

    def _logits(self, views: Gray) -> Tensor:
        if self._int8 is None:
            return self._net(views)
        features = torch.from_numpy(views).permute(0, 3, 1, 2)
        for layer in self._int8.layers:
            features = layer(features)
        return self._int8.logits(features.flatten(1))
