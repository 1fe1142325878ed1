"""The words that a field may hold, and what each spelling stands for."""

import hashlib
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

_LIGATURES = str.maketrans({"æ": "ae", "œ": "oe", "ø": "o", "đ": "d", "ł": "l", "ð": "d"})


@lru_cache(maxsize=20_000)
def plain_word(text: str) -> str:
    """The form in which spellings are compared: no case, accents, dots, hyphens or spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_LIGATURES))
    return "".join(char for char in letters if char.isalnum() or char == "&")


class Vocabulary:
    """Meanings, each with its spellings. A meaning is also a spelling of itself."""

    def __init__(self, entries: Mapping[str, Sequence[str]]) -> None:
        self.entries = {name: tuple(dict.fromkeys([name, *more])) for name, more in entries.items()}
        self.id = hashlib.sha256(repr(self.entries).encode()).hexdigest()[:12]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vocabulary) and other.id == self.id

    def __hash__(self) -> int:
        return hash(self.id)

    @property
    def meanings(self) -> list[str]:
        """In the order of the list."""
        return list(self.entries)

    @property
    def spellings(self) -> list[str]:
        """Each once."""
        return list(dict.fromkeys(each for own in self.entries.values() for each in own))

    def meanings_of(self, text: str) -> list[str]:
        """All that a spelling may stand for: `Ind` is Indiana and Indian Territory."""
        return list(self._by_spelling.get(plain_word(text), ()))

    def meaning_of(self, text: str) -> str | None:
        """None where the text is not in the list, or stands for several entries."""
        found = [text] if text in self.entries else self.meanings_of(text)
        return found[0] if len(found) == 1 else None

    @cached_property
    def _by_spelling(self) -> dict[str, dict[str, None]]:
        found: dict[str, dict[str, None]] = {}
        for meaning, spellings in self.entries.items():
            for spelling in spellings:
                found.setdefault(plain_word(spelling), {})[meaning] = None
        return found
