"""Which lines make a household, down a reel and over its page breaks."""

import re

from tallyhand.pipeline.base import FieldStatus

from .entries import Entries
from .numbering import side_of

SIGNS = ("relation", "family", "dwelling")
"""The fields that show where a household begins."""
_PLACE = ("state", "county", "district")


class Households:
    """Numbers them from 1, when it is given each page and each of its lines in order."""

    def __init__(self) -> None:
        self._count, self._is_open, self._is_sure, self._family = 0, False, True, ""
        self._heading: Entries = {}

    def turn_page(self, heading: Entries, may_follow: bool) -> None:
        """`may_follow` says that the page before is of the same form, and filled to its end."""
        follows = _follows(self._heading, heading) if may_follow else False
        self._is_open &= follows is not False
        self._is_sure &= bool(follows)
        self._heading = heading

    def of(self, line: Entries) -> tuple[int, bool]:
        """The line's household, and whether no unchecked guess puts it there."""
        family = line.get("family") or line.get("dwelling")
        is_numbered = bool(family and family.written and family.meant not in ("", self._family))
        starts, is_sure = _starts(line, is_numbered)
        if starts or not self._is_open:
            self._count, self._is_sure, self._family = self._count + 1, True, ""
        if family and is_numbered and not self._family:
            self._family = family.meant
        self._is_open, self._is_sure = True, self._is_sure and is_sure
        return self._count, self._is_sure


def _starts(line: Entries, is_numbered: bool) -> tuple[bool, bool]:
    """Whether a household begins here, and whether that is sure. A sure sign outweighs a guess."""
    relation, family = line.get("relation"), line.get("family") or line.get("dwelling")
    is_head = bool(relation and relation.meant.casefold() == "head")
    is_member = bool(relation and relation.meant) and not is_head
    knows_relation = bool(relation and relation.is_sure)
    knows_family = bool(family and family.is_sure and family.status != FieldStatus.UNREADABLE)
    if is_head and knows_relation:
        return True, True
    if is_numbered and knows_family:
        return True, not (is_member and knows_relation)
    if is_member and knows_relation:
        return False, True
    starts = is_head or (is_numbered and not is_member)
    return starts, knows_family and not starts


def _follows(before: Entries, after: Entries) -> bool | None:
    """Whether one page is the next after another, by their headings. None if they do not say."""
    for name in _PLACE:
        if (a := _sure(before, name)) and (b := _sure(after, name)) and a != b:
            return False
    sides = [side[0] if side and side[1] else "" for side in map(side_of, (before, after))]
    if sides[0] and sides[0] == sides[1]:
        return False
    first, second = (re.match(r"\d+", _sure(heading, "sheet")) for heading in (before, after))
    if not (first and second):
        return None
    step = int(second[0]) - int(first[0])
    if any(sides):
        return step == (sides[0] == "B" or sides[1] == "A")
    return (step == 1 and "side" not in before) or (None if step in (0, 1) else False)


def _sure(heading: Entries, name: str) -> str:
    entry = heading.get(name)
    return entry.meant.casefold() if entry and entry.is_sure else ""
