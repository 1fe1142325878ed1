"""The words among an archive's labels: teaching them to the recogniser, and scoring it on them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tallyhand.jobs.labels import Labelled
from tallyhand.jobs.train import Corpus, Learner, Mix, learn, load_net, network_files
from tallyhand.jobs.train.recogniser import (
    RecogniserBatches,
    RecogniserMix,
    WordCorpus,
    add_words,
    calibrate_words,
    census_scribe,
    columns_of,
    trials_of,
)
from tallyhand.pipeline.base import digits_of
from tallyhand.pipeline.readers import recogniser
from tallyhand.pipeline.readers.network import SETTINGS_FILE
from tallyhand.pipeline.weights import Model

_RATE = 0.0007
# Of a batch. An example costs twice the small network's, so there are half as many; the made ones
# keep it from forgetting what the labels never show.
_OWN, _MADE_NUMBERS, _MADE_MARKS, _MADE_WORDS = 680, 60, 100, 160
_SHRINKAGE = 10.0  # few labels may move the weights only a little


def numbers_and_words(rows: Sequence[Labelled]) -> tuple[list[Labelled], list[Labelled]]:
    """Where a table does not say, labels with no digit are words if most are, else marks."""
    unsaid = [row for row in rows if row.kind is None and row.label]
    of_words = 2 * sum(not digits_of(row.label) for row in unsaid) > len(unsaid)

    def is_word(row: Labelled) -> bool:
        if row.kind is None:
            return bool(row.meaning) or (of_words and not digits_of(row.label[:1]))
        return row.kind != "number"

    return [r for r in rows if not is_word(r)], [r for r in rows if is_word(r) and r.kind != "tick"]


def tuned_recogniser(
    old: Model, numbers: Corpus, words: Sequence[Labelled], mix: Mix, batches: int, seed: int
) -> dict[str, bytes]:
    """The files of a recogniser that has gone on learning. `mix` is that of the numbers."""
    add_words(corpus := WordCorpus(), "own", [row for row in words if row.is_spelt])
    counts = [
        sum(len(each.texts) for each in sets)
        for sets in (numbers.fields, corpus.cells + corpus.loose)
    ]
    own_words = round(_OWN * counts[1] / max(sum(counts), 1))
    shares = RecogniserMix(
        numbers=replace(mix, size=_OWN - own_words + _MADE_NUMBERS),
        marks=_MADE_MARKS,
        cramped=0,
        cells=own_words,
        loose=own_words,  # the corpus holds one kind or the other
        made_words=_MADE_WORDS,
    )
    settings = recogniser.parse_settings(old.files[SETTINGS_FILE])
    net = load_net(old, settings.shapes)
    stream = RecogniserBatches(numbers, corpus, census_scribe(()), shares, seed)
    learn(Learner(net, _RATE, recogniser.encode), stream, None, batches)
    settings.training = {"start_from": old.id, "batches": batches, "seed": seed}
    return network_files(net, settings)


def recalibrated(files: dict[str, bytes], aside: Sequence[Labelled]) -> dict[str, bytes]:
    """The same recogniser, with its confidence in words fitted to these, if they are enough."""
    settings = recogniser.parse_settings(files[SETTINGS_FILE])
    if aside:
        reader = recogniser.WordReader(Model(recogniser.WORD_READER, files))
        calibrate_words(reader, aside, settings, _SHRINKAGE)
    return files | {SETTINGS_FILE: settings.model_dump_json(indent=2).encode() + b"\n"}


def word_outcome(model: Model, aside: Sequence[Labelled], max_error: float) -> np.ndarray:
    """(2, fields): whether each is wrong, and whether it is accepted."""
    if not aside:
        return np.zeros((2, 0), bool)
    reader, found = recogniser.WordReader(model), []
    for column in columns_of(aside):
        weights = reader.free_weights if column.is_open else reader.listed_weights
        trials = trials_of(column, reader.looks([row.decode() for row in column.rows]))
        for trial in (each for each in trials if not each.missing):
            confidence, right = trial.best(weights)
            right = right or (trial.right[-2] and trial.looks_blank(weights))
            found.append((not right, confidence >= reader.trust.threshold(max_error)))
    return np.array(found).T
