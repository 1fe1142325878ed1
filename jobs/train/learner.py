"""Gradient steps of the string network."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.readers.network import encode, fill_strips, make_strip

from .optimiser import Optimiser

_STRIP_WIDTH = 3072  # about 45 fields a step
# Past this loss an example is likelier mislabelled or illegible than instructive.
_DOUBTED_LOSS = 5.0


class Learner(Optimiser):
    def learn(self, batch: Sequence[tuple[Gray, str]], number: int, total: int) -> float:
        """Take batch `number` of `total`, and return its mean loss."""
        self.net.train()
        views, texts = zip(*batch, strict=True)
        runs, summed = fill_strips(views, _STRIP_WIDTH), 0.0
        for step, run in enumerate(runs):
            strip = make_strip(views[run], _STRIP_WIDTH)
            losses = _ctc_losses(self.net(strip), strip.spans, texts[run])
            damped = _DOUBTED_LOSS * torch.log1p(losses / _DOUBTED_LOSS)
            self.net.zero_grad()
            (damped.sum() / 45).backward()
            self.step(number + (step + 1) / len(runs), total)
            summed += float(losses.detach().sum())
        return summed / len(batch)


def _ctc_losses(frames: Tensor, spans: list[tuple[int, int]], texts: Sequence[str]) -> Tensor:
    starts, stops = torch.tensor(spans).T
    lengths = stops - starts
    index = (starts + torch.arange(int(lengths.max()))[:, None]).clamp(max=len(frames) - 1)
    targets = torch.tensor([label for text in texts for label in encode(text)], dtype=torch.long)
    target_lengths = torch.tensor([len(text) for text in texts])
    return nn.functional.ctc_loss(
        frames[index], targets, lengths, target_lengths, reduction="none", zero_infinity=True
    )
