"""What to write: numbers with no favourite value, and marks that are no number."""

from numpy.random import Generator

_LENGTHS = (1, 2, 3, 4, 5, 6, 8, 10)
_LENGTH_SHARES = (0.15, 0.28, 0.21, 0.17, 0.11, 0.06, 0.012, 0.008)
_MARKS = ("X", "X", "XX", "+", "✓", "✓", '"', '"', "—", "—", "-", "=")
_AFTERTHOUGHTS = (".", ".", ".", ",", "-", ".-", "=", "—", "+", "✓")


def random_digits(rng: Generator, length: int | None = None) -> str:
    """Of any length, if none is given."""
    length = length or rng.choice(_LENGTHS, p=_LENGTH_SHARES)
    digits = rng.integers(10, size=length)
    habit = rng.random()
    # Round sums and doubled digits are common, and are what a CTC reader most easily collapses.
    if habit < 0.13 and length > 1:
        digits[rng.integers(1, length) :] = 0
    elif habit < 0.22 and length > 1:
        at = rng.integers(1, length)
        digits[at - 1 : at + 1] = 1 if habit < 0.16 else digits[at]
    return "".join(map(str, digits))


def random_number(rng: Generator) -> str:
    """Digits, at times with a separator or a sign."""
    digits, kind = random_digits(rng), rng.random()
    if len(digits) > 3 and kind < 0.3:
        return digits[:-3] + pick(rng, "..,") + digits[-3:]
    if len(digits) > 1 and kind < 0.13:
        at = rng.integers(1, len(digits))
        return digits[:at] + pick(rng, "...,,,-/") + digits[at:]
    return "-" + digits if kind > 0.988 else digits


def random_fraction(rng: Generator) -> str:
    """Mostly twelfths, as in an infant's age."""
    below = 12 if rng.random() < 0.6 else int(rng.choice((2, 2, 3, 4, 4, 5, 6, 8, 10, 16, 30)))
    whole = f"{rng.integers(1, 10 if rng.random() < 0.8 else 100)} " * (rng.random() < 0.3)
    return f"{whole}{rng.integers(below != 12, below)}/{below}"


def random_mark(rng: Generator) -> str:
    """A sign or a scribbled word."""
    if rng.random() < 0.6:
        return pick(rng, _MARKS)
    word = "".join(pick(rng, "adehmnrtu") for _ in range(rng.integers(2, 6)))
    return pick(rng, "MWNF") + word[: rng.integers(4)] if rng.random() < 0.4 else word


def with_flourishes(number: str, rng: Generator) -> str:
    """The number with what writers put round one, which is no part of its reading."""
    chance = rng.random()
    if chance < 0.13:
        return number + pick(rng, _AFTERTHOUGHTS)
    return "X" * rng.integers(1, 3) + number if chance < 0.145 and number.isdigit() else number


def pick(rng: Generator, choices: str | tuple[str, ...]) -> str:
    """One of them, evenly."""
    return choices[rng.integers(len(choices))]
