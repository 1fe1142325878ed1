"""Networks on a GPU."""

import socket

import torch
from torch import Tensor, nn

from tallyhand.pipeline.base import InputError


def usable_device(name: str) -> torch.device:
    """The GPU of that name, or an `InputError` that says why there is none."""
    device = torch.device(name)
    if (device.index or 0) >= torch.cuda.device_count():
        cause = (
            "has no such GPU" if torch.version.cuda else "has a torch that was built without CUDA"
        )
        raise InputError(f"--device {name}: {socket.gethostname()} {cause}; use --device cpu")
    return device


def beside(net: nn.Module, tensor: Tensor) -> Tensor:
    """On the device of the network."""
    return tensor.to(next(net.parameters()).device)
