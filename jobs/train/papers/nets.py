"""The piece network and the counting network, as torch trains them."""

import torch
from torch import Tensor, nn

from tallyhand.jobs.train import convolution
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.classify import PIECE_LAYERS
from tallyhand.pipeline.segment import COUNTER_LAYERS


class PieceNet(nn.Module):
    """Says which character a piece is."""

    def __init__(self, labels: int) -> None:
        super().__init__()
        self.convs = nn.ModuleList(map(convolution, PIECE_LAYERS))
        self.norms = nn.ModuleList(nn.BatchNorm2d(s.outputs, momentum=0.05) for s in PIECE_LAYERS)
        self.head = nn.Conv2d(PIECE_LAYERS[-1].outputs, labels, 1)

    def forward(self, views: Gray) -> Tensor:
        """Logits (n, labels) of views (n, SIDE, SIDE, 2)."""
        features = (torch.as_tensor(views).permute(0, 3, 1, 2) / 255).contiguous()
        for shape, conv, norm in zip(PIECE_LAYERS, self.convs, self.norms, strict=True):
            out = norm(conv(features))
            features = (out + features if shape.residual else out).relu_()
        return self.head(features).flatten(1)


class CounterNet(nn.Module):
    """Marks the middle of each digit in a line."""

    def __init__(self) -> None:
        super().__init__()
        units = (
            nn.Sequential(convolution(shape), nn.BatchNorm2d(shape.outputs), nn.ReLU())
            for shape in COUNTER_LAYERS
        )
        self.layers = nn.Sequential(*units, nn.Conv2d(COUNTER_LAYERS[-1].outputs, 11, 1))

    def forward(self, view: Gray) -> Tensor:
        """Logits (frames, 11): the digit whose middle lies in each frame, or none.

        Only the count is used, but naming the digits teaches it where one ends.
        """
        return self.layers(torch.as_tensor(view)[None, None] / 255)[0, :, 0].T
