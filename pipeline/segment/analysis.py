"""From fields to their best paths: find the line, cut it, score the pieces, search."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from tallyhand.kernels.base import Floats, Gray, Ints
from tallyhand.kernels.cuts import Path, best_paths, worth_scoring
from tallyhand.pipeline.base import tidy
from tallyhand.pipeline.fields import Line, find_ink, find_line

from .pieces import CHARACTERS, STRAY, Classifier, Cutter, Pieces
from .ranking import Ranking

PATHS = 16
_TOLERANCE = np.log(20)  # a path this much worse than the best is no alternative worth the time
_ENOUGH = np.log(0.9)  # a whole path this good leaves no room for a better one
_LEAST_SCORE = 1e-9


@dataclass
class Analysis:
    """How far the reading of one field got."""

    line: Line | None
    pieces: Pieces | None = None
    scores: Floats = field(default_factory=lambda: np.zeros((0, STRAY + 1)))
    paths: dict[str, Path] = field(default_factory=dict)
    """By text, the best first. The empty text says that all the ink is stray."""
    standing: float | None = None
    """What the method's own rejection rule, if it has one, thinks of the best, from 0 to 1."""


@dataclass(frozen=True)
class Analyser:
    """A cutter, a classifier and the search. A paper's own way overrides one of the steps."""

    cutter: Cutter
    classifier: Classifier
    ranking: Ranking | None = None

    def analyse(self, fields: Sequence[Gray]) -> list[Analysis]:
        """One analysis for each grey field."""
        return self.analyse_lines([find_line(find_ink(f)) if f.size else None for f in fields])

    def analyse_lines(self, lines: Sequence[Line | None]) -> list[Analysis]:
        """The same for lines that have been found; None stands for a field without one."""
        cut = {i: self.cutter.cut(line) for i, line in enumerate(lines) if line and line.is_legible}
        found = [Analysis(line) for line in lines]
        for i, (pieces, scores) in zip(cut, self.scored([*cut.values()]), strict=True):
            found[i] = self.concluded(
                Analysis(lines[i], pieces, scores, self.paths(pieces, scores))
            )
        return found

    def scored(self, batch: list[Pieces]) -> list[tuple[Pieces, Floats]]:
        """For each line, the pieces that were worth scoring, and their scores."""
        return score_likely(self.classifier, batch)

    def concluded(self, analysis: Analysis) -> Analysis:
        """The analysis with the verdict of the method's own rejection rule, if it has one."""
        return analysis

    def paths(self, pieces: Pieces, scores: Floats) -> dict[str, Path]:
        """The best path for each of the best texts."""
        logs = log_scores(scores)
        paths = best_paths(pieces.spans, logs, len(pieces.borders), STRAY, PATHS)
        if self.ranking is not None and paths:
            ranked = self.ranking.rescore(paths, logs, pieces.line)
            paths = [path._replace(score=s) for path, s in zip(paths, ranked, strict=True)]
        return by_text(paths)


def by_text(paths: list[Path]) -> dict[str, Path]:
    """The best of the paths for each text, the best first."""
    best: dict[str, Path] = {}
    for path in sorted(paths, key=lambda path: -path.score):
        best.setdefault(text_of(path), path)
    return best


def score_likely(classifier: Classifier, batch: list[Pieces]) -> list[tuple[Pieces, Floats]]:
    """Each line's pieces that a good path could use, and their scores.

    Scoring goes from left to right, and on from a cut only where good pieces led to it.
    """
    scores = [np.full((len(pieces.spans), STRAY + 1), np.nan) for pieces in batch]
    best = [np.full(len(pieces.spans), np.nan) for pieces in batch]

    def next_pieces(unfinished: Iterable[int]) -> dict[int, Ints]:
        found = {
            i: worth_scoring(batch[i].spans, best[i], len(batch[i].borders), _TOLERANCE, _ENOUGH)
            for i in unfinished
        }
        return {i: which for i, which in found.items() if len(which)}

    wanted = next_pieces(range(len(batch)))
    while wanted:
        found = classifier.score([batch[i].only(which) for i, which in wanted.items()])
        for (i, which), rows in zip(wanted.items(), found, strict=True):
            scores[i][which], best[i][which] = rows, log_scores(rows.max(axis=1))
        wanted = next_pieces(wanted)
    scored = (~np.isnan(row) for row in best)
    return [(p.only(done), s[done]) for p, s, done in zip(batch, scores, scored, strict=True)]


def log_scores(scores: Floats) -> Floats:
    """Logarithms that stay finite, so that every path keeps a score."""
    return np.log(np.maximum(scores, _LEAST_SCORE))


def text_of(path: Path) -> str:
    """What a path writes: nothing, where that is only separators."""
    text = tidy("".join(CHARACTERS[label] for label in path.labels))
    return text if any(char.isalnum() for char in text) else ""
