"""`tallyhand certify`: draw a sample, judge it, and decide the statuses by what it proves."""

import logging
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tallyhand.jobs.results import (
    Certified,
    Corrections,
    Key,
    Ledger,
    ResultFolder,
    certificate_records,
    certified_for,
    decide_again,
    extent_of,
    hold,
    keep_certificate,
    models_of,
    run_records,
    summary_of,
)
from tallyhand.jobs.score import is_right, truth_for
from tallyhand.pipeline.base import InputError

from . import sentences
from .answers import confirmed
from .bounds import Plan, least_sample, make_plan, steps_passed
from .sample import Population, Survey

_LARGEST_SAMPLE = 100_000
_SAME_QUESTION = ("max_error", "models", "fields", "extent", "steps", "sample_size", "answers")

_log = logging.getLogger("tallyhand")


def certify_results(
    folder: str | Path,
    *,
    max_error: float = 0.01,
    sample: int | None = None,
    truth: str | Path | None = None,
    fields: str | Sequence[str] = (),
) -> dict:
    """Find the lowest confidence at which a random sample proves `max_error`, and accept by it.

    The answers come from the `truth` file, or else from the review page. With no `sample` size,
    one is chosen; `fields` keeps to those names. Returns the attempt's record, with a `sentence`
    and an `outcome`: `certified`, `failed`, `too few`, or `waiting` for answers, when the same
    call goes on later. Raises `InputError` for a wrong call, before anything is changed.
    """
    if not 0 < max_error < 1:
        raise InputError(f"max-error is a share, above 0 and under 1 (0.01 is 1%), not {max_error}")
    if sample is not None and not 1 <= sample <= _LARGEST_SAMPLE:
        raise InputError(f"a sample takes 1 to {_LARGEST_SAMPLE:,} fields, not {sample}")
    (results := ResultFolder(folder)).check()
    with hold(results) as check_hold:
        if not (runs := run_records(results, 1)):
            raise InputError(f"{results.place}: holds no readings to certify")
        run, ledger = runs[0], Ledger(results)
        known = None if truth is None else truth_for(ledger, Path(truth), None, _alphabet(run))
        names = fields.split(",") if isinstance(fields, str) else fields
        population = Population(ledger, models_of(run), [name.strip() for name in names], known)
        survey = _surveyed(population, truth)
        plan = make_plan(survey.counts, max_error, sample)
        if plan.size > _LARGEST_SAMPLE:
            raise InputError(f"max-error {max_error} needs over {_LARGEST_SAMPLE:,} answers")
        _log.info("%s", sentences.needs(plan, max_error))
        record = _question(results, run, survey, plan, max_error)
        record["answers"] = "review" if truth is None else Path(truth).name
        if plan.size < least_sample(max_error):
            said = sentences.too_few(max_error, plan.size, int(survey.counts.sum()))
            return record | {"outcome": "too few", "sentence": said}
        drawn = population.sample(plan.size, plan.thresholds[-1])
        corrections = Corrections(results)
        for field in drawn:
            field["right"] = (
                confirmed(field, corrections)
                if known is None
                else is_right(known[Key.of(field)], field)
            )
        record |= _place_among_attempts(results, record)
        record |= _judged(record, plan, drawn, may_wait=known is None) | {"sample": drawn}
        record["sentence"] = getattr(sentences, record["outcome"])(record)
        _carry_out(results, run, record, check_hold)
        return record


def _alphabet(run: dict) -> str:
    return run.get("alphabet") or "digits"


def _surveyed(population: Population, truth: str | Path | None) -> Survey:
    survey, place = population.survey(), population.ledger.folder.place
    present = sorted({*survey.names, *survey.other_names})
    for name in (name for name in population.names if name not in present):
        raise InputError(f"{place}: has no written field {name!r}; it has {', '.join(present)}")
    if truth is not None and present and not survey.written:
        raise InputError(f"{truth}: lists none of the written fields of {place}")
    if not survey.counts.any():
        raise InputError(f"{place}: holds no readings that could be accepted")
    return survey


def _question(folder: ResultFolder, run: dict, survey: Survey, plan: Plan, bound: float) -> dict:
    steps = zip(plan.thresholds, plan.fields, strict=True)
    return {
        "date": datetime.now(UTC).date().isoformat(),
        "max_error": bound,
        "read_with": run["max_error"],
        "models": models_of(run),
        "fields": survey.names,
        "others": survey.other_names,
        "written": survey.written,
        "unlisted": survey.unlisted,
        "extent": extent_of(summary_of(folder)),
        "sample_size": plan.size,
        "steps": [{"threshold": threshold, "fields": count} for threshold, count in steps],
    }


def _place_among_attempts(folder: ResultFolder, record: dict) -> dict:
    """The last question, asked again, is no new attempt; nor is one that was never answered."""
    earlier = list(certificate_records(folder))
    number = earlier[0]["number"] + 1 if earlier else 1
    if earlier and (
        earlier[0]["outcome"] == "waiting"
        or all(earlier[0][k] == record[k] for k in _SAME_QUESTION)
    ):
        number = earlier.pop(0)["number"]
    alike = [r for r in earlier if all(r[k] == record[k] for k in ("models", "fields", "extent"))]
    return {"number": number, "attempt": len(alike) + 1}


def _judged(record: dict, plan: Plan, drawn: list[dict], may_wait: bool) -> dict:
    """Nothing is tested until all are answered: stopping when it looks good would be no test."""
    answered = [field for field in drawn if field["right"] is not None]
    if may_wait and len(answered) < len(drawn):
        return {"outcome": "waiting", "unanswered": len(drawn) - len(answered)}
    confidences = np.array([field["confidence"] for field in answered], float)
    wrong = np.array([not field["right"] for field in answered], bool)
    passed = steps_passed(plan, confidences, wrong, record["max_error"])
    reach = confidences >= plan.thresholds[max(passed - 1, 0)]
    return {
        "outcome": "certified" if passed else "failed",
        "threshold": plan.thresholds[passed - 1] if passed else None,
        "accepted": plan.fields[passed - 1] if passed else None,
        "checked": int(reach.sum()),
        "wrong": int((wrong & reach).sum()),
        "unjudged": len(drawn) - len(answered),
    }


def _carry_out(
    folder: ResultFolder, run: dict, record: dict, check_hold: Callable[[], None]
) -> None:
    """A claim is written after the statuses that bear it out, and withdrawn before they go."""
    thresholds = run.get("thresholds") or {run["model"]: run.get("threshold")}
    before = certified_for(folder, record["models"], run["max_error"])
    if record["outcome"] == "certified":
        decide_again(folder, thresholds, Certified.of(record), check_hold)
    check_hold()
    keep_certificate(folder, record)
    after = certified_for(folder, record["models"], run["max_error"])
    if record["outcome"] != "certified" and after != before:
        decide_again(folder, thresholds, after, check_hold)
