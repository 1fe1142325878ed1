"""Owners for the pixels of real fields, by aligning each label to the field's cuts."""

import numpy as np
from numpy.random import Generator

from tallyhand.jobs.train import FieldSet
from tallyhand.kernels.base import Floats
from tallyhand.kernels.cuts import Path, align
from tallyhand.pipeline.fields import find_line
from tallyhand.pipeline.readers.network import NO_NUMBER
from tallyhand.pipeline.segment import (
    NOT_ONE,
    STRAY,
    SYMBOLS,
    Classifier,
    Cutter,
    Pieces,
    log_scores,
    score_likely,
)

from .truth import OwnedLine

# Below this, the line that was found is likelier not to hold the label than to be hard to read.
_LEAST_MEAN_LOG = -3.0
_PLAIN_MEAN_LOG = -1.0
_FIELDS_AT_ONCE = 32


def align_fields(
    fields: FieldSet, cutter: Cutter, classifier: Classifier, most: int, rng: Generator
) -> list[OwnedLine]:
    """Up to `most` of an archive's fields. Rare values are favoured."""
    count = min(most, len(fields.texts))
    aligned, written = [], []
    for index in rng.choice(len(fields.texts), count, replace=False, p=fields.chances(True)):
        line, text = find_line(fields.inks[index]), fields.texts[index].replace(" ", "")
        if line is None or not line.is_legible:
            continue
        if text in ("", NO_NUMBER):
            owners = line.mask.astype(np.uint8) * bool(text)
            aligned.append(OwnedLine(line, (NOT_ONE,) * len(text), owners))
        else:
            written.append((cutter.cut(line), text))
    for start in range(0, len(written), _FIELDS_AT_ONCE):
        block = written[start : start + _FIELDS_AT_ONCE]
        likely = score_likely(classifier, [pieces for pieces, _ in block])
        for (pieces, text), (scored, scores) in zip(block, likely, strict=True):
            path = _path(scored, scores, text, _PLAIN_MEAN_LOG)
            if path is None:
                scored = pieces
                path = _path(pieces, classifier.score([pieces])[0], text, _LEAST_MEAN_LOG)
            if path is not None:
                aligned.append(OwnedLine.of_path(scored, path))
    return aligned


def _path(pieces: Pieces, scores: Floats, text: str, least_mean: float) -> Path | None:
    labels = np.array([SYMBOLS.index(char) for char in text])
    path = align(pieces.spans, log_scores(scores), len(pieces.borders), STRAY, labels)
    return path if path is not None and path.score >= least_mean * (len(text) + 1) else None
