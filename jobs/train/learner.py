"""Gradient steps of the string network."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.readers.network import encode

from .optimiser import Optimiser
from .string_net import fill_strips, make_strip

_STRIP_FRAMES = 768  # about 45 fields a step
# Past this loss an example is likelier mislabelled or illegible than instructive.
_DOUBTED_LOSS = 5.0
_SHORT_TEXT = 4  # a longer text has more to lose, and is doubted later


class Learner(Optimiser):
    """Learns by CTC. `labels_of` encodes a text, and a step takes one strip of views."""

    def __init__(
        self,
        net: nn.Module,
        rate: float = 0.004,
        labels_of: Callable[[str], list[int]] = encode,
        strip_frames: int = _STRIP_FRAMES,
    ) -> None:
        super().__init__(net, rate)
        self._labels_of, self._strip_frames = labels_of, strip_frames

    def learn(self, batch: Sequence[tuple[Gray, str]], number: int, total: int) -> float:
        """Take batch `number` of `total`, and return its mean loss."""
        self.net.train()
        views, texts = zip(*batch, strict=True)
        runs, summed = fill_strips(views, self._strip_frames), 0.0
        for step, run in enumerate(runs):
            strip = make_strip(views[run], self._strip_frames)
            labels = [self._labels_of(text) for text in texts[run]]
            losses = _ctc_losses(self.net(strip), strip.spans, labels)
            doubted = _DOUBTED_LOSS * torch.tensor([max(1, len(t) / _SHORT_TEXT) for t in labels])
            damped = doubted * torch.log1p(losses / doubted)
            self.net.zero_grad()
            (damped.sum() / 45).backward()
            self.step(number + (step + 1) / len(runs), total)
            summed += float(losses.detach().sum())
        return summed / len(batch)


def _ctc_losses(frames: Tensor, spans: list[tuple[int, int]], texts: list[list[int]]) -> Tensor:
    starts, stops = torch.tensor(spans).T
    lengths = stops - starts
    index = (starts + torch.arange(int(lengths.max()))[:, None]).clamp(max=len(frames) - 1)
    targets = torch.tensor([label for text in texts for label in text], dtype=torch.long)
    target_lengths = torch.tensor([len(text) for text in texts])
    return nn.functional.ctc_loss(
        frames[index], targets, lengths, target_lengths, reduction="none", zero_infinity=True
    )
