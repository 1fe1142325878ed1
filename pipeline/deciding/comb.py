"""One reading from those of a comb's boxes, each of which holds a digit, a filler or nothing."""

from collections import defaultdict
from collections.abc import Sequence

from tallyhand.pipeline.base import Candidate, Reading

_BEAM = 12
_MOST_CANDIDATES = 6
# Odds: where writers fill the spare boxes, one that looks empty more likely holds a thin digit.
_BLANK_AMID_FILLERS = 0.1


def either(first: Reading, second: Reading) -> Reading:
    """The mean of two looks at one box."""
    chances: dict[str, float] = defaultdict(float)
    for candidate in (*first.candidates, *second.candidates):
        chances[candidate.text] += candidate.confidence / 2
    ranked = sorted(chances.items(), key=lambda item: -item[1])
    blank, no_number = (first.blank + second.blank) / 2, (first.no_number + second.no_number) / 2
    return Reading(tuple(Candidate(*item) for item in ranked), blank, no_number)


def join_boxes(boxes: Sequence[Reading], has_filler: bool) -> Reading:
    """The numbers that the boxes spell from left to right, with empty ones only at the ends."""
    beam = {"": 1.0}
    for box in boxes:
        options = {c.text: c.confidence for c in box.candidates if len(c.text) == 1}
        options[" "] = box.blank + has_filler * box.no_number
        if has_filler and (whole := sum(options.values())):
            options[" "] -= (1 - _BLANK_AMID_FILLERS) * box.blank
            scale = whole / sum(options.values())
            options = {text: chance * scale for text, chance in options.items()}
        grown = {text + add: p * q for text, p in beam.items() for add, q in options.items()}
        beam = dict(sorted(grown.items(), key=lambda item: -item[1])[:_BEAM])
    numbers: dict[str, float] = {}
    for text, chance in beam.items():
        # An empty box between two digits is a digit that was missed.
        if (number := text.strip()).isalnum() and chance > 0:
            numbers[number] = numbers.get(number, 0.0) + chance
    blank = empty = 1.0
    for box in boxes:
        blank *= box.blank
        empty *= box.blank + box.no_number
    # Those odds say which number it is, never that an empty comb holds one.
    scale = min(1, max(1 - empty, 0) / max(sum(numbers.values()), 1e-300))
    ranked = sorted(numbers.items(), key=lambda item: -item[1])[:_MOST_CANDIDATES]
    no_number = empty - blank if ranked else 1 - blank
    return Reading(tuple(Candidate(text, p * scale) for text, p in ranked), blank, no_number)
