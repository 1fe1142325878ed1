"""`tallyhand train --reader skeleton`: from labelled images to every part's weights."""

import hashlib
import json
import logging
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from numpy.random import Generator

from tallyhand.jobs._storage import locate, write_whole
from tallyhand.jobs.training._corpus import load_corpus
from tallyhand.jobs.training._plan import labelled_paths, make_plan
from tallyhand.jobs.training.parts import _classifiers, _confidence
from tallyhand.jobs.training.parts._alignment import align_fields
from tallyhand.jobs.training.parts._length import learn_counter, learn_length
from tallyhand.jobs.training.parts._material import Material
from tallyhand.jobs.training.parts._piece_network import LESSON_SIZE, PieceLessons, learn_pieces
from tallyhand.jobs.training.parts._rules import learn_rules
from tallyhand.jobs.training.parts._stages import Stages, as_bytes
from tallyhand.kernels._types import Floats, Ints, Mask
from tallyhand.pipeline.readers._registry import PART_READERS, load_model
from tallyhand.pipeline.readers.parts import _files, _reader
from tallyhand.pipeline.readers.parts._counter import Counter
from tallyhand.pipeline.readers.parts._piece_net import PieceClassifier
from tallyhand.pipeline.readers.parts._weights import Weights, below
from tallyhand.pipeline.readers.templates._files import parse_files

EXAMPLES = 900_000
_LEAST_STRINGS = 100
_MADE_ONLY_SHARE = 0.2  # of the piece network's lessons, before it can align real fields

_log = logging.getLogger("tallyhand")


def train_parts(
    labelled: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    start_from: str | Path | None = None,
    templates: str | Path | None = None,
    examples: int = EXAMPLES,
    seed: int = 0,
) -> Path:
    """Train the model of `skeleton`, `window` and `multi-module`, and return its folder.

    `templates` is a store from `evolve_templates`, for the shipped templates. `start_from` is a
    model whose piece network is trained further. The rest is as for `train_network`.
    """
    paths = labelled_paths(labelled, examples, seed)
    start = None if start_from is None else load_model("skeleton", start_from)
    evolved = load_model("templates", templates)
    plan = {"reader": "parts", **make_plan(paths, start, examples, seed), "templates": evolved.id}
    stages = Stages(Path(out), plan)
    _log.info("Preparing %s", ", ".join(path.name for path in paths))
    training = _Training(Material.of(load_corpus(paths)), stages, examples, seed)
    stages.run("rules", training.rules)
    training.piece_network(below(_reader.weights_of(start), "piece-network") if start else None)
    training.thesis_parts(parse_files(evolved.files)[0].astype("f4"))
    stages.run("confidence", training.confidence)
    _save(Path(out), {k: w for k, w in stages.weights.items() if not k.startswith("draft/")}, plan)
    return Path(out)


class _Training:
    def __init__(self, material: Material, stages: Stages, examples: int, seed: int) -> None:
        self._material, self._stages, self._examples, self._seed = material, stages, examples, seed
        self._strings = material.strings

    def rules(self, rng: Generator) -> Weights:
        return learn_rules(self._strings, self._count(300), rng)._asdict()

    def thesis_parts(self, templates: Floats) -> None:
        run, strings = self._stages.run, self._strings
        run("templates", lambda _: {"points": templates})
        counter = Counter(run("counter", lambda rng: learn_counter(strings, self._count(15), rng)))
        run("length", lambda rng: learn_length(strings, counter, self._count(75), rng))

        @cache
        def samples(name: str) -> tuple[list[Mask], Ints]:
            cutter, rng = _reader.cutter(self._stages.weights, name), self._stages.rng(name)
            return _classifiers.cut_samples(strings, cutter, self._count(150), rng)

        run(
            "prototypes", lambda rng: vars(_classifiers.learn_prototypes(*samples("skeleton"), rng))
        )
        learn = _classifiers.learn_modules
        run("modules", lambda _: learn(*samples("skeleton"), templates, masked=False))
        run("masked-modules", lambda _: learn(*samples("window"), templates, masked=True))

    def piece_network(self, start: Weights | None) -> None:
        """A draft learns from made strings, and finds the digits of real fields for the second."""
        cutter = _reader.cutter(self._stages.weights, "skeleton")

        def learn(name: str, share: float, real: list, start: Weights | None) -> Weights:
            lessons = PieceLessons(self._strings, cutter, real, (self._seed, len(name)))
            total = math.ceil(share * self._examples / LESSON_SIZE)
            return learn_pieces(lessons, total, self._stages.checkpoint(name), start)

        draft = start or self._stages.run(
            "draft", lambda _: learn("draft", _MADE_ONLY_SHARE, [], None)
        )

        def with_real_fields(rng: Generator) -> Weights:
            real, classifier = [], PieceClassifier(draft)
            for fields in self._material.fields:
                aligned = align_fields(fields, cutter, classifier, self._count(400), rng)
                _log.info("%s: %d fields aligned", fields.name, len(aligned))
                real += aligned
            return learn("piece-network", 1 - _MADE_ONLY_SHARE, real, draft)

        self._stages.run("piece-network", with_real_fields)

    def confidence(self, rng: Generator) -> Weights:
        weights, found = self._stages.weights, {}
        for reader in PART_READERS:
            # The thesis's classifiers are slow, and seldom sure.
            count = self._count(1000 if ":" in reader else 250)
            if reader == "multi-module":
                classifier = _reader.multi_module(weights, masked=False)
                digits = self._material.unseen_strings
                found[reader] = _confidence.calibrate_digits(classifier, digits, count, rng)
            else:
                fields = _confidence.unseen_fields(self._material, count, rng)
                found[reader] = _confidence.calibrate_strings(
                    _reader.analyser(weights, reader), fields
                )
        return found

    def _count(self, examples_each: int) -> int:
        """Every stage's share of the work follows `--examples`."""
        return max(_LEAST_STRINGS, self._examples // examples_each)


def _save(out: Path, weights: Weights, plan: dict) -> None:
    data = as_bytes(weights)
    settings = {
        "format": _files.FORMAT,
        "format_version": _files.FORMAT_VERSION,
        "sha256": hashlib.sha256(data).hexdigest(),
        "training": plan,
    }
    write_whole(*locate(out / _files.WEIGHTS_FILE), data)
    write_whole(*locate(out / _files.SETTINGS_FILE), f"{json.dumps(settings, indent=2)}\n".encode())
