"""From a sample's readings to a learnt model: the columns' priors, then the hands."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tallyhand.jobs.cluster import use_one_thread
from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.base import Candidate, Reading, digits_of
from tallyhand.pipeline.priors import Column, ColumnName, fit_column, pooled, with_priors
from tallyhand.pipeline.readers import build_reader, combined, network
from tallyhand.pipeline.weights import Model

from .reading import Sampled
from .tasks import Tasks

LEAST_FIELDS = 30
"""A column with fewer gets no prior."""
# Each round's confidence that makes a field a lesson. About one in forty of either kind was wrong
# on training rows. The second round mostly mends points and commas.
_SURE = (0.8, 0.7)
_READ_IN_A_TASK = 500
_LEAST_TAUGHT = 100
_EXAMPLES_A_FIELD, _MOST_EXAMPLES = 8, 16_000  # in a round; the most take two minutes of a core
_MOST_TAUGHT = 5000
_WORTH_OF_A_CORRECTION = 3  # in sure fields: it shows what the reader cannot teach itself

_log = logging.getLogger("tallyhand")


def learn_from(base: Model, fields: Sequence[Sampled], tasks: Tasks) -> tuple[Model, dict]:
    """The learnt model, and an account of it."""
    corrections = sum(field.label is not None for field in fields)
    columns, heard, own, templates = fit_columns(fields), fields, None, None
    taught: list[tuple[Gray, str]] = []
    for number, sure in enumerate(_SURE, 1):
        lessons = lessons_of(heard, columns, sure)
        if len(lessons) < _LEAST_TAUGHT or (not corrections and _is_familiar(base, fields)):
            break
        _log.info("Learning: teaching the network the hands, round %d of %d", number, len(_SURE))
        taught, examples = lessons, min(_EXAMPLES_A_FIELD * len(lessons), _MOST_EXAMPLES)
        (own,) = tasks.each(_teach, own or _network_of(base), [(lessons, examples, tasks.deadline)])
        if own is None:
            raise ConnectionError("every worker that tried to train the network died")
        columns = fit_columns(heard := _with_opinions(fields, own, tasks))
    if taught:
        _log.info("Learning: evolving templates of the archive's digits")
        (templates,) = tasks.each(_evolve, None, [taught])[0] or [None]
    account = {"fields": len(fields), "corrections": corrections, "lessons": len(taught)}
    return with_priors(base, columns, own, templates), account


def _with_opinions(fields: Sequence[Sampled], own: Model, tasks: Tasks) -> list[Sampled]:
    """Each number's reading, pooled with that of the `own` network."""
    heard = list(fields)
    numbers = [n for n, field in enumerate(fields) if field.image is not None and not field.label]
    numbers = numbers[:: 1 + len(numbers) // (2 * _MOST_TAUGHT)]
    runs = [numbers[at : at + _READ_IN_A_TASK] for at in range(0, len(numbers), _READ_IN_A_TASK)]
    opinions = tasks.each(_read, own, [[fields[n].image for n in run] for run in runs])
    for run, found in zip(runs, opinions, strict=True):
        for n, opinion in zip(run, found or (), strict=False):
            heard[n] = replace(fields[n], reading=pooled(fields[n].reading, opinion))
    return heard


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
    fields: Sequence[Sampled], columns: Mapping[ColumnName, Column], least: float
) -> list[tuple[Gray, str]]:
    """The numbers that a reviewer gave, and those that the ink, column and checks make sure."""
    usual = {name: column.usual_spellings() for name, column in columns.items()}
    corrected, sure = [], []
    for field in fields:
        if field.image is None:
            continue
        if field.label is not None:
            if (text := network.training_text(field.label)) != network.NO_NUMBER:
                corrected += [(field.image, text)] * _WORTH_OF_A_CORRECTION
        elif field.reading.candidates and not field.in_doubt:
            column = columns.get(field.column)
            best = (column.weighed(field.reading) if column else field.reading).candidates[0]
            # A reader often misses a point: `303` among many a `30.3` would teach it to go on so.
            spelt = usual.get(field.column, {}).get(digits_of(best.text), "")
            is_known = network.training_text(best.text) == best.text
            if best.confidence >= least and len(spelt) <= len(best.text) and is_known:
                sure.append((field.image, best.text))
    return [*_spread(corrected), *_spread(sure)]


def _spread(lessons: list) -> list:
    return lessons[:: 1 + len(lessons) // (_MOST_TAUGHT + 1)]


def _is_familiar(model: Model, fields: Sequence[Sampled]) -> bool:
    """Where the reader is as sure as on the archives that it learnt from, it has little to gain."""
    # Stray marks in empty columns are doubtful in any archive, and say nothing of its hands.
    numbers = (field.reading.candidates for field in fields if not field.is_words)
    best = [own[0].confidence for own in numbers if sum(each.confidence for each in own) > 0.5]
    usual = model.trust.usual_confidence
    return usual is not None and bool(best) and bool(np.mean(best) >= usual)


def _network_of(model: Model) -> Model:
    if model.reader == "combined":
        return replace(combined.member(model, "network"), reader="network")
    return model if model.reader == "network" else network.load_model(None)


def _teach(start: Model, lesson: tuple[list[tuple[Gray, str]], int, float]) -> Model:
    from .teaching import taught  # only a worker need load torch

    use_one_thread()
    return taught(start, *lesson)


def _evolve(_: None, lessons: list[tuple[Gray, str]]) -> list[Floats | None]:
    """In a list, since None is what a task that died gives."""
    from .shapes import own_templates

    use_one_thread()
    return [own_templates(lessons)]


def _read(own: Model, images: list[Gray]) -> list[Reading]:
    reader = build_reader(own)
    use_one_thread()
    return [replace(reading, search=None) for reading in reader.read(images)]
