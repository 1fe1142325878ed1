"""Templates of an archive's own digits, which are cut from its labelled fields."""

import logging
import tempfile
from collections import Counter
from pathlib import Path

import cv2
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.random import Generator

from tallyhand.jobs.evolve import evolve_templates
from tallyhand.jobs.train import FieldSet
from tallyhand.jobs.train.papers import align_fields
from tallyhand.pipeline.readers import load_model, papers

_MOST_FIELDS = 1000
_LEAST_OF_A_DIGIT = 5
_MOST_PER_CLASS = 20
_GENERATIONS = 6

_log = logging.getLogger("tallyhand")


def evolve_own(fields: FieldSet, store: Path, rng: Generator) -> int:
    """Returns the templates of each digit: none, where some digit is too rare."""
    weights = papers.weights_of(load_model("skeleton"))
    cutter, classifier = papers.cutter(weights, "skeleton"), papers.piece_classifier(weights)
    digits = [
        {"image": _on_paper(mask), "label": str(label)}
        for owned in align_fields(fields, cutter, classifier, _MOST_FIELDS, rng)
        for place, label in enumerate(owned.labels, 1)
        if label < 10 and (mask := owned.owners == place).sum() > 20
    ]
    counts = Counter(digit["label"] for digit in digits)
    rarest = min("0123456789", key=counts.__getitem__)
    if counts[rarest] < _LEAST_OF_A_DIGIT:
        _log.info("No templates: the labels gave only %d of the digit %s", counts[rarest], rarest)
        return 0
    per_class = min(counts[rarest] // 2, _MOST_PER_CLASS)
    with tempfile.TemporaryDirectory() as scratch:
        pq.write_table(pa.Table.from_pylist(digits), table := Path(scratch, "digits.parquet"))
        evolve_templates(
            table, store, per_class=per_class, generations=_GENERATIONS, workers=0, progress=False
        )
    return per_class


def _on_paper(mask: np.ndarray) -> bytes:
    x, y, width, height = cv2.boundingRect(mask.view(np.uint8))
    ink = np.pad(mask[y : y + height, x : x + width], 8)
    return cv2.imencode(".png", np.where(ink, 0, 255).astype(np.uint8))[1].tobytes()
