"""Making the confidence of words a probability, on cells that were not learnt from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from tallyhand.jobs.labels import Labelled
from tallyhand.jobs.train import fit_trust
from tallyhand.kernels.base import Floats, Mask
from tallyhand.pipeline.layout import Vocabulary
from tallyhand.pipeline.readers import recogniser
from tallyhand.pipeline.readers.recogniser import DITTO, Lexicon, WordEvidence, WordReader, key_of
from tallyhand.pipeline.weights import ERRORS

from .columns import Column, columns_of

# How often a word is taken to be missing from its list. Far more than on real sheets, so that
# a missing word is seldom accepted as its neighbour.
_MISSING_SHARE = 0.08
_MISSING_ACCEPTED = 1.75  # times `--max-error`, at most
_LEAST_FIELDS = 100
_SHRINKAGE = 0.5


@dataclass(frozen=True)
class Trial:
    """One cell's evidence, and which of its rows are right."""

    evidence: WordEvidence
    right: Mask
    meanings: list[str]
    """Of the options."""
    missing: bool = False
    """Whether the right entry was taken out of the list."""

    def best(self, weights: Floats) -> tuple[float, bool]:
        """The likeliest meaning's confidence, and whether it is right."""
        summed: dict[str, float] = defaultdict(float)
        for meaning, chance in zip(
            self.meanings, softmax(self.evidence.rows @ weights), strict=False
        ):
            summed[meaning] += chance
        meaning = max(summed, key=summed.__getitem__)
        return summed[meaning], bool(self.right[self.meanings.index(meaning)])

    def looks_blank(self, weights: Floats) -> bool:
        """Whether nothing is the likeliest reading."""
        return bool((self.evidence.rows @ weights).argmax() == len(self.right) - 2)


def calibrate_words(
    reader: WordReader,
    rows: Sequence[Labelled],
    settings: recogniser.Settings,
    shrinkage: float = _SHRINKAGE,
) -> bool:
    """Fit the weights and the trust of `settings`, in place. False if there are too few rows."""
    listed: list[Trial] = []
    free: list[Trial] = []
    for column in columns_of(rows):
        looks = reader.looks([row.decode() for row in column.rows])
        (free if column.is_open else listed).extend(trials_of(column, looks))
    if fits_free := len(free) >= _LEAST_FIELDS:
        settings.free = _fitted(free, settings.free, recogniser.FREE_FEATURES, shrinkage)
    if sum(not trial.missing for trial in listed) < _LEAST_FIELDS:
        return fits_free
    settings.listed = _fitted(listed, settings.listed, recogniser.LISTED_FEATURES, shrinkage)
    weights = recogniser.in_order(settings.listed, recogniser.LISTED_FEATURES)
    present, missing = (
        np.array([t.best(weights)[0] for t in listed if t.missing == kind and not t.right[-2]])
        for kind in (False, True)
    )
    if (trust := fit_trust([present])).thresholds and len(missing):
        guards = np.quantile(missing, 1 - _MISSING_ACCEPTED * np.array(ERRORS))
        trust = replace(
            trust, thresholds=tuple(np.maximum(trust.thresholds, guards).round(6).tolist())
        )
    settings.trust = trust
    return True


def trials_of(column: Column, looks: Sequence[list[Floats]]) -> Iterator[Trial]:
    """A cell of a listed column gives two: one with its entry in the list, and one without."""
    whole = Lexicon(column.vocabulary.spellings)
    lacking: dict[str, Lexicon] = {}
    for row, seen in zip(column.rows, looks, strict=True):
        if column.is_open:
            evidence = recogniser.free_evidence(seen, whole)
            texts = [spellings[0] for spellings in evidence.options]
            yield _trial(evidence, texts, [key_of(t) == key_of(row.label) for t in texts], row)
            continue
        meaning = column.meaning_of(row)
        yield _listed_trial(seen, whole, column.vocabulary, row, meaning)
        if meaning in column.vocabulary.entries:
            if meaning not in lacking:
                spellings = column.vocabulary.spellings
                lacking[meaning] = Lexicon(
                    [s for s in spellings if meaning not in column.vocabulary.meanings_of(s)]
                )
            yield replace(
                _listed_trial(seen, lacking[meaning], column.vocabulary, row, None), missing=True
            )


def _listed_trial(
    looks: list[Floats],
    lexicon: Lexicon,
    vocabulary: Vocabulary,
    row: Labelled,
    meaning: str | None,
) -> Trial:
    evidence = recogniser.listed_evidence(looks, lexicon)
    meant = [vocabulary.meanings_of(spellings[0]) or [DITTO] for spellings in evidence.options]
    names = [meaning if meaning in each else each[0] for each in meant]
    return _trial(evidence, names, [name == meaning for name in names], row)


def _trial(evidence: WordEvidence, meanings: list[str], right: list[bool], row: Labelled) -> Trial:
    blank = not row.label
    return Trial(evidence, np.array([*right, blank, not blank and not any(right)]), meanings)


def _fitted(
    trials: Sequence[Trial], old: dict[str, float], features: Sequence[str], shrinkage: float
) -> dict[str, float]:
    """The softmax weights that make the right rows likeliest, drawn a little to the `old` ones."""
    start, most = recogniser.in_order(old, features), max(len(trial.right) for trial in trials)
    rows = np.zeros((len(trials), most, len(features)))
    absent, wrong = np.full((2, len(trials), most), -1e9)
    for n, trial in enumerate(trials):
        rows[n, : len(trial.right)], absent[n, : len(trial.right)] = trial.evidence.rows, 0
        wrong[n, np.flatnonzero(trial.right)] = 0
    shares = np.array([_MISSING_SHARE if trial.missing else 1 for trial in trials])

    def loss(weights: Floats) -> tuple[float, Floats]:
        scores = rows @ weights
        lost = logsumexp(scores + absent, axis=1) - logsumexp(scores + wrong, axis=1)
        pull = softmax(scores + absent, axis=1) - softmax(scores + wrong, axis=1)
        slope = np.einsum("n,no,nof->f", shares, pull, rows) + 2 * shrinkage * (weights - start)
        return shares @ lost + shrinkage * ((weights - start) ** 2).sum(), slope

    return dict(zip(features, minimize(loss, start, jac=True).x.round(4).tolist(), strict=True))
