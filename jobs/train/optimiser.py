"""The optimiser of the torch networks, and its schedule."""

import torch
from torch import Tensor, nn

_MOMENTUM = 0.9
_WEIGHT_DECAY = 0.05
_WARM_UP_BATCHES = 2
_FULL_RATE_SHARE = 0.3


class Optimiser:
    """Muon (Jordan et al., 2024) for the inner convolutions, Adam for the rest.

    torch's own Muon takes only matrices and computes in bfloat16, which many CPUs lack.
    """

    def __init__(self, net: nn.Module, rate: float = 0.004) -> None:
        self.net, self._rate = net, rate
        named = dict(net.named_parameters())
        kernels = [name for name, weight in named.items() if weight.ndim == 4]
        inner = kernels[1:-1]
        self._inner = {name: named[name] for name in inner}
        self._outer = {name: weight for name, weight in named.items() if name not in inner}
        self._momenta = {name: torch.zeros_like(weight) for name, weight in self._inner.items()}
        self._adam = torch.optim.AdamW(self._outer.values(), betas=(0.9, 0.99), fused=True)

    @torch.no_grad()
    def step(self, batches_done: float, total: int) -> None:
        decay = (1 - batches_done / total) / (1 - _FULL_RATE_SHARE)
        rate = self._rate * min(batches_done / _WARM_UP_BATCHES, 1, decay + 0.005)
        nn.utils.clip_grad_norm_(self.net.parameters(), 5.0)
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
        for name, weight in self._inner.items():
            assert weight.grad is not None
            momentum = self._momenta[name].lerp_(weight.grad, 1 - _MOMENTUM)
            update = _orthogonalised(weight.grad.lerp(momentum, _MOMENTUM).flatten(1))
            weight.mul_(1 - rate * _WEIGHT_DECAY)
            weight.add_(update.view(weight.shape), alpha=-rate * 0.2 * max(update.shape) ** 0.5)

    def state(self) -> dict[str, Tensor]:
        state = {f"net/{name}": value for name, value in self.net.state_dict().items()}
        state |= {f"momentum/{name}": value for name, value in self._momenta.items()}
        for name, weight in self._outer.items():
            state |= {f"adam/{name}/{key}": v for key, v in self._adam.state[weight].items()}
        return {key: value.contiguous() for key, value in state.items()}

    def restore(self, state: dict[str, Tensor]) -> None:
        self.net.load_state_dict({name: state[f"net/{name}"] for name in self.net.state_dict()})
        for name, momentum in self._momenta.items():
            momentum.copy_(state[f"momentum/{name}"])
        for name, weight in self._outer.items():
            moments = {
                key: torch.empty_like(weight).copy_(state[f"adam/{name}/{key}"])
                for key in ("exp_avg", "exp_avg_sq")
            }
            self._adam.state[weight] = {"step": state[f"adam/{name}/step"], **moments}


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Newton-Schulz steps, which bring every singular value near 1."""
    x = matrix / (matrix.norm() + 1e-7)
    for _ in range(4):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x
