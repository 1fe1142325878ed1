"""`tallyhand train --reader recogniser`: from labelled numbers and words to a model folder."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

import torch

from tallyhand.jobs.train import (
    BATCH_SIZE,
    Checkpoint,
    Learner,
    StringNet,
    as_paths,
    fingerprint,
    labelled_paths,
    learn,
    load_net,
    make_plan,
    network_files,
    save_net,
    tuning_rate,
)
from tallyhand.jobs.train.synthesis import find_fonts
from tallyhand.pipeline.readers import network, recogniser
from tallyhand.pipeline.weights import Model

from .batches import RecogniserBatches, RecogniserMix
from .calibration import calibrate_words
from .corpus import held_out_words, load_numbers, load_words
from .made import census_scribe
from .widening import take_over

# Wider than the small network where a channel is cheap: more width in the first layers would
# halve the examples that a core gets through.
_CHANNELS, _LINE_LAYERS = (24, 64, 128, 192), 6
_RATE = 0.003
_STRIP_FRAMES = 1024  # about 40 fields a step

_log = logging.getLogger("tallyhand")


def train_recogniser(
    labelled: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    words: str | Path | Sequence[str | Path] = (),
    fonts: str | Path | None = None,
    start_from: str | Path | None = None,
    examples: int = 200_000,
    seed: int = 0,
) -> Path:
    """Train the recogniser on `labelled` numbers and on `words`, and return its folder.

    `fonts` is a folder of fonts to make examples with. It starts from the recogniser `start_from`,
    or else from the shipped small network. Called again after an interruption, it goes on from its
    checkpoint in `out`. Raises `InputError` for bad input.
    """
    paths, word_paths = labelled_paths(labelled, examples, seed), as_paths(words)
    typefaces = [] if fonts is None else find_fonts(fonts)
    start = network.load_model(None) if start_from is None else recogniser.load_model(start_from)
    plan = make_plan(paths, start, examples, seed)
    plan |= {"words": [*map(fingerprint, word_paths)], "fonts": [p.stem for p in typefaces]}
    checkpoint = Checkpoint(Path(out), plan)
    _log.info("Preparing %s", ", ".join(path.name for path in (*paths, *word_paths)))
    corpora = load_numbers(paths), load_words(word_paths)
    batches = RecogniserBatches(*corpora, census_scribe(typefaces), RecogniserMix(), seed)

    torch.manual_seed(seed)
    if start_from is None:
        settings = recogniser.Settings(
            reader="recogniser", channels=_CHANNELS, line_layers=_LINE_LAYERS
        )
        small = load_net(start, network.parse_settings(start.files[network.SETTINGS_FILE]).shapes)
        net, rate = take_over(StringNet(settings.shapes, recogniser.LABEL_COUNT), small), _RATE
    else:
        settings = recogniser.parse_settings(start.files[network.SETTINGS_FILE])
        net, rate = load_net(start, settings.shapes), tuning_rate(examples)
    checkpoint.restore(learner := Learner(net, rate, recogniser.encode, _STRIP_FRAMES))
    learn(learner, batches, checkpoint, math.ceil(examples / BATCH_SIZE))

    settings.training = plan
    reader = recogniser.WordReader(Model(recogniser.WORD_READER, network_files(net, settings)))
    if not calibrate_words(reader, held_out_words(word_paths), settings):
        _log.warning("Too few held-out words to calibrate on: check what this model accepts")
    return save_net(net, settings, out)
