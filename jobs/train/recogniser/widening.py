"""A recogniser that begins as the small network, so that it need not learn digits again."""

import numpy as np
import torch
from torch import Tensor

from tallyhand.jobs.train import StringNet

_NEW_LAYER_GAIN = 0.1
_NEW_LABEL_HANDICAP = 4.0  # in log odds, against the small network's "no number"


@torch.no_grad()
def take_over(large: StringNet, small: StringNet) -> StringNet:
    """Copy `small` into `large`, whose added channels and layers at first change little."""
    known = small.state_dict()
    for name, weight in large.state_dict().items():
        if name not in known:
            if name.endswith("norm.weight"):
                weight.fill_(_NEW_LAYER_GAIN)
            elif name.endswith("conv.weight"):
                weight.normal_(0, float(small.layers[-1].get_parameter("conv.weight").std()))
        elif weight.ndim == 4:
            own = _resampled(known[name], *weight.shape[2:])
            weight.normal_(0, float(own.std()))
            weight[: len(own)] = 0
            weight[: len(own), : own.shape[1]] = own
        elif weight.ndim == 1:
            weight[: len(known[name])] = known[name]
    mark = small.head.out_channels - 1
    assert large.head.bias is not None
    large.head.weight[mark + 1 :].mul_(0.1).add_(large.head.weight[mark])
    large.head.bias[mark + 1 :] = large.head.bias[mark] - _NEW_LABEL_HANDICAP
    return large


def _resampled(kernel: Tensor, rows: int, columns: int) -> Tensor:
    """The same filter for finer pixels: each tap is shared between the two nearest new ones."""

    def shares(old: int, new: int) -> Tensor:
        places = np.linspace(0, new - 1, old)
        return torch.tensor((1 - abs(places[:, None] - np.arange(new))).clip(0), dtype=kernel.dtype)

    return shares(kernel.shape[2], rows).T @ kernel @ shares(kernel.shape[3], columns)
