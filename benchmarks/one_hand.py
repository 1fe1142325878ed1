"""Would a sheet's own sure digits, used as templates, settle its doubtful ones?

python -m benchmarks.one_hand YEAR MODEL [--data ../shared/data]

Run it with a network from `benchmarks.left_out`. The product does not do this.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.report import heading, line
from tallyhand.jobs.cluster import use_one_thread
from tallyhand.jobs.labels import iter_labelled
from tallyhand.kernels.templates import similarities
from tallyhand.pipeline.classify import mark_features
from tallyhand.pipeline.readers import build_reader, load_model
from tallyhand.pipeline.segment import Analysis

_SURE = 0.97
_WEIGHTS = (0, 0.1, 0.3, 1, 3, 10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("year")
    parser.add_argument("model")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    options = parser.parse_args()
    reader = build_reader(load_model("network", options.model))
    analyser = build_reader(load_model("skeleton")).analyser
    use_one_thread()
    sheets, wrong = defaultdict(list), []
    for row in iter_labelled(options.data / "strings" / "census_cells.parquet"):
        if row.group.startswith(f"us_census_{options.year}") and row.label.isdigit():
            sheets[row.group].append(row)
    for rows in sheets.values():
        fields = [row.decode() for row in rows]
        read = list(zip(rows, reader.read(fields), analyser.analyse(fields), strict=True))
        templates = defaultdict(list)
        for _, reading, analysis in read:
            for best in (c for c in reading.candidates[:1] if c.confidence > _SURE):
                for digit, features in _digits(analysis, best.text):
                    templates[digit].append(features)
        for row, reading, analysis in read:
            texts = reading.candidates[:3]
            margins = np.array([_margin(templates, _digits(analysis, c.text)) for c in texts])
            scores = (np.log([c.confidence for c in texts]) + w * margins for w in _WEIGHTS)
            wrong.append([not texts or texts[s.argmax()].text != row.label for s in scores])
    heading("weight of the sheet's templates", f"wrong, of {len(wrong)}")
    for weight, count in zip(_WEIGHTS, np.sum(wrong, axis=0), strict=True):
        line(str(weight), str(count))


def _digits(analysis: Analysis, text: str) -> list[tuple[int, np.ndarray]]:
    if (path := analysis.paths.get(text)) is None:
        return []
    masks = analysis.pieces.only(path.pieces[path.labels < 10]).masks()
    features = mark_features([mask.astype(np.float32) for mask in masks])
    return list(zip(path.labels[path.labels < 10].tolist(), features, strict=True))


def _margin(templates: dict[int, list], digits: list[tuple[int, np.ndarray]]) -> float:
    """How far the digits fall short of the classes that this hand's templates like best."""
    total = 0.0
    for digit, features in digits:
        best = {d: similarities(np.array(t), features[None]).max() for d, t in templates.items()}
        total += best.get(digit, np.median([*best.values()])) - max(best.values())
    return total if digits else -0.03


if __name__ == "__main__":
    main()
