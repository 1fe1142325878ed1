"""What a field's box holds before the reviewer types, which one key confirms."""

from tallyhand.pipeline.base import DITTO, FieldStatus

# Below this a reading is wrong three times in four, and would only invite a slip.
_LIKELY = 0.25


def offer_of(field: dict, is_older: bool) -> str | None:
    """A text; "" for blank; or None, where no reading is likely.

    `is_older` if it was read by a release that never offered blank itself.
    """
    if field["status"] == FieldStatus.UNREADABLE:
        return None
    if field["status"] != FieldStatus.REVIEW or not field["text"] or DITTO in field["text"]:
        return _as_typed(field)
    if is_older and field["kind"] == "number" and _is_invented(field):
        return ""
    return _as_typed(field) if field["confidence"] >= _LIKELY else None


def choices_of(field: dict) -> list[str]:
    """The offer, and then the other readings."""
    read = field["machine_meaning"] if field["kind"] == "tick" else field["machine_text"]
    others = [_as_typed(field), read, *(each["text"] for each in field["alternatives"])]
    first = [] if field["offer"] is None else [field["offer"]]
    return list(dict.fromkeys([*first, *filter(None, others)]))


def _as_typed(field: dict) -> str:
    return (field["kind"] == "tick" and field["meaning"]) or field["text"]


def _is_invented(field: dict) -> bool:
    """Older folders keep a digit where blank was likelier, and not the chance of blank. That is
    what the readings leave over, unless they are long: a scrawl has many more than are stored."""
    listed = field["confidence"] + sum(each["confidence"] for each in field["alternatives"])
    return len(field["text"]) == 1 and 1 - listed > field["confidence"]
