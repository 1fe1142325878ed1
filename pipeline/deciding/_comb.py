"""One reading from those of a comb's boxes, each of which holds a digit, a filler or nothing."""

from collections.abc import Sequence

from tallyhand.pipeline.readers._base import Candidate, Reading

_BEAM = 12
_MOST_CANDIDATES = 6


def join_boxes(boxes: Sequence[Reading], has_filler: bool) -> Reading:
    beam = {"": 1.0}
    for box in boxes:
        options = {c.text: c.confidence for c in box.candidates if len(c.text) == 1}
        options[" "] = box.blank + has_filler * box.no_number
        grown = {text + add: p * q for text, p in beam.items() for add, q in options.items()}
        beam = dict(sorted(grown.items(), key=lambda item: -item[1])[:_BEAM])
    numbers: dict[str, float] = {}
    for text, chance in beam.items():
        # An empty box between two digits is a digit that was missed.
        if (number := text.strip()).isalnum() and chance > 0:
            numbers[number] = numbers.get(number, 0.0) + chance
    ranked = sorted(numbers.items(), key=lambda item: -item[1])[:_MOST_CANDIDATES]
    blank = empty = 1.0
    for box in boxes:
        blank *= box.blank
        empty *= box.blank + box.no_number
    no_number = empty - blank if ranked else 1 - blank
    return Reading(tuple(Candidate(*item) for item in ranked), blank, no_number)
