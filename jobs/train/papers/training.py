"""`tallyhand train --reader skeleton`: from labelled images to the papers' model."""

import hashlib
import json
import logging
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.random import Generator

from tallyhand.jobs.train import labelled_paths, load_corpus, make_plan
from tallyhand.kernels.base import Floats, Ints, Mask
from tallyhand.pipeline.classify import PieceClassifier
from tallyhand.pipeline.files import locate, write_whole
from tallyhand.pipeline.readers import (
    DIGIT_READERS,
    LETTER_READERS,
    PAPER_READERS,
    check_alphabet,
    load_model,
    papers,
)
from tallyhand.pipeline.readers.templates import parse_files
from tallyhand.pipeline.segment import Counter, Cutter
from tallyhand.pipeline.weights import Weights, below

from .alignment import align_fields
from .classifiers import cut_samples, learn_modules, learn_prototypes
from .confidence import calibrate_digits, calibrate_strings, unseen_fields
from .constants import FIRST_GUESSES, fit_constants, measure_transitions
from .length import learn_counter, learn_length
from .material import Material, letter_material
from .piece_network import BATCH_SIZE, PieceBatches, learn_pieces
from .recognisers import learn_mahalanobis, learn_two_networks
from .rules import learn_rules
from .stages import Stages, as_bytes
from .structural import learn_rule_base, learn_tree

EXAMPLES = 900_000
_LEAST_STRINGS = 100
_MADE_ONLY_SHARE = 0.2  # of the piece network's batches, before it can align real fields
# For each string or digit that a stage is given, the piece network sees so many examples. The
# papers' own classifiers are slow, so their readers are given fewer.
_EXAMPLES_EACH = {
    "rules": 300,
    "counter": 15,
    "length": 75,
    "cut samples": 150,
    "tree": 15,
    "recognisers": 100,
    "transitions": 600,
    "aligned fields": 300,
    "rule-base": 60,
    "constants": 1200,
    "slow constants": 3000,
    "confidence": 300,
    "slow confidence": 1000,
}

_log = logging.getLogger("tallyhand")


def train_parts(
    labelled: str | Path | Sequence[str | Path],
    out: str | Path,
    *,
    start_from: str | Path | None = None,
    templates: str | Path | None = None,
    examples: int = EXAMPLES,
    seed: int = 0,
    alphabet: str = "digits",
) -> Path:
    """Train the one model of all the papers' readers, and return its folder.

    `templates` is a store from `evolve_templates`, for the shipped templates. `start_from` is a
    model whose piece network is trained further. With the `alphabet` "letters", `labelled` holds
    single capitals and the model serves `junction`. The rest is as for `train_network`.
    """
    paths = labelled_paths(labelled, examples, seed)
    letters = check_alphabet(alphabet) == "letters"
    first_reader = "junction" if letters else "skeleton"
    start = None if start_from is None else load_model(first_reader, start_from, alphabet)
    evolved = load_model("templates", templates)
    plan = {"reader": "parts", **make_plan(paths, start, examples, seed)}
    plan |= {"alphabet": alphabet} if letters else {"templates": evolved.id}
    stages = Stages(Path(out), plan)
    _log.info("Preparing %s", ", ".join(path.name for path in paths))
    if letters:
        material = letter_material(paths, stages.rng("letters"))
    else:
        material = Material.of(load_corpus(paths))
    training = _Training(material, stages, examples, seed)
    first = below(papers.weights_of(start), "piece-network") if start else None
    if letters:
        training.letter_network(first)
    else:
        stages.run("rules", training.rules)
        training.piece_network(first)
        training.thesis_classifiers(parse_files(evolved.files)[0].astype("f4"))
        training.digit_classifiers()
    training.finish(LETTER_READERS if letters else PAPER_READERS)
    _save(Path(out), {k: w for k, w in stages.weights.items() if not k.startswith("draft/")}, plan)
    return Path(out)


class _Training:
    def __init__(self, material: Material, stages: Stages, examples: int, seed: int) -> None:
        self._material, self._stages, self._examples, self._seed = material, stages, examples, seed
        self._strings = material.strings

    def rules(self, rng: Generator) -> Weights:
        return learn_rules(self._strings, self._count("rules"), rng)._asdict()

    def thesis_classifiers(self, templates: Floats) -> None:
        run, strings = self._stages.run, self._strings
        run("templates", lambda _: {"points": templates})
        counter = Counter(
            run("counter", lambda rng: learn_counter(strings, self._count("counter"), rng))
        )
        run("length", lambda rng: learn_length(strings, counter, self._count("length"), rng))

        @cache
        def samples(name: str) -> tuple[list[Mask], Ints]:
            cutter, rng = papers.cutter(self._stages.weights, name), self._stages.rng(name)
            return cut_samples(strings, cutter, self._count("cut samples"), rng)

        run("prototypes", lambda rng: vars(learn_prototypes(*samples("skeleton"), rng)))
        learn = learn_modules
        run("modules", lambda _: learn(*samples("skeleton"), templates, masked=False))
        run("masked-modules", lambda _: learn(*samples("window"), templates, masked=True))

    def digit_classifiers(self) -> None:
        run, strings = self._stages.run, self._strings
        run("tree", lambda rng: vars(learn_tree(strings.banks, self._count("tree"), rng)))
        run(
            "transitions",
            lambda r: {"counts": measure_transitions(strings, self._count("transitions"), r)},
        )
        count = self._count("recognisers")
        run("mahalanobis", lambda rng: learn_mahalanobis(strings.banks, count, rng))
        run("two-networks", lambda rng: learn_two_networks(strings.banks, count, rng))

    def piece_network(self, start: Weights | None) -> None:
        """A draft learns from made strings, and finds the digits of real fields for the second."""
        cutter = papers.cutter(self._stages.weights, "skeleton")
        cutters = [cutter, cutter, *papers.PLAIN_CUTTERS.values()]
        draft = start or self._stages.run(
            "draft", lambda _: self._learn_pieces("draft", cutters, _MADE_ONLY_SHARE, [], None)
        )

        def with_real_fields(rng: Generator) -> Weights:
            real, classifier = [], PieceClassifier(draft)
            for fields in self._material.fields:
                aligned = align_fields(
                    fields, cutter, classifier, self._count("aligned fields"), rng
                )
                _log.info("%s: %d fields aligned", fields.name, len(aligned))
                real += aligned
            return self._learn_pieces("piece-network", cutters, 1 - _MADE_ONLY_SHARE, real, draft)

        self._stages.run("piece-network", with_real_fields)

    def letter_network(self, start: Weights | None) -> None:
        name, cutters = "piece-network", [papers.PLAIN_CUTTERS["junction"]]
        self._stages.run(name, lambda _: self._learn_pieces(name, cutters, 1, [], start))

    def finish(self, readers: Sequence[str]) -> None:
        """What both alphabets have: the rule base, and each reader's constants and confidence."""
        run, banks = self._stages.run, self._strings.banks
        run("rule-base", lambda rng: vars(learn_rule_base(banks, self._count("rule-base"), rng)))
        for reader in readers:
            if reader in FIRST_GUESSES:
                self._stages.run_for(reader, "constants", self._constants)
            self._stages.run_for(reader, "confidence", self._confidence)

    def _learn_pieces(
        self, name: str, cutters: list[Cutter], share: float, real: list, start: Weights | None
    ) -> Weights:
        batches = PieceBatches(self._strings, cutters, real, (self._seed, len(name)))
        total = math.ceil(share * self._examples / BATCH_SIZE)
        return learn_pieces(batches, total, self._stages.checkpoint(name), start)

    def _constants(self, reader: str, rng: Generator) -> Weights:
        first = np.array([*FIRST_GUESSES[reader].values()])
        analyser = papers.fitted_analyser(self._stages.weights, reader, first)
        count = self._count("slow constants" if ":" in reader else "constants")
        return {reader: fit_constants(analyser, self._material.unseen_strings, count, rng)}

    def _confidence(self, reader: str, rng: Generator) -> Weights:
        weights, count = (
            self._stages.weights,
            self._count("slow confidence" if ":" in reader else "confidence"),
        )
        if reader in DIGIT_READERS:
            classifier = papers.digit_classifier(weights, reader)
            digits = self._material.unseen_strings
            found, trust = calibrate_digits(classifier, digits, count, rng)
        else:
            fields = unseen_fields(self._material, count, rng)
            found, trust = calibrate_strings(papers.analyser(weights, reader), fields)
        return {reader: found, f"{reader}/trust": papers.trust_as_array(trust)}

    def _count(self, stage: str) -> int:
        """Every stage's share of the work follows `--examples`."""
        return max(_LEAST_STRINGS, self._examples // _EXAMPLES_EACH[stage])


def _save(out: Path, weights: Weights, plan: dict) -> None:
    data = as_bytes(weights)
    settings = {
        "format": papers.FORMAT,
        "format_version": papers.FORMAT_VERSION,
        "sha256": hashlib.sha256(data).hexdigest(),
        "training": plan,
    }
    write_whole(*locate(out / papers.WEIGHTS_FILE), data)
    write_whole(*locate(out / papers.SETTINGS_FILE), f"{json.dumps(settings, indent=2)}\n".encode())
