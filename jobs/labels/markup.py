"""One page's transcription, from ALTO or PAGE XML of any version."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from tallyhand.pipeline.base import FieldStatus, InputError, value_of

Box = tuple[float, float, float, float]
"""Left, top, right and bottom."""


class Snippet(NamedTuple):
    """A table's cell, a line or a word."""

    id: str
    box: Box
    text: str


@dataclass(frozen=True)
class Transcription:
    """What was transcribed of a page. What is left empty was not, so it is no blank."""

    image: str
    size: tuple[float, float]
    """In the unit of the boxes; 0 where the file does not say."""
    snippets: list[Snippet]
    page: int = 1
    turn: int = 0
    """As in a result folder."""


def parse_transcription(data: bytes, where: str) -> Transcription | None:
    """None for other XML, such as the METS file that comes with an export."""
    try:
        # Expat fetches nothing, and refuses entities that swell a file.
        root = ElementTree.fromstring(data.lstrip(b" \t\r\n"))
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{where}: not valid XML: {error}") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("alto", "PcGts"):
        return None
    if len(pages := root.findall(".//Page")) != 1:
        raise InputError(f"{where}: describes {len(pages)} pages; export a file for each page")
    try:
        return _alto(root, pages[0]) if root.tag == "alto" else _page(pages[0])
    except ValueError as error:
        raise InputError(f"{where}: a position is no number: {error}") from error


def _alto(root: Element, page: Element) -> Transcription:
    snippets: list[Snippet] = []
    for line in page.iter("TextLine"):
        words = [(_alto_box(w), _plain(w.get("CONTENT"))) for w in line.iter("String")]
        text = " ".join(text for _, text in words if text)
        snippets += _finest(line, _alto_box(line), text, words)
    image = root.findtext(".//sourceImageInformation/fileName", "").strip()
    return Transcription(image, _numbers(page, "WIDTH", "HEIGHT"), snippets)


def _alto_box(element: Element) -> Box | None:
    x, y, width, height = _numbers(element, "HPOS", "VPOS", "WIDTH", "HEIGHT")
    if width > 0 and height > 0:
        return x, y, x + width, y + height
    outline = element.find("Shape/Polygon")
    return None if outline is None else _bounds(outline.get("POINTS", ""))


def _page(page: Element) -> Transcription:
    snippets = [snippet for region in page.iter() for snippet in _region(region)]
    image, size = page.get("imageFilename", ""), _numbers(page, "imageWidth", "imageHeight")
    turn = -90 * round(float(page.get("orientation", 0)) / 90) % 360
    return Transcription(image, size, snippets, int(_notes(page).get("page", 1)), turn)


def _region(region: Element) -> Iterator[Snippet]:
    if region.tag not in ("TextRegion", "TableCell"):
        return
    lines, notes, box = region.findall("TextLine"), _notes(region), _page_box(region)
    text = " ".join(filter(None, map(_page_text, lines))) or _page_text(region)
    # Our own export, come back: a guess that nobody has changed is no label.
    if notes.get("guess") == text:
        return
    is_cell = region.tag == "TableCell" or region.find("Roles/TableCellRole") is not None
    if box and (not lines or (is_cell and len(lines) == 1)):
        if text or notes.get("status") == FieldStatus.BLANK:
            yield Snippet(region.get("id", ""), box, text)
        return
    for line in lines:
        words = [(_page_box(word), _page_text(word)) for word in line.findall("Word")]
        text = _page_text(line) or " ".join(text for _, text in words if text)
        yield from _finest(line, _page_box(line), text, words)


def _finest(
    line: Element, box: Box | None, text: str, words: list[tuple[Box | None, str]]
) -> list[Snippet]:
    """The words, where they have places and still say what their line says; else the line."""
    name = line.get("id") or line.get("ID", "")
    placed = [
        Snippet(f"{name} {number}", place, word)
        for number, (place, word) in enumerate(words, 1)
        if place and word
    ]
    is_split = len(placed) > 1 and value_of(text) is None
    if (is_split or not box) and " ".join(word.text for word in placed) == text:
        return placed
    return [Snippet(name, box, text)] if box and text else []


def _page_box(element: Element) -> Box | None:
    if (outline := element.find("Coords")) is None:
        return None
    before_2013 = " ".join(f"{point.get('x')},{point.get('y')}" for point in outline)
    return _bounds(outline.get("points") or before_2013)


def _page_text(element: Element) -> str:
    """Of several, the one with the lowest index is the main one."""
    texts = sorted(element.findall("TextEquiv"), key=lambda text: int(text.get("index", 0)))
    return _plain(texts[0].findtext("Unicode") or texts[0].findtext("PlainText")) if texts else ""


def _notes(element: Element) -> dict[str, str]:
    found = element.findall("UserDefined/UserAttribute")
    return {note.get("name", ""): note.get("value", "") for note in found}


def _bounds(points: str) -> Box | None:
    numbers = [_finite(number) for number in re.findall(r"[^\s,()]+", points)]
    xs, ys = numbers[::2], numbers[1::2]
    if not ys or min(xs) == max(xs) or min(ys) == max(ys):
        return None
    return min(xs), min(ys), max(xs), max(ys)


def _numbers(element: Element, *names: str) -> tuple:
    return tuple(_finite(element.get(name) or "0") for name in names)


def _finite(text: str) -> float:
    if not abs(number := float(text)) < float("inf"):
        raise ValueError(repr(text))
    return number


def _plain(text: str | None) -> str:
    return " ".join(unicodedata.normalize("NFC", text or "").split())
