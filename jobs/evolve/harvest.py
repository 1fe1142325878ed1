"""A result folder's digits: workers cut them into the store, and the client knows only labels."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from tallyhand.jobs.archive import Scans, crop, upright, upright_box, widened
from tallyhand.jobs.results import MARKER_FILE, Key, ResultFolder
from tallyhand.kernels.base import Gray
from tallyhand.kernels.templates import find_mark
from tallyhand.pipeline.base import InputError, digits_of
from tallyhand.pipeline.classify import DIGITS
from tallyhand.pipeline.fields import BOX_MARGIN, TABLE_MARGIN
from tallyhand.pipeline.files import address_of, locate, write_whole
from tallyhand.pipeline.images import decode_image, levelled

from .digits import DigitSet
from .sampling import Sheet, sample_sheets
from .steps import Step, single_task

if TYPE_CHECKING:
    from tallyhand.pipeline.segment import Segmenter

CUT_DIGITS = "work/cut"
"""Within the store."""
_DIGITS_A_TASK = 256
# Low, since the digits that the shipped model doubts are those that an archive has to teach.
_LEAST_CONFIDENCE = 0.05


class _Character(NamedTuple):
    character: str
    confidence: float
    image: bytes


@dataclass(frozen=True)
class CutDigit:
    """A `Digit` that lies in one of the store's files."""

    origin: str
    id: str
    label: str
    group: str
    file: str
    index: int

    def decode(self) -> Gray:
        """Only after `Harvest.steps` have run."""
        return decode_image(_images(self.file)[self.index])


class Harvest:
    """The digits to be cut from a result folder, in batches of one task and one file each."""

    def __init__(self, place: str | Path, archive: str | None, store: str) -> None:
        """`archive` is where the scans are now, if they have moved."""
        folder = ResultFolder(place)
        if not (sheets := sample_sheets(folder)):
            raise InputError(f"{folder.place}: holds no accepted or corrected numbers")
        content = [(sheet.entry["source_digest"], sheet.fields) for sheet in sheets]
        fingerprint = hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]
        self._where = address_of(place), archive and address_of(archive)
        self._batches: list[tuple[str, int, list[Sheet]]] = []
        rows: list[CutDigit] = []
        for sheet in sheets:
            if not rows or len(rows) - self._batches[-1][1] >= _DIGITS_A_TASK:
                file = f"{store}/{CUT_DIGITS}/{fingerprint}-{len(rows)}.parquet"
                self._batches.append((file, len(rows), []))
            file, first, batch = self._batches[-1]
            batch.append(sheet)
            page = f"{sheet.entry['source']}, page {sheet.entry['page']}"
            for field in sheet.fields:
                name = f"{page}, {field['field']} {field['row'] or ''}".strip()
                for label in digits_of(field["text"]):
                    rows.append(CutDigit(folder.place, name, label, page, file, len(rows) - first))
        self.digits = DigitSet(folder.place, rows, fingerprint, keeps_order=True)

    def steps(self) -> Iterator[Step]:
        """Each gives the numbers of its digits that were cut too badly to learn from."""
        for file, first, sheets in self._batches:
            yield single_task(
                ("cut", first), partial(cut_digits, *self._where, sheets, file, first)
            )


def is_result_folder(place: str | Path) -> bool:
    """Tables of digits are local, so a URL is taken for one."""
    return "://" in str(place) or Path(place, MARKER_FILE).is_file()


def cut_digits(
    place: str, archive: str | None, sheets: Sequence[Sheet], file: str, first: int
) -> list[int]:
    """Write the sheets' digits to `file`, unless an earlier run has. See `Harvest.steps`."""
    system, path = locate(file)
    if not system.exists(path):
        found = _characters(ResultFolder(place), archive, sheets)
        digits = [each for each in found if each.character in DIGITS]
        usable = [
            each.confidence >= _LEAST_CONFIDENCE
            and find_mark(decode_image(each.image)).ink is not None
            for each in digits
        ]
        table = pa.table({"image": [each.image for each in digits], "usable": usable})
        pq.write_table(table, sink := pa.BufferOutputStream())
        write_whole(system, path, sink.getvalue().to_pybytes())
    return [first + at for at, usable in enumerate(_column(file, "usable")) if not usable]


def _characters(
    folder: ResultFolder, archive: str | None, sheets: Sequence[Sheet]
) -> list[_Character]:
    """From `segments/` where those spell the text, which a correction may have changed."""
    found: dict[Key, list[_Character]] = {}
    for part in {sheet.part for sheet in sheets}:
        found |= _stored(folder, part, [s.entry["source"] for s in sheets if s.part == part])
    scans, lacking, images = Scans(folder, archive), [], []
    for sheet in sheets:
        fields = [field for field in sheet.fields if not _spells(found.get(Key.of(field)), field)]
        lacking += fields
        images += _crops(scans, sheet.entry, fields) if fields else []
    if lacking:
        cut = _segmenter().segments(images, [field["text"] for field in lacking])
        for field, segments in zip(lacking, cut, strict=True):
            found[Key.of(field)] = [
                _Character(s.character, s.confidence, s.image) for s in segments
            ]
    return [each for sheet in sheets for field in sheet.fields for each in found[Key.of(field)]]


def _spells(characters: list[_Character] | None, field: dict) -> bool:
    return "".join(each.character for each in characters or ()) == field["text"].replace(" ", "")


def _stored(folder: ResultFolder, part: str, sources: list[str]) -> dict[Key, list[_Character]]:
    try:
        data = pa.BufferReader(folder.read("segments", f"{part}.parquet"))
    except FileNotFoundError:
        return {}
    columns = [*Key._fields, "index", *_Character._fields]
    rows = pq.read_table(data, columns=columns, filters=[("source", "in", sources)])
    found = defaultdict(list)
    for row in rows.sort_by("index").to_pylist():
        found[Key.of(row)].append(_Character(*(row[name] for name in _Character._fields)))
    return found


def _crops(scans: Scans, entry: dict, fields: list[dict]) -> list[Gray]:
    page = scans.page(entry)
    if not entry["layout"]:
        return [page] * len(fields)
    plain, crops = upright(levelled(page), entry["turn"]), []
    for field in fields:
        margin = TABLE_MARGIN if field["row"] else BOX_MARGIN
        box = upright_box(field, page.shape[::-1], entry["turn"])
        crops.append(crop(plain, widened(box, margin, margin)))
    return crops


@cache
def _segmenter() -> "Segmenter":
    from tallyhand.pipeline.readers.papers import build_segmenter  # only for a worker

    return build_segmenter()


def _column(file: str, name: str) -> list:
    system, path = locate(file)
    return pq.read_table(pa.BufferReader(system.cat_file(path)), columns=[name])[name].to_pylist()


@lru_cache(maxsize=4)
def _images(file: str) -> list[bytes]:
    return _column(file, "image")
