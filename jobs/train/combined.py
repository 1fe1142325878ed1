"""`tallyhand train --reader combined`: weighing the opinions of trained models."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import locate, write_whole
from tallyhand.pipeline.readers import combined
from tallyhand.pipeline.readers.combined import (
    FEATURES,
    CombinedReader,
    Opinions,
    build_panel,
    evidence,
)
from tallyhand.pipeline.readers.network import sense
from tallyhand.pipeline.weights import SHIPPED_MODELS

from .calibration import Choice, choice_of, fit_weights, trust_of
from .held_out import HeldOut, held_out_of, known_archives, unseen_archives
from .plan import as_paths, fingerprint, labelled_paths

_FIRST_GUESS = {"pooled": 0.8, "cuts": 0.1, "other": -6.0, "other: spread": 2.0}

_log = logging.getLogger("tallyhand")


def train_combined(
    labelled: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    network: str | Path | None = None,
    parts: str | Path | None = None,
    recogniser: str | Path | None = None,
    glance: str | Path | None = None,
    unseen: str | Path | Sequence[str | Path] = (),
    seed: int = 0,
) -> Path:
    """Calibrate `combined` for these models, and return its folder.

    `labelled` is what those were trained on: only its held-out groups are used. `unseen` is whole
    archives that none has seen. One that is not named is the shipped one, except that
    without `parts`, no field is cut.
    """
    paths, others = labelled_paths(labelled, 1, seed), as_paths(unseen)
    folder = Path(out)
    if folder.exists() and (folder.is_file() or any(p.name[0] != "." for p in folder.iterdir())):
        raise InputError(f"{folder}: already holds something; name a new or empty folder")
    voices: list[combined.Voice] = ["glance", "recogniser"]
    if parts:
        voices.append("cuts")
    given = {"network": network, "parts": parts, "recogniser": recogniser, "glance": glance}
    names = combined.member_names(voices)
    model = combined.load_members(
        {name: given.get(name) or SHIPPED_MODELS / name for name in names}
    )
    rng = np.random.default_rng(seed)
    sets = [*unseen_archives(others), *known_archives(held_out_of(paths), rng)]
    _log.info("Reading %s held-out fields", f"{sum(len(held.fields) for held in sets):,}")
    settles = bool(glance or not (network or recogniser))
    panel = replace(build_panel(model, voices), glance_settles=settles)
    heard = [(held, panel.opinions([image for image, _ in held.fields])) for held in sets]
    if (fit := weigh(heard)) is None:
        raise InputError(
            f"{', '.join(map(str, paths))}: too few fields to calibrate on: it takes at least 20 "
            "held-out ones that are misread, so some thousands of labels or an --unseen archive"
        )
    reader = CombinedReader(panel, fit[0])
    settings = combined.Settings(
        reader="combined",
        parts=voices,
        glance_settles=settles,
        members={name: combined.member(model, name).id for name in names},
        weights=dict(zip(FEATURES, fit[0].tolist(), strict=True)),
        trust=trust_of([(held, [*map(reader.reading, found)]) for held, found in heard]),
        training={
            "data": [*map(fingerprint, paths)],
            "unseen": [*map(fingerprint, others)],
            "seed": seed,
            "label_errors": {Path(name).stem: share for name, share in fit[1].items()},
        },
    )
    described = settings.model_dump_json(indent=2).encode() + b"\n"
    for name, data in {**model.files, combined.SETTINGS_FILE: described}.items():
        write_whole(*locate(folder / name), data)
    return folder


def weigh(
    heard: Sequence[tuple[HeldOut, Sequence[Opinions]]],
) -> tuple[Floats, Mapping[str, float]] | None:
    """The weights on `FEATURES`, and each archive's share of wrong labels."""
    return fit_weights(choices_of(heard), np.array([_FIRST_GUESS.get(n, 0.0) for n in FEATURES]))


def choices_of(heard: Sequence[tuple[HeldOut, Sequence[Opinions]]]) -> list[Choice]:
    """Each field's evidence, with the row that its label names."""
    choices = []
    for held, found in heard:
        has_blanks = any(not label for _, label in held.fields)
        for opinions, (_, label) in zip(found, held.fields, strict=True):
            texts, rows = evidence(opinions)
            if not has_blanks:  # a set of written fields would teach that blanks are rare
                rows = np.delete(rows, texts.index(""), axis=0)
                texts.remove("")
            options = [*map(sense, texts), sense(label)]
            choices.append(choice_of(rows, options.index(sense(label)), held))
    return choices
