"""A field of words as numbers: a row for each thing that it may say."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.ctc import sequence_chances

from .alphabet import DITTO, encode
from .lexicon import TO_KEYS, Lexicon, key_of
from .spelling import DITTO_KEYS, free_spellings, helped_spellings, with_dash_as_ditto

LISTED_FEATURES = (
    *("fit", "fit by letter", "length", "ditto", "blank"),
    *("other", "other: fit", "other: length", "other: list size"),
)
FREE_FEATURES = (
    *("fit", "known words", "unknown words", "length", "ditto", "blank"),
    *("other", "other: fit", "other: length"),
)
FIRST_GUESS = {"fit": 0.7, "other": -3.0, "other: fit": 0.4}
"""The weights of a recogniser that had too few words to calibrate on."""
_FROM_LIST = 8
_RIVALS = 5  # free readings, of which only the best outside the list counts
_FLOOR = 1e-30
_TO_BARE_KEYS = TO_KEYS.copy()
_TO_BARE_KEYS[encode(DITTO)] = TO_KEYS[0]
_NOTHING = [0, *encode(" .,")]


@dataclass(frozen=True)
class WordEvidence:
    """The rows are those of `options`, then one for a blank, then one for any other text."""

    options: list[list[str]]
    """Each is the spellings that look alike."""
    free: str
    """The likeliest text that is none of the options; empty if there is none."""
    rows: Floats


def listed_evidence(looks: Sequence[Floats], lexicon: Lexicon) -> WordEvidence:
    """On `LISTED_FEATURES`, from the frames of one or more looks at a field."""
    keyed = [frames @ TO_KEYS for frames in looks]
    # A ditto beside a word stands for what is left out, as in `Pa "`, and the word decides.
    bare = [frames @ _TO_BARE_KEYS for frames in looks]
    listed = [*dict.fromkeys(k for keys in bare for k in lexicon.likeliest(keys, _FROM_LIST))]
    dittos = [key for key in DITTO_KEYS if key not in lexicon.spellings]
    spelt = {k: t for frames in reversed(looks) for k, t in free_spellings(frames, _RIVALS).items()}
    spelt = {key.replace(key_of(DITTO), b""): text for key, text in reversed(spelt.items())}
    outside = [key for key in spelt if key and key not in lexicon.spellings and key not in dittos]
    fits = _fits(bare, [*listed, *outside])
    ditto, blank = _ditto_and_blank(looks, keyed, dittos)
    rows = np.zeros((len(listed) + 3, len(LISTED_FEATURES)))
    for row, key in zip(rows, listed, strict=False):
        row[:3] = fits[key], fits[key] / math.sqrt(len(key)), math.sqrt(len(key))
    rows[-3, :4] = ditto, ditto, 1, 1
    rows[-2, :5] = blank, blank, 0, 0, 1
    free = max(outside, key=fits.__getitem__, default=b"")
    # Where the beam holds nothing outside the list, such a text is less likely than all in it.
    fit = fits[free] if free else min(max(ditto, blank, *fits.values(), -50), 0) - 10
    rows[-1, 5:] = 1, fit, math.sqrt(len(free)), math.log(1 + len(lexicon.spellings))
    options = [*(lexicon.spellings[key] for key in listed), [DITTO]]
    return WordEvidence(options, spelt.get(free, ""), rows)


def free_evidence(looks: Sequence[Floats], lexicon: Lexicon | None) -> WordEvidence:
    """On `FREE_FEATURES`. The lexicon holds common words, and may be of any use or none."""
    looks = [with_dash_as_ditto(frames) for frames in looks]
    keyed, known = [frames @ TO_KEYS for frames in looks], lexicon.spellings if lexicon else {}
    spelt = {k: text for frames in reversed(looks) for k, text in free_spellings(frames).items()}
    for frames in looks if lexicon else ():
        assert lexicon is not None
        spelt |= helped_spellings(frames, lexicon)
    dittos = [key for key in DITTO_KEYS if key not in known]
    fits = _fits(keyed, [key for key in spelt if key not in dittos])
    ditto, blank = _ditto_and_blank(looks, keyed, dittos)
    rows = np.zeros((len(fits) + 3, len(FREE_FEATURES)))
    for row, (key, fit) in zip(rows, fits.items(), strict=False):
        words = [key] if key in known else [k for k in map(key_of, spelt[key].split()) if k[1:]]
        found = sum(len(word) for word in words if word in known)
        row[:4] = fit, math.sqrt(found), sum(word not in known for word in words), len(key)
    rows[-3, :5] = ditto, 0, 0, 1, 1
    rows[-2, :6] = blank, 0, 0, 0, 0, 1
    best = int(rows[:-1, 0].argmax())
    rows[-1, 6:] = 1, rows[best, 0], rows[best, 3]
    return WordEvidence([*([spelt[key]] for key in fits), [DITTO]], "", rows)


def _fits(keyed: Sequence[Floats], keys: list[bytes]) -> dict[bytes, float]:
    """Each key's log probability, as the mean over the looks."""
    chances = np.array([sequence_chances(frames, keys) for frames in keyed])
    return dict(zip(keys, np.log(chances + _FLOOR).mean(axis=0).tolist(), strict=True))


def _ditto_and_blank(
    looks: Sequence[Floats], keyed: Sequence[Floats], dittos: list[bytes]
) -> tuple[float, float]:
    """Log probabilities. A lone dash has no key, and counts as a ditto."""
    found = []
    for frames, keys in zip(looks, keyed, strict=True):
        nothing = frames[:, _NOTHING].sum(axis=1, dtype=np.float64)
        dash = np.prod(nothing + frames[:, encode("-")[0]]) - (blank := np.prod(nothing))
        found.append((dash + sum(sequence_chances(keys, dittos)), blank))
    ditto, blank = np.log(np.array(found) + _FLOOR).mean(axis=0).tolist()
    return ditto, blank
