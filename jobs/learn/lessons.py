"""From a sample's readings to a learnt model: the columns' priors, and then the hands."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import Candidate, Reading, digits_of
from tallyhand.pipeline.priors import Column, ColumnName, fit_column, with_priors
from tallyhand.pipeline.readers import combined, network
from tallyhand.pipeline.weights import Model

from .reading import Sampled
from .tasks import Tasks

LEAST_FIELDS = 30
"""A column with fewer gets no prior."""
_SURE = 0.8  # about one in forty of these was wrong on training rows
_LEAST_TAUGHT = 100
_EXAMPLES_A_FIELD, _MOST_EXAMPLES = 10, 30_000  # the most take about three minutes of one core
_MOST_TAUGHT = 5000
_WORTH_OF_A_CORRECTION = 3  # in sure fields: it shows what the reader cannot teach itself

_log = logging.getLogger("tallyhand")


def learn_from(base: Model, fields: Sequence[Sampled], tasks: Tasks) -> tuple[Model, dict]:
    """The learnt model, and an account of it."""
    columns = fit_columns(fields)
    lessons, own = lessons_of(fields, columns), None
    corrections = sum(field.label is not None for field in fields)
    if len(lessons) >= _LEAST_TAUGHT and (corrections or not _is_familiar(base, fields)):
        _log.info("Learning: teaching the network this archive's hands")
        examples = min(_EXAMPLES_A_FIELD * len(lessons), _MOST_EXAMPLES)
        (own,) = tasks.each(_teach, _network_of(base), [(lessons, examples, tasks.deadline)])
        if own is None:
            raise ConnectionError("every worker that tried to train the network died")
    account = {
        "fields": len(fields),
        "corrections": corrections,
        "columns": len(columns),
        "lessons": len(lessons) if own else 0,
    }
    return with_priors(base, columns, own), account


def fit_columns(fields: Sequence[Sampled]) -> dict[ColumnName, Column]:
    """A corrected field counts as certain."""
    readings: dict[tuple[ColumnName, bool], list[Reading]] = defaultdict(list)
    for field in fields:
        reading = field.reading if field.label is None else Reading((Candidate(field.label, 1),))
        readings[field.column, field.is_words].append(reading)
    return {
        name: fit_column(own, is_words)
        for (name, is_words), own in readings.items()
        if len(own) >= LEAST_FIELDS
    }


def lessons_of(
    fields: Sequence[Sampled], columns: Mapping[ColumnName, Column]
) -> list[tuple[Gray, str]]:
    """The numbers that a reviewer gave, and those that the ink, column and checks make sure."""
    usual = {name: column.usual_spellings() for name, column in columns.items()}
    corrected, sure = [], []
    for field in (field for field in fields if field.image is not None):
        if field.label is not None:
            if (text := network.training_text(field.label)) != network.NO_NUMBER:
                corrected += [(field.image, text)] * _WORTH_OF_A_CORRECTION
        elif field.reading.candidates and not field.in_doubt:
            column = columns.get(field.column)
            best = (column.weighed(field.reading) if column else field.reading).candidates[0]
            # A reader often misses a point: `303` among many a `30.3` would teach it to go on so.
            spelt = usual.get(field.column, {}).get(digits_of(best.text), "")
            is_known = network.training_text(best.text) == best.text
            if best.confidence >= _SURE and len(spelt) <= len(best.text) and is_known:
                sure.append((field.image, best.text))
    return [*_spread(corrected), *_spread(sure)]


def _spread(lessons: list) -> list:
    return lessons[:: 1 + len(lessons) // (_MOST_TAUGHT + 1)]


def _is_familiar(model: Model, fields: Sequence[Sampled]) -> bool:
    """Where the reader is as sure as on the archives that it learnt from, it has little to gain."""
    numbers = [f.reading.candidates[0] for f in fields if f.reading.candidates and not f.is_words]
    usual = model.trust.usual_confidence
    return usual is not None and bool(np.mean([best.confidence for best in numbers]) >= usual)


def _network_of(model: Model) -> Model:
    if model.reader == "combined":
        return replace(combined.member(model, "network"), reader="network")
    return model if model.reader == "network" else network.load_model(None)


def _teach(start: Model, lesson: tuple[list[tuple[Gray, str]], int, float]) -> Model:
    from tallyhand.jobs.cluster import use_one_thread

    from .teaching import taught  # only a worker need load torch

    use_one_thread()
    return taught(start, *lesson)
