"""The word reader alone, on cut cells: no ditto is followed and no check of a row is used.

python -m benchmarks.words [--data ../shared/data]
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from rapidfuzz.distance import Levenshtein

from benchmarks.report import heading, interval, line, percent
from tallyhand.jobs.cluster import use_one_thread
from tallyhand.jobs.labels import Labelled, iter_labelled
from tallyhand.jobs.train.recogniser import Column, columns_of, trials_of
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.readers import Lexicon, WordReader, load_model

_MAX_ERROR = 0.01
_LETTERS = "sex", "race", "marital"
_PLANTED = {"race": "BC", "marital": "D"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    data = parser.parse_args().data
    reader = WordReader(load_model(None))
    use_one_thread()
    rows = list(iter_labelled(data / "words" / "census_words.parquet", "test"))
    columns = columns_of(rows)
    listed(reader, [column for column in columns if not column.is_open])
    free(reader, [column for column in columns if column.is_open])
    planted(reader, columns, list(iter_labelled(data / "letters" / "uppercase.parquet")))


def listed(reader: WordReader, columns: Sequence[Column]) -> None:
    least, groups, missing = reader.trust.threshold(_MAX_ERROR), {}, []
    for column in columns:
        trials = list(trials_of(column, reader.looks([row.decode() for row in column.rows])))
        missing += [t.best(reader.listed_weights)[0] >= least for t in trials if t.missing]
        counts = Counter((row.group, row.meaning) for row in column.rows)
        kind = "sex, race, marital" if column.name in _LETTERS else "relation, month, birthplaces"
        for row, trial in zip(column.rows, (t for t in trials if not t.missing), strict=True):
            confidence, right = trial.best(reader.listed_weights)
            rare = ["once or twice on their sheet"] * (counts[row.group, row.meaning] <= 2)
            for name in (kind, "all of those", *rare) if row.label else ():
                groups.setdefault(name, []).append((right, confidence >= least))
    heading("cells", "written", "meaning right", "accepted", "wrong among accepted")
    for name, found in groups.items():
        right, accepted = np.array(found).T
        wrong = ~right[accepted]
        shares = interval(right), interval(accepted), f"{wrong.sum()}: {interval(wrong)}"
        line(name, str(len(right)), *shares)
    print(f"\nAccepted as another, with its own entry taken out: {interval(missing)}")


def free(reader: WordReader, columns: Sequence[Column]) -> None:
    least = reader.trust.threshold(_MAX_ERROR)
    heading("cells", "written", "letters wrong", "exact", "accepted", "wrong among accepted")
    for column in columns:
        rows = [row for row in column.rows if row.label]
        lexicon = Lexicon(column.vocabulary.spellings)
        best = [
            r.candidates[0] for r in reader.read([r.decode() for r in rows], lexicon, open=True)
        ]
        pairs = zip(best, rows, strict=True)
        edits = np.array([Levenshtein.distance(b.text.lower(), r.label.lower()) for b, r in pairs])
        accepted = np.array([b.confidence >= least for b in best])
        letters = percent(edits.sum() / sum(len(row.label) for row in rows))
        wrong = f"{(edits[accepted] > 0).sum()} of {accepted.sum()}"
        line(column.name, str(len(rows)), letters, interval(edits == 0), interval(accepted), wrong)


def planted(reader: WordReader, columns: Sequence[Column], letters: Sequence[Labelled]) -> None:
    """Real capitals, which it never learnt from, written into the sheets' own empty cells."""
    least = reader.trust.threshold(_MAX_ERROR)
    cells = [r.decode() for c in columns if c.name in _LETTERS for r in c.rows if not r.label]
    heading("planted", "cells", "meaning right", "accepted as another")
    for column in (column for column in columns if column.name in _PLANTED):
        rows = [row for row in letters if row.label in _PLANTED[column.name]]
        images = [_into(cells[n % len(cells)], row.decode()) for n, row in enumerate(rows)]
        readings = reader.read(images, Lexicon(column.vocabulary.spellings), open=False)
        meant = column.vocabulary.meaning_of
        best = [reading.candidates[0] for reading in readings]
        right = np.array([meant(b.text) == meant(r.label) for b, r in zip(best, rows, strict=True)])
        erased = ~right & np.array([each.confidence >= least for each in best])
        name = f"{', '.join(_PLANTED[column.name])} in `{column.name}`"
        line(name, str(len(rows)), interval(right), str(erased.sum()))


def _into(cell: Gray, letter: Gray) -> Gray:
    left, top, width, height = cv2.boundingRect((letter < 128).view(np.uint8))
    scale = 0.62 * min(len(cell) / height, cell.shape[1] / width)
    size = max(1, round(width * scale)), max(1, round(height * scale))
    ink = cv2.resize(
        letter[top : top + height, left : left + width], size, interpolation=cv2.INTER_AREA
    )
    x, y, written = (cell.shape[1] - size[0]) // 2, round(0.85 * len(cell)) - size[1], cell.copy()
    area = written[y : y + size[1], x : x + size[0]]
    np.minimum(area, ink, out=area)
    return written


if __name__ == "__main__":
    main()
