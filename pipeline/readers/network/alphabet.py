"""The labels that the network can give. Label 0 is CTC's "nothing here"."""

from functools import lru_cache

from tallyhand.pipeline.base import tidy

NO_NUMBER = "?"
SYMBOLS = "0123456789.,/- " + NO_NUMBER
LABEL_COUNT = len(SYMBOLS) + 1


def encode(text: str) -> list[int]:
    """The labels of a text that holds only `SYMBOLS`."""
    return [SYMBOLS.index(char) + 1 for char in text]


@lru_cache(maxsize=50_000)
def texts_of(labels: tuple[int, ...]) -> tuple[str, ...]:
    """What a sequence of labels says. Digits within a word or a scrawl may be either."""
    raw = "".join(SYMBOLS[label - 1] for label in labels)
    text = tidy(raw.replace(NO_NUMBER, ""))
    if not any(char.isdigit() for char in text):
        return (NO_NUMBER if raw.strip() else "",)
    return (text, NO_NUMBER) if NO_NUMBER in raw else (text,)


def training_text(label: str) -> str:
    """What the network should say for a label: a word or a mark is one `NO_NUMBER`."""
    number = tidy(label)
    if any(char.isdigit() for char in number) and set(number) <= set(SYMBOLS[:-1]):
        return number
    return NO_NUMBER if label.strip() else ""
