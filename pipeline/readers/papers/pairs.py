"""Lu's reader for fields that are known to hold two digits (5.4): ranked cuts, with rejection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.cuts import Path
from tallyhand.pipeline.classify import TOLERANT_RADIUS, Prototypes, prototype_features
from tallyhand.pipeline.segment import Analyser, Pieces, by_text, log_scores

_CUTS_TRIED = 6


@dataclass(frozen=True)
class PairAnalyser(Analyser):
    """Tries a few cuts, each of which parts the whole line in two."""

    classifier: Prototypes
    radius: float = TOLERANT_RADIUS

    def scored(self, batch: list[Pieces]) -> list[tuple[Pieces, Floats]]:
        """The two pieces of each of the best-ranked cuts, and their scores."""
        tried = [p.only(np.ravel(_ranked_pairs(p)[:_CUTS_TRIED]).astype(int)) for p in batch]
        return list(zip(tried, self.classifier.score(tried), strict=True))

    def paths(self, pieces: Pieces, scores: Floats) -> dict[str, Path]:
        """Of the best-ranked cuts, those whose two parts both lie within the radius."""
        paths = []
        for pair in np.arange(len(scores)).reshape(-1, 2):
            distances = self.classifier.distances(prototype_features(pieces.only(pair).masks()))
            digits = distances.argmin(axis=1)
            if (distances.min(axis=1) < self.radius * self.classifier.mean_distances[digits]).all():
                paths.append(Path(log_scores(scores[pair, digits]).sum(), pair, digits))
        return by_text(paths)


def _ranked_pairs(pieces: Pieces) -> Sequence[list[int]]:
    index = {(first, second): i for i, (first, second) in enumerate(pieces.spans.tolist())}
    last = len(pieces.borders) - 1
    cuts = np.argsort(-pieces.grades, kind="stable").tolist()
    return [[index[0, c], index[c, last]] for c in cuts if (0, c) in index and (c, last) in index]
