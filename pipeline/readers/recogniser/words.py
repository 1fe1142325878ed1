"""Reading words: from a list, or freely."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.features import word_signature
from tallyhand.pipeline.base import Candidate, Reading
from tallyhand.pipeline.fields import FieldInk, find_ink
from tallyhand.pipeline.readers.network import SETTINGS_FILE, shares
from tallyhand.pipeline.weights import Model

from .evidence import (
    FIRST_GUESS,
    FREE_FEATURES,
    LISTED_FEATURES,
    WordEvidence,
    free_evidence,
    listed_evidence,
)
from .files import parse_settings, scanner_of, word_model
from .lexicon import TO_KEYS, Lexicon, path_chance
from .window import RECOGNISER_HEIGHT, WORD_STRETCH, word_window

_FIELDS_AT_ONCE = 256
_MOST_CANDIDATES = 10
_LEAST_CANDIDATE = 1e-5  # but for the best
_MOST_CONFIDENCE = 0.999  # calibration on some hundreds of cells cannot vouch for more
_CLEAR_PATH = 0.3  # a field whose likeliest labels are less likely than this gets a second look
_SECOND_ROOM, _SECOND_STRETCH, _SECOND_SLANT = 0.92, 1.3, 0.2
_ZONES = 3


class WordReader:
    """Uses the recogniser of `model`, or the shipped one where it has none."""

    def __init__(self, model: Model) -> None:
        model = word_model(model)
        settings = parse_settings(model.files[SETTINGS_FILE])
        self._scanner = scanner_of(model)
        self.listed_weights = in_order(settings.listed, LISTED_FEATURES)
        self.free_weights = in_order(settings.free, FREE_FEATURES)
        self.trust = settings.trust

    def read(self, fields: Sequence[Gray], lexicon: Lexicon | None, *, open: bool) -> list[Reading]:
        """The candidates are the lexicon's spellings or, if `open`, any text; `"` is a ditto.

        `no_number` is the probability of ink that is none of the candidates. From a list, `free`
        is that same probability with the likeliest text outside the list.
        """
        readings = []
        for start in range(0, len(fields), _FIELDS_AT_ONCE):
            inks = [find_ink(field) for field in fields[start : start + _FIELDS_AT_ONCE]]
            for ink, looks in zip(inks, self._looks_at(inks), strict=True):
                if open or lexicon is None:
                    reading = word_reading(free_evidence(looks, lexicon), self.free_weights)
                else:
                    reading = word_reading(listed_evidence(looks, lexicon), self.listed_weights)
                    reading = replace(reading, embedding=_embedding(ink, looks[0]))
                readings.append(reading)
        return readings

    def looks(self, fields: Sequence[Gray]) -> list[list[Floats]]:
        """Each field's frames: of one look, or of two where the first is unclear."""
        return self._looks_at([find_ink(field) for field in fields])

    def _looks_at(self, inks: Sequence[FieldInk]) -> list[list[Floats]]:
        views = [ink.scaled(word_window(ink), WORD_STRETCH, 0, RECOGNISER_HEIGHT) for ink in inks]
        looks = [[frames] for frames in self._scanner.frames(views)]
        unclear = [
            n for n, (frames,) in enumerate(looks) if path_chance(frames @ TO_KEYS) < _CLEAR_PATH
        ]
        how = _SECOND_STRETCH, _SECOND_SLANT, RECOGNISER_HEIGHT
        views = [inks[n].scaled(word_window(inks[n], _SECOND_ROOM), *how) for n in unclear]
        for number, frames in zip(unclear, self._scanner.frames(views), strict=True):
            looks[number].append(frames)
        return looks


def build_reader(model: Model) -> WordReader:
    """Of what `word_model` gave."""
    return WordReader(model)


def in_order(weights: Mapping[str, float], features: Sequence[str]) -> Floats:
    """The weights as an array, or the first guess where there are none."""
    return np.array([(weights or FIRST_GUESS).get(name, 0.0) for name in features])


def word_reading(evidence: WordEvidence, weights: Floats) -> Reading:
    """A softmax over the rows gives their probabilities. Look-alike spellings share theirs."""
    *chances, blank, other = (_MOST_CONFIDENCE * shares(evidence.rows @ weights)).tolist()
    shared = [
        Candidate(spelling, chance / len(spellings))
        for chance, spellings in sorted(zip(chances, evidence.options, strict=True), reverse=True)
        for spelling in spellings
    ]
    kept = [
        *shared[:1],
        *(c for c in shared[1:_MOST_CANDIDATES] if c.confidence > _LEAST_CANDIDATE),
    ]
    kept.sort(key=lambda candidate: -candidate.confidence)
    free = Candidate(evidence.free, other) if evidence.free else None
    return Reading(tuple(kept), blank, other, free=free)


def _embedding(ink: FieldInk, frames: Floats) -> Floats:
    """Of unit length. The strokes and the letters err apart, so both must agree."""
    left, top, right, bottom = map(int, ink.lines[0] if ink.lines else ink.whole)
    strokes = word_signature(np.ascontiguousarray(ink.layers[top:bottom, left:right, 1]))
    return np.concatenate([strokes, _letters_by_zone(frames)]) / np.float32(np.sqrt(2))


def _letters_by_zone(frames: Floats) -> Floats:
    """Of unit length: which letters are seen towards the start, the middle and the end."""
    letters = (frames @ TO_KEYS)[:, 1:]
    ink = letters.sum(axis=1)
    places = (np.cumsum(ink) - ink / 2) / max(float(ink.sum()), 1e-6) * (_ZONES - 1)
    zones = (1 - abs(places - np.arange(_ZONES)[:, None])).clip(0)
    vector = np.sqrt(zones @ letters).ravel().astype(np.float32)
    return vector / max(float(np.linalg.norm(vector)), 1e-6)
