"""`tallyhand train --reader glance`: a tiny network that copies the larger ones, frame by frame."""

import logging
import math
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
import torch

from tallyhand.jobs.train import (
    BATCH_SIZE,
    Checkpoint,
    Learner,
    Mix,
    StringNet,
    fill_strips,
    labelled_paths,
    learn,
    load_net,
    make_plan,
    make_strip,
    save_net,
)
from tallyhand.jobs.train.synthesis import find_fonts
from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.ctc import sequence_chances
from tallyhand.pipeline.fields import VIEW_HEIGHT
from tallyhand.pipeline.readers import network, recogniser
from tallyhand.pipeline.weights import Model

from .batches import RecogniserBatches, RecogniserMix
from .corpus import WordCorpus, load_numbers
from .made import census_scribe

_CHANNELS = (8, 24, 48, 80)
_RATE = 0.008
_STRIP_FRAMES = 1024  # about 60 fields a step
# Mostly real numbers, which it is to settle, and enough marks and words for it to leave those.
_MIX = RecogniserMix(
    numbers=Mix(
        real=0.66, drawn=0.14, composed=0.06, recomposed=0.08, touching=0.06, boxed=0, size=1450
    ),
    marks=260,
    cramped=80,
    cells=0,
    loose=0,
    made_words=30,
    struck=180,
)
# Making an example costs more than learning from it, so each is used about three times.
_REPEATS, _REMEMBERED = 2, 100_000

_log = logging.getLogger("tallyhand")


def train_glance(
    labelled: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    teacher: str | Path | None = None,
    fonts: str | Path | None = None,
    start_from: str | Path | None = None,
    examples: int = 200_000,
    seed: int = 0,
) -> Path:
    """Distil the first voice of `combined` from a recogniser, and return its folder."""
    paths, large = labelled_paths(labelled, examples, seed), recogniser.load_model(teacher)
    typefaces = [] if fonts is None else find_fonts(fonts)
    start = None if start_from is None else network.load_model(start_from)
    plan = make_plan(paths, start, examples, seed)
    plan |= {"teacher": large.id, "fonts": [path.stem for path in typefaces]}
    checkpoint = Checkpoint(Path(out), plan)
    _log.info("Preparing %s", ", ".join(path.name for path in paths))
    numbers, scribe = load_numbers(paths), census_scribe(typefaces)
    batches = RecogniserBatches(numbers, WordCorpus(), scribe, _MIX, seed)

    torch.manual_seed(seed)
    if start is None:
        settings = network.Settings(channels=_CHANNELS)
        net, rate = StringNet(settings.shapes, network.LABEL_COUNT), _RATE
    else:
        settings = network.parse_settings(start.files[network.SETTINGS_FILE])
        net, rate = load_net(start, settings.shapes), _RATE / 2
    settings.training = plan
    checkpoint.restore(pupil := _Pupil(net, rate, large))
    learn(pupil, batches, checkpoint, math.ceil(examples / BATCH_SIZE))
    return save_net(net, settings, out)


class _Pupil(Learner):
    """Learns its teachers' probabilities rather than the labels, and so their doubts too."""

    def __init__(self, net: StringNet, rate: float, teacher: Model) -> None:
        super().__init__(net, rate)
        self._large = recogniser.scanner_of(teacher)
        self._small = network.scanner_of(network.load_model(None))
        self._seen: deque[tuple[Gray, Floats]] = deque(maxlen=_REMEMBERED)

    def learn(self, batch: Sequence[tuple[Gray, str]], number: int, total: int) -> float:
        self.net.train()
        large, texts = zip(*batch, strict=True)
        small = [*map(_small, large)]
        taught = map(_target, self._large.frames(large), self._small.frames(small), texts)
        new = [*zip(small, taught, strict=True)]
        self._seen.extend(new)
        again = np.random.default_rng(number).integers(len(self._seen), size=_REPEATS * len(new))
        views, targets = zip(*new, *(self._seen[n] for n in again), strict=True)
        runs, summed = fill_strips(views, _STRIP_FRAMES), 0.0
        for step, run in enumerate(runs):
            strip = make_strip(views[run], _STRIP_FRAMES)
            wanted = torch.zeros(_STRIP_FRAMES, network.LABEL_COUNT)
            for (start, stop), frames in zip(strip.spans, targets[run], strict=True):
                wanted[start:stop] = torch.from_numpy(frames)
            loss = torch.nn.functional.kl_div(self.net(strip), wanted, reduction="sum")
            self.net.zero_grad()
            (loss / 60).backward()
            self.step(number + (step + 1) / len(runs), total)
            summed += float(loss.detach())
        return summed / len(views)


def _target(large: Floats, small: Floats, text: str) -> Floats:
    frames = recogniser.with_signs_as_marks(large)
    if text == recogniser.STRUCK:  # both read through many strikes
        (mark,) = network.encode(network.NO_NUMBER)
        frames[:, 1:], frames[:, mark] = 0, 1 - frames[:, 0].clip(0, 1)
    elif set(text) <= set(network.SYMBOLS):
        # The small network is often the better on digits, so each counts as it knows the label.
        labels = [bytes(network.encode(text))]
        ours, theirs = (sequence_chances(each, labels)[0] ** 2 + 1e-9 for each in (frames, small))
        frames += (small - frames) * (theirs / (ours + theirs))
    return frames


def _small(view: Gray) -> Gray:
    width = view.shape[1] * VIEW_HEIGHT // len(view)
    return cv2.resize(view, (width, VIEW_HEIGHT), interpolation=cv2.INTER_AREA)
