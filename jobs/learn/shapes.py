"""Templates of an archive's own digits, evolved from the fields that were taught."""

import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from tallyhand.jobs.evolve import evolve_templates
from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.readers import papers

_MOST_FIELDS = 500
_LEAST_FIT = 0.05  # of a piece to its digit; below it the cut is likelier wrong than the form odd
_LEAST_OF_A_DIGIT = 10
_MOST_PER_CLASS = 20
_GENERATIONS = 6  # the accuracy on digits kept aside stopped rising after two


def own_templates(fields: Sequence[tuple[Gray, str]]) -> Floats | None:
    """(10, n, 11, 11). None where some digit is too rare: a vote would always go against it."""
    images, texts = zip(*fields[:: 1 + len(fields) // (_MOST_FIELDS + 1)], strict=True)
    digits = [
        {"image": piece.image, "label": piece.character}
        for pieces in papers.build_segmenter().segments(images, texts)
        for piece in pieces
        if piece.character.isdecimal() and piece.confidence > _LEAST_FIT
    ]
    counts = Counter(digit["label"] for digit in digits)
    if (rarest := min(counts[digit] for digit in "0123456789")) < _LEAST_OF_A_DIGIT:
        return None
    with tempfile.TemporaryDirectory() as scratch:
        pq.write_table(pa.Table.from_pylist(digits), table := Path(scratch, "digits.parquet"))
        return evolve_templates(
            table,
            Path(scratch, "templates.zarr"),
            per_class=min(rarest // 2, _MOST_PER_CLASS),
            generations=_GENERATIONS,
            workers=0,
            progress=False,
        ).templates
