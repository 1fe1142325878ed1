"""`tallyhand adapt`: from some hundreds of an archive's labels to a model of its own."""

import logging
import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator

from tallyhand.jobs.labels import Labelled
from tallyhand.jobs.train import (
    BATCH_SIZE,
    Batches,
    Corpus,
    Fields,
    HeldOut,
    Learner,
    Mix,
    add_fields,
    check_labels,
    choices_of,
    fit_weights,
    learn,
    network_files,
    trust_of,
    worn,
)
from tallyhand.pipeline.base import InputError, digits_of
from tallyhand.pipeline.files import locate, write_whole
from tallyhand.pipeline.readers import combined
from tallyhand.pipeline.readers.combined import FEATURES, build_reader
from tallyhand.pipeline.readers.network import (
    SETTINGS_FILE,
    load_net,
    parse_settings,
    training_text,
)
from tallyhand.pipeline.readers.templates import ADAPTED_STORE
from tallyhand.pipeline.weights import Model

from .labels import gather_labels
from .templates import evolve_own

LEAST_LABELS = 50
_ASIDE_SHARE, _MOST_ASIDE = 0.2, 1000
_EXAMPLES_A_LABEL, _MOST_EXAMPLES = 55, 200_000
_RATE = 0.0007
# The made fields keep the network from forgetting what few labels never show.
_MIX = Mix(real=0.65, drawn=0.2, recomposed=0.13, boxed=0.02)
_MAX_ERROR = 0.01

_log = logging.getLogger("tallyhand")


def adapt_model(
    labelled: str | Path,
    out: str | Path,
    *,
    layouts: str | Path | Sequence[str | Path] = (),
    archive: str | None = None,
    start_from: str | Path | None = None,
    examples: int | None = None,
    seed: int = 0,
) -> dict:
    """Fine-tune `combined` on one archive's labels, and save it in the new folder `out`.

    `labelled` is a reviewed result folder, a labelled table or folder, or, with `layouts`, a CSV
    of the fields on whole pages. `archive` is where the scans are, if not where they were. Returns
    the counts `before` and `after` on the labels `kept_aside`, and whether it is `better`.
    """
    folder = Path(out)
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder}: already holds something; name a new or empty folder")
    old, rng = combined.load_model(start_from), np.random.default_rng(seed)
    rows = gather_labels(
        labelled, [layouts] if isinstance(layouts, str | Path) else layouts, archive
    )
    check_labels(rows)
    if (numbers := sum(bool(digits_of(row.label)) for row in rows)) < LEAST_LABELS:
        raise InputError(
            f"{labelled}: has {numbers} labelled numbers to learn from, and adapting needs at "
            f"least {LEAST_LABELS}; about 300 work well"
        )
    taught, aside = _split(rows, rng)
    held = [(row.decode(), training_text(row.label)) for row in aside]
    add_fields(corpus := Corpus(), "own", taught)
    examples = examples or min(_EXAMPLES_A_LABEL * len(taught), _MOST_EXAMPLES)
    tuned = _fine_tuned(old, corpus, examples, seed)
    before, new = _outcome(old, held), _calibrated(tuned, held, rng)
    after = _outcome(new, held)
    gained, lost = (int((a[0] & ~b[0]).sum()) for a, b in ((before, after), (after, before)))
    report = {
        "learnt_from": len(taught),
        "kept_aside": len(aside),
        "before": _counts(*before),
        "after": _counts(*after),
        "better": gained > lost,
        "clearly_better": gained - lost > 1.64 * math.sqrt(gained + lost),  # McNemar, one-sided
    }
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".adapting-", dir=folder.parent) as scratch:
        made = Path(scratch, "model")
        for name, data in new.files.items():
            write_whole(*locate(made / name), data)
        _log.info("Evolving templates")
        report["templates_per_digit"] = evolve_own(corpus.fields[0], made / ADAPTED_STORE, rng)
        made.replace(folder)
    return report


def _split(rows: list[Labelled], rng: Generator) -> tuple[list[Labelled], list[Labelled]]:
    """Whole groups are kept aside where they are small, since a hand that was seen is too easy."""
    wanted = min(round(_ASIDE_SHARE * len(rows)), _MOST_ASIDE)
    groups = np.unique([row.group for row in rows], return_inverse=True)[1]
    if np.bincount(groups).max() > wanted / 2:
        groups = np.arange(len(rows))
    order = rng.permutation(groups.max() + 1)[groups].argsort(kind="stable")
    is_aside = np.isin(groups, groups[order[:wanted]])
    return [rows[n] for n in np.flatnonzero(~is_aside)], [rows[n] for n in np.flatnonzero(is_aside)]


def _fine_tuned(old: Model, corpus: Corpus, examples: int, seed: int) -> Model:
    files = dict(old.files)
    names = [name for name in combined.settings_of(old).members if name != "parts"]
    for number, name in enumerate(names):
        _log.info("Fine-tuning the %s", name.replace("-", " "))
        torch.manual_seed(seed)
        net = load_net(member := combined.member(old, name))
        batches = Batches(corpus, _MIX, len(names) * seed + number)
        learn(Learner(net, _RATE), batches, None, math.ceil(examples / BATCH_SIZE))
        settings = parse_settings(member.files[SETTINGS_FILE])
        settings.training = {"start_from": member.id, "examples": examples, "seed": seed}
        files |= {f"{name}/{file}": data for file, data in network_files(net, settings).items()}
    return replace(old, files=files)


def _calibrated(model: Model, held: Fields, rng: Generator) -> Model:
    """So few labels can fit only two numbers: how sharp the weights are, and how likely a miss."""
    reader, settings = build_reader(model), combined.settings_of(model)
    harder = [(worn(image, rng), text) for image, text in held]
    sets = [HeldOut("own", "known", held), HeldOut("own", "worn", harder)]
    heard = [(each, reader.panel.opinions([image for image, _ in each.fields])) for each in sets]
    basis = np.column_stack([reader.weights, np.array(FEATURES) == "other"])
    choices = [replace(choice, evidence=choice.evidence @ basis) for choice in choices_of(heard)]
    if fit := fit_weights(choices, np.array([1.0, 0.0]), least=0):
        # Only towards doubt: a few dozen labels are often all right by luck.
        reader = replace(reader, weights=basis @ (min(fit[0][0], 1), max(fit[0][1], 0)))
    own = trust_of([(each, [*map(reader.reading, found)]) for each, found in heard])
    settings.weights = dict(zip(FEATURES, reader.weights.round(4).tolist(), strict=True))
    settings.trust = own if own.thresholds else replace(settings.trust, thresholds=())
    settings.members = {name: combined.member(model, name).id for name in settings.members}
    settings.training = {"adapted": True, "calibrated_on": len(held)}
    described = settings.model_dump_json(indent=2).encode() + b"\n"
    return Model("combined", {**model.files, combined.SETTINGS_FILE: described}, settings.trust)


def _outcome(model: Model, held: Fields) -> tuple[np.ndarray, np.ndarray]:
    """For each field, whether its digits are wrong, and whether it is accepted."""
    readings = build_reader(model).read([image for image, _ in held])
    best = [r.candidates[0] if r.holds_a_number else None for r in readings]
    pairs = zip(best, held, strict=True)
    wrong = [
        digits_of(found.text if found else "") != digits_of(text) for found, (_, text) in pairs
    ]
    least = model.trust.threshold(_MAX_ERROR)
    return np.array(wrong), np.array([bool(found and found.confidence >= least) for found in best])


def _counts(wrong: np.ndarray, accepted: np.ndarray) -> dict[str, int]:
    both = int((wrong & accepted).sum())
    return {"wrong": int(wrong.sum()), "accepted": int(accepted.sum()), "wrong_accepted": both}
