"""What enumerators write, drawn evenly from lists, so that no rare value is rare in training."""

import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .texts import pick

Entries = Sequence[Sequence[str]]
"""Each entry's spellings."""
# By vocabulary, about as often as its column's cells are hard. Any other has `_OTHER_SHARE`.
_SHARES = {"names": 24, "birthplace": 13, "state": 13, "relation": 10, "occupation": 6, "month": 4}
_LETTER_SHARES = {"race": 11, "sex": 5, "marital": 6}
_OTHER_SHARE = 0.35


@dataclass(frozen=True)
class EntryWriter:
    """Takes the vocabularies by name."""

    vocabularies: Mapping[str, Entries]

    def text(self, rng: Generator) -> str:
        """One cell's words."""
        if (kind := rng.random()) < 0.07:
            return pick(rng, string.ascii_uppercase)
        if kind < 0.11:  # no word at all, so that the letters are read and not guessed
            letters = (
                pick(rng, string.ascii_lowercase + "aeiou") for _ in range(rng.integers(2, 8))
            )
            return "".join(letters).capitalize()
        names = sorted(self.vocabularies)
        shares = np.array([(_SHARES | _LETTER_SHARES).get(name, _OTHER_SHARE) for name in names])
        name = names[rng.choice(len(names), p=shares / shares.sum())]
        text = self._spelling(name, rng)
        if name == "names" and rng.random() < 0.3:
            return f"{text} {pick(rng, string.ascii_uppercase)}"
        small = 0.3 if len(text) == 1 else 0.1 * (name != "names")
        return text.lower() if rng.random() < small else text

    def _spelling(self, name: str, rng: Generator) -> str:
        entries = self.vocabularies[name]
        # The shorter of two: long entries cost the most to learn from, and are seldom written.
        spellings = min(
            (entries[i] for i in rng.integers(len(entries), size=1 + (len(entries) > 100))),
            key=lambda e: len(e[0]),
        )
        if name in _LETTER_SHARES:
            weights = np.array([len(spelling) ** -2.5 for spelling in spellings])
            return spellings[rng.choice(len(spellings), p=weights / weights.sum())]
        return spellings[0 if rng.random() < 0.4 else int(rng.integers(len(spellings)))]
