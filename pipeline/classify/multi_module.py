"""Lu's multi-module classifier (chapter 4), and its masked form for windows (6.2)."""

from collections.abc import Sequence

import numpy as np

from tallyhand.kernels.base import Floats, Mask
from tallyhand.kernels.features import (
    SEGMENT_TYPES,
    SEGMENTS,
    centre_mask,
    directional_features,
    intensity_features,
    structural_features,
)
from tallyhand.kernels.templates import (
    POINTS,
    MaskedTemplates,
    digit_features,
    distance_map,
    normalize_size,
    similarities,
    template_features,
    thicken,
)
from tallyhand.pipeline.segment import Pieces, digit_scores, specks
from tallyhand.pipeline.weights import Perceptron, Weights

ZONED = np.s_[4:-4, 4:-4]
"""The part of a normalised digit that is split into zones: the rest is border."""
_AT_ONCE = 32


class Features:
    """What each module is given, by its name. The templates' scores need no network."""

    def __init__(self, templates: Floats, masked: bool) -> None:
        self._masked = MaskedTemplates(templates) if masked else None
        self._templates = template_features(templates.reshape(-1, POINTS, POINTS))

    def normalised(self, ink: Floats | Mask) -> Mask:
        """The upright binary digit (64, 64) that all modules share."""
        if self._masked:
            # The height is that of the window's middle: its sides hold the neighbours' ink.
            side = ink.shape[1] // 5
            rows = np.flatnonzero(ink[:, side : ink.shape[1] - side].any(axis=1))
            ink = ink[rows[0] : rows[-1] + 1] if len(rows) else ink
        return normalize_size(ink.astype(np.float32))

    def __call__(self, inks: Sequence[Floats | Mask]) -> dict[str, Floats]:
        blocks = [self._of(inks[at : at + _AT_ONCE]) for at in range(0, len(inks), _AT_ONCE)]
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}

    def _of(self, inks: Sequence[Floats | Mask]) -> dict[str, Floats]:
        digits = [self.normalised(ink) for ink in inks]
        maps = np.stack([distance_map(thicken(digit)) for digit in digits])
        weights = centre_mask(len(digits[0][ZONED])) if self._masked else 1.0
        found = {
            "intensity": np.stack([intensity_features(d[ZONED], weights) for d in digits]),
            "directional": np.stack([directional_features(d[ZONED], weights) for d in digits]),
        }
        if self._masked:
            return found | {"templates": self._masked.class_scores(maps)}
        # One at a time, since a product's rounding varies with its size.
        matches = [similarities(self._templates, row[None]) for row in digit_features(maps)]
        return found | {
            "templates": np.reshape(matches, (len(digits), 10, -1)).max(axis=2),
            "structural": np.stack([_spread_types(structural_features(d)) for d in digits]),
        }


class MultiModule:
    """Three small networks and the templates, whose outputs a fourth network combines."""

    def __init__(self, weights: Weights, templates: Floats, masked: bool) -> None:
        self.features = Features(templates, masked)
        modules = ("intensity", "directional") + (() if masked else ("structural",))
        self._networks = {name: Perceptron.of(weights, name) for name in modules}
        self._combiner = Perceptron.of(weights, "combiner")

    def opinions(self, inks: Sequence[Floats | Mask]) -> dict[str, Floats]:
        """Each module's outputs (n, 10), and last the combiner's. A non-digit has none high."""
        found = module_outputs(self._networks, self.features(inks))
        return found | {"combined": self._combiner(combiner_inputs(found))}

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        """As `Classifier.score`."""
        scores = []
        for pieces in batch:
            masks = pieces.only(~specks(pieces)).masks()
            outputs = self.opinions(masks)["combined"] if masks else np.zeros((0, 10))
            scores.append(digit_scores(pieces, outputs))
        return scores


def module_outputs(
    networks: dict[str, Perceptron], features: dict[str, Floats]
) -> dict[str, Floats]:
    """By module, its outputs (n, 10)."""
    outputs = {name: network(features[name]) for name, network in networks.items()}
    return outputs | {"templates": features["templates"]}


def combiner_inputs(outputs: dict[str, Floats]) -> Floats:
    """The modules' outputs side by side, in the order of their names."""
    return np.concatenate([outputs[name] for name in sorted(outputs)], axis=1)


def _spread_types(features: Floats) -> Floats:
    """With an input for each type of segment: the types have no order that a network could use."""
    segments = features[:-1].reshape(SEGMENTS, 4)
    types = np.eye(len(SEGMENT_TYPES) + 1)[segments[:, 0].astype(int), 1:]
    return np.concatenate([types.ravel(), segments[:, 1:].ravel(), features[-1:]])
