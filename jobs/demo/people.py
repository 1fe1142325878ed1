"""The households of an imaginary county, as an enumerator would write them down."""

from collections.abc import Iterator

from numpy.random import Generator

from tallyhand.jobs.train.synthesis import pick
from tallyhand.pipeline.base import DITTO

Key = tuple[str, int | None]
"""A field's name, and its row."""

_NEW_HOUSEHOLD = 0.4  # the chance after each person but a head
_SURNAMES = ("Miller", "Hansen", "Porter", "Clark", "Weber", "Morgan", "Nelson", "Baker")
_GIVEN_NAMES = {
    "Male": ("John", "Henry", "Frank", "Peter"),
    "Female": ("Mary", "Anna", "Emma", "Clara"),
}
_BIRTHPLACES = {
    "Ohio": "Ohio",
    "Penna": "Pennsylvania",
    "Iowa": "Iowa",
    "Ireland": "Ireland",
    "Kansas": "Kansas",
}


def invent_numbers(rows: int, rng: Generator) -> dict[Key, str]:
    """What is written in each field of numbers. Only a head has a family's number."""
    entries: dict[Key, str] = {("district", None): f"{rng.integers(400):03}"}
    family, place = rng.integers(1, 300), 0
    for row in range(1, rows + 1):
        age = rng.integers(22, 80) if place < 2 else rng.integers(0, 19)
        written = {
            "family": family if place == 0 else "",
            "birth_year": 1900 - age - (rng.integers(2) if age else 1),
            "age": age or f"{rng.integers(5, 12)}/12",
            "children": rng.integers(0, 12) if place == 1 else "",
            "acres": 10 * rng.integers(0, 65) if place == 0 else "",
        }
        entries |= {(name, row): str(text) for name, text in written.items()}
        place = 0 if place and rng.random() < _NEW_HOUSEHOLD else place + 1
        family += place == 0
    return entries


def invent_words(numbers: dict[Key, str], rng: Generator) -> Iterator[tuple[Key, str, str]]:
    """For the same people: each field of words, what is written in it, and its meaning."""
    above = ""
    for row in (row for name, row in numbers if name == "family"):
        relation = "Head" if numbers["family", row] else pick(rng, ("Son", "Daughter"))
        relation = "Wife" if numbers["children", row] else relation
        sex = "Male" if relation in ("Head", "Son") else "Female"
        surname = pick(rng, _SURNAMES) if relation == "Head" else DITTO
        place = pick(rng, tuple(_BIRTHPLACES))
        yield ("name", row), f"{surname} {pick(rng, _GIVEN_NAMES[sex])}", ""
        yield ("relation", row), relation, relation
        yield ("sex", row), sex[0], sex
        yield ("birthplace", row), DITTO if place == above else place, _BIRTHPLACES[place]
        above = place
