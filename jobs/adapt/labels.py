"""One archive's labelled fields: from a table, a reviewed folder, or labels of whole pages."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2

from tallyhand.jobs.archive import Archive, Opener, Scans, crop, upright, upright_box, widened
from tallyhand.jobs.labels import Labelled, find_csv, iter_labelled
from tallyhand.jobs.results import (
    MARKER_FILE,
    Corrections,
    Ledger,
    ResultFolder,
    described_fields,
    reviewed_fields,
)
from tallyhand.jobs.score import MARK, UNSCORED, load_truth
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError, FieldStatus, InputError, digits_of
from tallyhand.pipeline.fields import BOX_MARGIN, TABLE_MARGIN, cut_cell
from tallyhand.pipeline.files import read_table
from tallyhand.pipeline.images import Scan, levelled
from tallyhand.pipeline.layout import load_layout
from tallyhand.pipeline.placement import Form, place
from tallyhand.pipeline.readers.network import NO_NUMBER, training_text

Labels = dict[tuple[str, int | None], str]
"""Of one page, by field and row."""

_log = logging.getLogger("tallyhand")


def gather_labels(
    labelled: str | Path, layouts: Sequence[str | Path], archive: str | None
) -> list[Labelled]:
    forms, path = [Form(load_layout(layout)) for layout in layouts], Path(labelled)
    if "://" in os.fspath(labelled) or (path / MARKER_FILE).is_file():
        found = _reviewed(ResultFolder(labelled), forms, archive)
    elif forms:
        found = _on_pages(find_csv(path) if path.is_dir() else path, forms, archive)
    else:
        return list(iter_labelled(path, "train"))
    return [
        Labelled(path, name, cv2.imencode(".png", image)[1].tobytes(), text, "train", group)
        for group, name, image, text in found
        if not (training_text(text) == NO_NUMBER and digits_of(text))  # such as 12a
    ]


def _reviewed(folder: ResultFolder, forms: list[Form], archive: str | None) -> Iterator[tuple]:
    folder.check()
    ledger, scans, described = Ledger(folder), Scans(folder, archive), described_fields(folder)
    by_page = defaultdict(list)
    for field in reviewed_fields(ledger, Corrections(folder)):
        # "Unreadable" is also said of numbers too faint to read, which say nothing of marks.
        if field["correction"] != "outdated" and field["status"] != FieldStatus.UNREADABLE:
            by_page[field["source"], field["page"]].append(field)
    for key, fields in sorted(by_page.items()):
        entry = ledger.entry(ledger.row_of(*key) or 0)
        page = scans.page(entry)
        if forms:
            yield from _placed(
                key, page, forms, {(f["field"], f["row"]): f["text"] for f in fields}
            )
            continue
        plain = upright(levelled(page) if entry["layout"] else page, entry["turn"])
        for field in fields:
            kind = described.get((entry["layout"], field["field"]), {})
            if kind.get("cells") is None and kind.get("alphabet") != "letters":
                margin = bool(entry["layout"]) * (TABLE_MARGIN if field["row"] else BOX_MARGIN)
                box = widened(upright_box(field, page.shape[::-1], entry["turn"]), margin, margin)
                yield (
                    str(key),
                    f"{key} {field['field']} {field['row']}",
                    crop(plain, box),
                    field["text"],
                )


def _on_pages(truth: Path, forms: list[Form], archive: str | None) -> Iterator[tuple]:
    if truth.suffix.lower() in (".parquet", ".pq"):
        raise InputError(f"{truth}: its images are fields already; leave out --layout")
    has_splits = any(row.get("split") for _, row in read_table(truth, ["source"], ["digits"]))
    by_page: dict[tuple[str, int], Labels] = defaultdict(dict)
    for key, text in load_truth(truth, "train" if has_splits else None, digits_of).items():
        if text != UNSCORED:
            by_page[key.source, key.page][key.field, key.row] = text
    beside = truth.parent / "pages" if (truth.parent / "pages").is_dir() else truth.parent
    scans = Archive(archive or beside)
    for (source, number), labels in sorted(by_page.items()):
        if (item := scans.find(source)) is None:
            raise InputError(f"{truth}: {source!r} is not in {scans.root}; see --archive")
        try:
            with Opener(scans.system) as opener, opener.open(item) as file, Scan(file) as scan:
                page = scan.page(number)
        except (DecodeError, OSError) as error:
            raise InputError(f"{truth}: {source!r}: {error}") from error
        yield from _placed((source, number), page, forms, labels)


def _placed(key: tuple, page: Gray, forms: list[Form], labels: Labels) -> Iterator[tuple]:
    if (placement := place(plain := levelled(page), forms)) is None:
        _log.warning("%r, page %d, matches no layout: its labels are left out", *key)
        return
    for cell in placement.cells:
        text = labels.get((cell.field, cell.row))
        if text is None or cell.doubt or cell.expected.alphabet == "letters":
            continue
        images, name = cut_cell(plain, cell), f"{key} {cell.field} {cell.row}"
        if cell.expected.cells is None:
            yield str(key), name, images[0], text
        elif text != MARK and len(text) == len(images):  # else any box may be the empty one
            yield from ((str(key), f"{name} {n}", images[n], text[n]) for n in range(len(text)))
