"""Making each reader's confidence a probability, on what its parts did not learn from."""

import numpy as np
from numpy.random import Generator
from sklearn.linear_model import LogisticRegression

from tallyhand.jobs.synthesis._fields import FieldSynthesiser
from tallyhand.jobs.synthesis._owned import non_digit
from tallyhand.jobs.training.parts._material import Material, Strings
from tallyhand.kernels._types import Floats, Gray
from tallyhand.kernels.templates._foreground import find_mark
from tallyhand.pipeline.readers.network import _alphabet
from tallyhand.pipeline.readers.parts import _string_reader as strings
from tallyhand.pipeline.readers.parts._analysis import Analyser
from tallyhand.pipeline.readers.parts._digit_reader import digit_evidence
from tallyhand.pipeline.readers.parts._multi_module import MultiModule
from tallyhand.pipeline.readers.templates._marks import mark_outlines

_NEVER = -30.0  # the log odds of an outcome that was not seen


def unseen_fields(material: Material, count: int, rng: Generator) -> list[tuple[Gray, str]]:
    """About `count` in all: the archives' held-out fields, and made ones."""
    fields = []
    for held_out in material.unseen_fields:
        share = 0.7 * count / len(material.unseen_fields)
        fields += [held_out[i] for i in rng.permutation(len(held_out))[: round(share)]]
    while len(fields) < count:
        if rng.random() < 0.35:
            fields.append(FieldSynthesiser().drawn(rng))
        else:
            string = material.unseen_strings.touching(rng)
            fields.append((string.image, string.text))
    return fields


def calibrate_strings(analyser: Analyser, fields: list[tuple[Gray, str]]) -> Floats:
    rows, outcomes = [], []
    for image, truth in fields:
        (analysis,) = analyser.analyse([image])
        if text := next(filter(None, analysis.paths), None):
            known = {text: strings.RIGHT, "": strings.BLANK, _alphabet.NO_NUMBER: strings.NO_NUMBER}
            rows.append(strings.evidence(analysis))
            outcomes.append(known.get(truth, strings.OTHER_NUMBER))
    evidence = np.reshape(rows, (-1, strings.EVIDENCE_WIDTH))
    return _fit(evidence, np.array(outcomes), len(strings.OUTCOMES))


def calibrate_digits(
    classifier: MultiModule, digits: Strings, count: int, rng: Generator
) -> Floats:
    """On single digits, and on a few non-digits and pairs, which have no right reading."""
    made = [digits.touching(rng, 1 if number % 12 else 2) for number in range(count)]
    fields = [(string.image, string.text) for string in made]
    fields += [(non_digit(digits.bank(rng), rng), "") for _ in range(count // 12)]
    marks = [(find_mark(image).ink, text) for image, text in fields]
    inks = [ink for ink, _ in marks if ink is not None]
    truths = np.array([text for ink, text in marks if ink is not None])
    outputs = classifier.opinions(inks)["combined"]
    wrong = outputs.argmax(axis=1).astype(str) != truths
    weights = _fit(digit_evidence(outputs, mark_outlines(inks)), wrong.astype(int), 2)
    return weights[:, 0] - weights[:, 1]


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
