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
    load_net,
    network_files,
    trust_of,
    worn,
)
from tallyhand.pipeline.base import InputError, digits_of
from tallyhand.pipeline.files import locate, write_whole
from tallyhand.pipeline.readers import combined, recogniser
from tallyhand.pipeline.readers.combined import FEATURES, CombinedReader, build_reader
from tallyhand.pipeline.readers.network import (
    SETTINGS_FILE,
    parse_settings,
    training_text,
)
from tallyhand.pipeline.readers.templates import ADAPTED_STORE
from tallyhand.pipeline.weights import Model

from .labels import gather_labels
from .templates import evolve_own
from .words import numbers_and_words, recalibrated, tuned_recogniser, word_outcome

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
    """Fine-tune `combined` on one archive's numbers and words, and save it in the new folder `out`.

    `labelled` is a reviewed result folder, a labelled table or folder, or, with `layouts`, a CSV
    of the fields on whole pages. `archive` is where the scans are, if not where they were. Returns
    the counts `before` and `after` on the labels `kept_aside`, and whether it is `better`.
    """
    folder = Path(out)
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder}: already holds something; name a new or empty folder")
    old, rng = combined.load_model(start_from), np.random.default_rng(seed)
    forms = [layouts] if isinstance(layouts, str | Path) else layouts
    numbers, words = _enough(labelled, gather_labels(labelled, forms, archive, words=True))
    (taught, aside), (words_taught, words_aside) = _split(numbers, rng), _split(words, rng)
    held, corpus = [(row.decode(), training_text(row.label)) for row in aside], Corpus()
    if taught:
        add_fields(corpus, "own", taught)
    learnt = len(taught) + len(words_taught)
    examples = examples or min(_EXAMPLES_A_LABEL * learnt, _MOST_EXAMPLES)
    batches = math.ceil(examples / BATCH_SIZE)
    files = {**old.files, **(_tuned_networks(old, corpus, batches, seed) if taught else {})}
    if words or recogniser.MEMBER in combined.settings_of(old).members:
        _log.info("Fine-tuning the recogniser")
        own = tuned_recogniser(
            recogniser.word_model(old), corpus, words_taught, _MIX, batches, seed
        )
        files |= {
            f"{recogniser.MEMBER}/{n}": data for n, data in recalibrated(own, words_aside).items()
        }
    new = _calibrated(replace(old, files=files), held, rng)
    before, after = (
        np.hstack([_outcome(model, held), word_outcome(model, words_aside, _MAX_ERROR)])
        for model in (old, new)
    )
    gained, lost = (int((a[0] & ~b[0]).sum()) for a, b in ((before, after), (after, before)))
    report = {
        "learnt_from": learnt,
        "kept_aside": len(aside) + len(words_aside),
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
        report["templates_per_digit"] = 0
        if taught:
            _log.info("Evolving templates")
            report["templates_per_digit"] = evolve_own(corpus.fields[0], made / ADAPTED_STORE, rng)
        made.replace(folder)
    return report


def _enough(labelled: str | Path, rows: list[Labelled]) -> tuple[list[Labelled], list[Labelled]]:
    """The numbers and the words, less a kind of which there are too few."""
    numbers, words = numbers_and_words(rows)
    check_labels(numbers)
    counts = sum(bool(digits_of(r.label)) for r in numbers), sum(bool(r.label) for r in words)
    if max(counts) < LEAST_LABELS:
        raise InputError(
            f"{labelled}: has {counts[0]} labelled numbers and {counts[1]} words to learn from, "
            f"and adapting needs at least {LEAST_LABELS} of either; about 300 work well"
        )
    for count, kind in zip(counts, ("numbers", "words"), strict=True):
        if 0 < count < LEAST_LABELS:
            _log.warning("%d labelled %s are too few to learn from, and are left out", count, kind)
    return numbers * (counts[0] >= LEAST_LABELS), words * (counts[1] >= LEAST_LABELS)


def _split(rows: list[Labelled], rng: Generator) -> tuple[list[Labelled], list[Labelled]]:
    """Whole groups are kept aside where they are small, since a hand that was seen is too easy."""
    if not rows:
        return [], []
    wanted = min(round(_ASIDE_SHARE * len(rows)), _MOST_ASIDE)
    groups = np.unique([row.group for row in rows], return_inverse=True)[1]
    if np.bincount(groups).max() > wanted / 2:
        groups = np.arange(len(rows))
    order = rng.permutation(groups.max() + 1)[groups].argsort(kind="stable")
    is_aside = np.isin(groups, groups[order[:wanted]])
    return [rows[n] for n in np.flatnonzero(~is_aside)], [rows[n] for n in np.flatnonzero(is_aside)]


def _tuned_networks(old: Model, corpus: Corpus, batches: int, seed: int) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    names = [name for name in combined.settings_of(old).members if name.endswith("network")]
    for number, name in enumerate(names):
        _log.info("Fine-tuning the %s", name.replace("-", " "))
        torch.manual_seed(seed)
        settings = parse_settings((member := combined.member(old, name)).files[SETTINGS_FILE])
        net = load_net(member, settings.shapes)
        learn(Learner(net, _RATE), Batches(corpus, _MIX, len(names) * seed + number), None, batches)
        settings.training = {
            "start_from": member.id,
            "examples": batches * BATCH_SIZE,
            "seed": seed,
        }
        files |= {f"{name}/{file}": data for file, data in network_files(net, settings).items()}
    return files


def _calibrated(model: Model, held: Fields, rng: Generator) -> Model:
    """With settings that name its new members, and fit the numbers that were kept aside."""
    settings = combined.settings_of(model)
    if held:
        settings.glance_settles = False  # it has not learnt these hands
        _fit(settings, build_reader(model, settings), held, rng)
    names = dict.fromkeys(path.partition("/")[0] for path in model.files if "/" in path)
    settings.format_version = combined.FORMAT_VERSION
    settings.members = {name: combined.member(model, name).id for name in names}
    settings.training = {"adapted": True, "calibrated_on": len(held)}
    described = settings.model_dump_json(indent=2).encode() + b"\n"
    return Model("combined", {**model.files, combined.SETTINGS_FILE: described}, settings.trust)


def _fit(settings: combined.Settings, reader: CombinedReader, held: Fields, rng: Generator) -> None:
    """So few labels can fit only two numbers: how sharp the weights are, and how likely a miss."""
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


def _outcome(model: Model, held: Fields) -> np.ndarray:
    """(2, fields): whether each one's digits are wrong, and whether it is accepted."""
    readings = build_reader(model).read([image for image, _ in held])
    best = [r.candidates[0] if r.holds_a_number else None for r in readings]
    pairs = zip(best, held, strict=True)
    wrong = [
        digits_of(found.text if found else "") != digits_of(text) for found, (_, text) in pairs
    ]
    least = model.trust.threshold(_MAX_ERROR)
    sure = [bool(found and found.confidence >= least) for found in best]
    return np.array([wrong, [s and not r.doubt for s, r in zip(sure, readings, strict=True)]], bool)


def _counts(wrong: np.ndarray, accepted: np.ndarray) -> dict[str, int]:
    both = int((wrong & accepted).sum())
    return {"wrong": int(wrong.sum()), "accepted": int(accepted.sum()), "wrong_accepted": both}
