"""Each page as PAGE XML, by the schema of 2019: a table is a region, and so is each cell."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache
from importlib.metadata import version
from itertools import chain, count
from pathlib import PurePosixPath
from statistics import median
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from tallyhand.jobs.results import file_of, read_part
from tallyhand.pipeline.base import FieldStatus

from .entries import READING_COLUMNS, Entry, entries_of
from .tables import LongTable

NAMESPACE = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15"
_COLUMNS = (*READING_COLUMNS, "confidence", "x", "y", "width", "height")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_NOT_IN_A_NAME = re.compile(r'[\x00-\x1f<>:"\\|?*]|^\.')
_LONGEST_NAME = 60  # characters, of up to four bytes
_BASELINE = 0.8  # of a cell's height: an editor needs one, and we know none
_PARTS_KEPT = 16

Corners = list[tuple[int, int]]


def page_documents(long: LongTable) -> Iterator[tuple[str, bytes]]:
    """For each page that has readings, a file's name below a folder, and its content."""
    ledger, taken = long.catalogue.ledger, set[str]()

    @lru_cache(_PARTS_KEPT)
    def sizes(part: int) -> dict[tuple[str, int], dict]:
        columns = ["source", "page", "width", "height"]
        rows = read_part(ledger.folder, "pages", ledger.parts[part], columns).to_pylist()
        return {(row["source"], row["page"]): row for row in rows}

    for entry, readings in chain.from_iterable(long.by_pages(_COLUMNS)):
        if readings:
            entry |= sizes(entry["part"])[entry["source"], entry["page"]]
            yield _free_name(entry, taken), _Document(long, entry, readings).encoded()


def _free_name(entry: dict, taken: set[str]) -> str:
    """Like the scan's, which is how other programs pair them. A table's `id` may be any text."""
    form = entry["source"].removeprefix(picture := file_of(entry))  # `#2`, for the second in it
    steps = [_NOT_IN_A_NAME.sub("_", step) for step in picture.split("/") if step] or ["_"]
    steps[-1] = PurePosixPath(steps[-1]).stem
    page = f"_p{entry['page']:04}" * (entry["source_pages"] > 1)
    stem = "/".join(step[-_LONGEST_NAME:] for step in steps) + page + form
    names = (f"{stem}{f'_{number}' * (number > 1)}.xml" for number in count(1))
    name = next(name for name in names if name.casefold() not in taken)
    taken.add(name.casefold())
    return name


class _Document:
    def __init__(self, long: LongTable, entry: dict, readings: list[dict]) -> None:
        self._long, self._entry, self._readings, self._ids = long, entry, readings, count(1)
        self._turn = entry["turn"] or 0

    def encoded(self) -> bytes:
        root = Element("PcGts", xmlns=NAMESPACE)
        about, now = _add(root, "Metadata"), datetime.now(UTC).isoformat(timespec="seconds")
        creator = f"Tallyhand {version('tallyhand')}"
        for tag, text in {"Creator": creator, "Created": now, "LastChange": now}.items():
            _add(about, tag).text = text
        self._page(root)
        ElementTree.indent(root)
        return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"

    def _page(self, root: Element) -> None:
        entry, form = self._entry, self._entry["layout"]
        page = _add(
            root,
            "Page",
            imageFilename=PurePosixPath(file_of(entry)).name,
            imageWidth=entry["width"],
            imageHeight=entry["height"],
            orientation={90: -90, 180: 180, 270: 90}.get(self._turn),
        )
        _note(page, source=entry["source"], page=entry["page"], layout=form)
        fields = {name: field for (of, name), field in self._long.described.items() if of == form}
        heading, lines = entries_of(self._readings, fields)
        tables: dict[str, list[tuple[dict, Entry]]] = defaultdict(list)
        for reading in self._readings:
            name, row = reading["field"], reading["row"]
            if row is None:
                self._field(page, reading, heading[name])
            else:
                title = self._long.table_of(form, name)
                tables[title].append((reading, lines[title][row][name]))
        for title, cells in tables.items():
            self._table(page, title, cells)

    def _table(self, page: Element, title: str, cells: list[tuple[dict, Entry]]) -> None:
        along, sign = "y" if self._turn % 180 else "x", -1 if self._turn >= 180 else 1
        places = defaultdict(list)
        for reading, _ in cells:
            places[reading["field"]].append(sign * reading[along])
        columns = sorted(places, key=lambda name: median(places[name]))
        rows = max(reading["row"] for reading, _ in cells)
        table = _add(page, "TableRegion", id=f"t{next(self._ids)}", rows=rows, columns=len(columns))
        xs, ys = zip(*(xy for reading, _ in cells for xy in self._corners(reading)), strict=True)
        _add(table, "Coords", points=_points(_box(min(xs), min(ys), max(xs), max(ys))))
        _note(table, table=title)
        placed = {(r["row"] - 1, columns.index(r["field"])): (r, entry) for r, entry in cells}
        for place in sorted(placed):
            self._field(table, *placed[place], place)

    def _field(
        self, parent: Element, reading: dict, entry: Entry, place: tuple[int, int] | None = None
    ) -> None:
        name, corners = f"r{next(self._ids)}", self._corners(reading)
        text = entry.written if entry.is_sure or not self._long.checked_only else ""
        region = _add(parent, "TextRegion", id=name)
        _add(region, "Coords", points=_points(corners))
        meaning, guess = reading["meaning"] if text else None, None if entry.is_sure else text
        notes = {"status": entry.status, "by": entry.by, "meaning": meaning, "guess": guess}
        _note(region, field=reading["field"], **notes)
        if place:
            _add(_add(region, "Roles"), "TableCellRole", rowIndex=place[0], columnIndex=place[1])
        if entry.status != FieldStatus.BLANK:
            line = _add(region, "TextLine", id=f"{name}l")
            _add(line, "Coords", points=_points(corners))
            ends = [_between(corners[0], corners[3]), _between(corners[1], corners[2])]
            _add(line, "Baseline", points=_points(ends))
            confidence = reading["confidence"] if text and entry.by == "machine" else None
            for holder in (line, region):
                _add(_add(holder, "TextEquiv", conf=confidence), "Unicode").text = _legal(text)

    def _corners(self, reading: dict) -> Corners:
        """Clockwise from the top left of the writing. The schema allows no place off the page."""
        x, y, width, height = (reading[name] for name in ("x", "y", "width", "height"))
        left, right = (min(max(edge, 0), self._entry["width"]) for edge in (x, x + width))
        top, bottom = (min(max(edge, 0), self._entry["height"]) for edge in (y, y + height))
        corners, first = _box(left, top, right, bottom), self._turn // 90
        return corners[first:] + corners[:first]


def _box(left: int, top: int, right: int, bottom: int) -> Corners:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _between(top: tuple[int, int], bottom: tuple[int, int]) -> tuple[int, int]:
    x, y = (round(a + _BASELINE * (b - a)) for a, b in zip(top, bottom, strict=True))
    return x, y


def _points(corners: Corners) -> str:
    return " ".join(f"{x},{y}" for x, y in corners)


def _add(parent: Element, tag: str, /, **attributes: object) -> Element:
    given = {name: _legal(str(value)) for name, value in attributes.items() if value is not None}
    return SubElement(parent, tag, given)


def _note(parent: Element, /, **notes: object) -> None:
    holder = _add(parent, "UserDefined")
    for name, value in notes.items():
        if value is not None:
            _add(holder, "UserAttribute", name=name, value=value)


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)
