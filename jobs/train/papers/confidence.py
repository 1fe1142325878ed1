"""Making each reader's confidence a probability, on what it did not learn from."""

import numpy as np
from numpy.random import Generator
from scipy.special import expit, softmax
from sklearn.linear_model import LogisticRegression

from tallyhand.jobs.train import fit_trust
from tallyhand.jobs.train.synthesis import FieldSynthesiser, non_digit
from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.templates import find_mark
from tallyhand.pipeline.classify import MultiModule, PrimitiveTree, mark_outlines
from tallyhand.pipeline.readers import network, papers
from tallyhand.pipeline.readers.papers import digit_evidence
from tallyhand.pipeline.segment import Analyser
from tallyhand.pipeline.weights import Trust

from .material import Material, Strings

_NEVER = -30.0  # the log odds of an outcome that was not seen


def unseen_fields(material: Material, count: int, rng: Generator) -> list[list[tuple[Gray, str]]]:
    """About `count` in all: each archive's held-out fields, and last some made ones."""
    share = round(0.7 * count / max(len(material.unseen_fields), 1))
    found = [[h[i] for i in rng.permutation(len(h))[:share]] for h in material.unseen_fields]
    made, letters = [], material.strings.are_letters
    for _ in range(count - sum(map(len, found))):
        if rng.random() < (0.05 if letters else 0.35):
            image, text = FieldSynthesiser().drawn(rng)
            made.append((image, network.NO_NUMBER if letters and text else text))
        else:
            string = (material.unseen_strings.any if letters else material.unseen_strings.touching)(
                rng
            )
            made.append((string.image, string.text))
    return [*found, made]


def calibrate_strings(
    analyser: Analyser, archives: list[list[tuple[Gray, str]]]
) -> tuple[Floats, Trust]:
    """The weights on a reader's `evidence`, and its thresholds, from each archive's fields."""
    rows, outcomes, origins = [], [], []
    for origin, fields in enumerate(archives):
        analyses = (analyser.analyse([image])[0] for image, _ in fields)
        for analysis, (_, truth) in zip(analyses, fields, strict=True):
            if text := next(filter(None, analysis.paths), None):
                kinds = {"": papers.BLANK, network.NO_NUMBER: papers.NO_NUMBER}
                rows.append(papers.evidence(analysis))
                outcomes.append({text: papers.RIGHT, **kinds}.get(truth, papers.OTHER_NUMBER))
                origins.append(origin if truth not in kinds else -1)
    evidence = np.reshape(rows, (-1, papers.evidence_width(analyser)))
    weights = _fit(evidence, np.array(outcomes), len(papers.OUTCOMES))
    right = softmax(evidence @ weights, axis=1)[:, papers.RIGHT] if rows else np.zeros(0)
    return weights, fit_trust([right[np.equal(origins, i)] for i in range(len(archives))])


def calibrate_digits(
    classifier: MultiModule | PrimitiveTree, digits: Strings, count: int, rng: Generator
) -> tuple[Floats, Trust]:
    """On single digits, and on a few non-digits and pairs, which have no right reading."""
    made = [digits.touching(rng, 1 if number % 12 else 2) for number in range(count)]
    fields = [(string.image, string.text) for string in made]
    fields += [(non_digit(digits.bank(rng), rng), "") for _ in range(count // 12)]
    marks = [(find_mark(image).ink, text) for image, text in fields]
    inks = [ink for ink, _ in marks if ink is not None]
    truths = np.array([text for ink, text in marks if ink is not None])
    outputs = classifier.opinions(inks)["combined"]
    wrong = outputs.argmax(axis=1).astype(str) != truths
    evidence = digit_evidence(outputs, mark_outlines(inks))
    weights = _fit(evidence, wrong.astype(int), 2) @ (1, -1)
    return weights, fit_trust([expit(evidence @ weights)])


def _fit(evidence: Floats, outcomes: np.ndarray, count: int) -> Floats:
    """Softmax weights (features, count), where the first feature is 1 and outcome 0 is "right".

    Without both right and wrong readings to learn from, no reading is trusted.
    """
    weights = np.zeros((evidence.shape[1], count))
    if not 0 < np.count_nonzero(outcomes) < len(outcomes):
        return weights
    mean, spread = evidence[:, 1:].mean(axis=0), evidence[:, 1:].std(axis=0) + 0.1
    fit = LogisticRegression(max_iter=1000).fit((evidence[:, 1:] - mean) / spread, outcomes)
    slopes = fit.coef_ / spread
    # Of two outcomes, scikit-learn gives weights for the second only.
    weighted = fit.classes_[-len(slopes) :]
    weights[0] = _NEVER
    weights[0, fit.classes_] = 0
    weights[:, weighted] = np.column_stack([fit.intercept_ - slopes @ mean, slopes]).T
    return weights
