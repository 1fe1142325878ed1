"""One archive's labelled fields: from a table, a reviewed folder, or labels of whole pages."""

import logging
import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from tallyhand.jobs.archive import Archive, Opener, Scans, crop, upright, upright_box, widened
from tallyhand.jobs.labels import (
    Labelled,
    as_png,
    find_table,
    is_parquet,
    is_transcription,
    iter_labelled,
)
from tallyhand.jobs.results import (
    MARKER_FILE,
    Corrections,
    Key,
    Ledger,
    ResultFolder,
    described_fields,
    reviewed_fields,
)
from tallyhand.jobs.score import MARK, UNSCORED, VOID, Truth, load_truth, matcher
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DITTO, DecodeError, FieldStatus, InputError, digits_of
from tallyhand.pipeline.fields import BOX_MARGIN, TABLE_MARGIN, cut_cell
from tallyhand.pipeline.files import plain_name
from tallyhand.pipeline.images import Scan, levelled
from tallyhand.pipeline.layout import Layout, load_layout
from tallyhand.pipeline.page import Placer
from tallyhand.pipeline.readers.network import NO_NUMBER, training_text

Labels = dict[tuple[str, int | None], Truth]
"""Of one page, by field and row."""
Cut = tuple[Key, Gray, Truth]

_log = logging.getLogger("tallyhand")


def gather_labels(
    labelled: str | Path, layouts: Sequence[str | Path], archive: str | None, words: bool = False
) -> list[Labelled]:
    """The fields to learn from. Those of words and text are cut from pages only with `words`."""
    forms, path = [load_layout(layout) for layout in layouts], Path(labelled)
    if "://" in os.fspath(labelled) or (path / MARKER_FILE).is_file():
        found = _reviewed(ResultFolder(labelled), forms, archive)
    elif forms:
        found = _on_pages(path, forms, archive)
    else:
        scans = Path(archive) if archive else None
        return list(iter_labelled(path, "train", words=words, scans=scans))
    kinds = ("number", "words", "text") if words else ("number",)
    return [
        Labelled(
            path,
            id=f"{key[:2]} {key.field} {key.row} {number}",
            encoded=as_png(image),
            label=truth.written,
            split="train",
            group=str(key[:2]),
            kind=truth.kind,
            meaning="" if truth.meaning == UNSCORED else truth.meaning,
            field=key.field,
            is_spelt=truth.is_spelt,
        )
        for number, (key, image, truth) in enumerate(found)
        if truth.kind in kinds and not _is_mixed(truth)
    ]


def _is_mixed(truth: Truth) -> bool:
    """Such as 12a, in a field of numbers."""
    is_no_number = truth.kind == "number" and training_text(truth.written) == NO_NUMBER
    return is_no_number and bool(digits_of(truth.written))


def _reviewed(folder: ResultFolder, forms: list[Layout], archive: str | None) -> Iterator[Cut]:
    folder.check()
    ledger, scans, described = Ledger(folder), Scans(folder, archive), described_fields(folder)
    by_page, placer = defaultdict(list), Placer(forms)
    for field in reviewed_fields(ledger, Corrections(folder)):
        # "Unreadable" is also said of numbers too faint to read, which say nothing of marks.
        if field["correction"] != "outdated" and field["status"] != FieldStatus.UNREADABLE:
            by_page[field["source"], field["page"]].append(field)
    for key, fields in sorted(by_page.items()):
        entry = ledger.entry(ledger.row_of(*key) or 0)
        page = scans.page(entry)
        if forms:
            labels = {(f["field"], f["row"]): _answer(f) for f in fields}
            yield from _placed(key, page, placer, labels)
            continue
        plain = upright(levelled(page) if entry["layout"] else page, entry["turn"])
        for field in fields:
            about = described.get((entry["layout"], field["field"]), {})
            if about.get("cells") is None and about.get("alphabet") != "letters":
                margin = bool(entry["layout"]) * (TABLE_MARGIN if field["row"] else BOX_MARGIN)
                box = widened(upright_box(field, page.shape[::-1], entry["turn"]), margin, margin)
                answer = replace(_answer(field), kind=about.get("kind", "number"))
                yield Key.of(field), crop(plain, box), answer


def _answer(field: dict) -> Truth:
    """Who corrects `Pa` may well choose `Pennsylvania` from the list."""
    text, meaning = field["text"], field.get("meaning") or ""
    is_chosen = bool(meaning) and text != field["machine_text"] and DITTO not in text
    return Truth(text, "" if DITTO in text else meaning, is_spelt=not is_chosen)


def _on_pages(path: Path, forms: list[Layout], archive: str | None) -> Iterator[Cut]:
    if is_transcription(path):
        raise InputError(f"{path}: ALTO and PAGE XML place their own texts; leave out --layout")
    if is_parquet(table := find_table(path) if path.is_dir() else path):
        raise InputError(f"{table}: its images are fields already; leave out --layout")
    beside = table.parent / "pages" if (table.parent / "pages").is_dir() else table.parent
    scans, placer = Archive(archive or beside), Placer(forms)
    for (source, number), labels in sorted(_by_page(table, forms).items()):
        names = (unicodedata.normalize(form, _split(source)[0]) for form in ("NFC", "NFD"))
        if (item := next(filter(None, map(scans.find, names)), None)) is None:
            raise InputError(f"{table}: {source!r} is not in {scans.root}; see --archive")
        try:
            with Opener(scans.system) as opener, opener.open(item) as file, Scan(file) as scan:
                page = scan.page(number)
        except (DecodeError, OSError) as error:
            raise InputError(f"{table}: {source!r}: {error}") from error
        yield from _placed((source, number), page, placer, labels)


def _by_page(table: Path, forms: list[Layout]) -> dict[tuple[str, int], Labels]:
    known, names = load_truth(table), {name for form in forms for name in form.expected}
    field_of, strangers = matcher(lambda: names, plain_name), Counter[str]()
    has_splits = any(truth.split for truth in known.values())
    by_page: dict[tuple[str, int], Labels] = defaultdict(dict)
    for key, truth in known.items():
        if (field := field_of(key.field)) not in names:
            strangers[field] += 1
        elif truth.written not in (UNSCORED, VOID) and (truth.split == "train" or not has_splits):
            by_page[key.source, key.page][field, key.row] = truth
    for field, count in strangers.items():
        _log.warning("%s: no layout has the field %r; labels left out: %d", table, field, count)
    return by_page


def _split(source: str) -> tuple[str, int]:
    """The picture, and which of its forms is meant: `NAME#2` is the second."""
    picture, _, number = source.rpartition("#")
    return (picture, int(number)) if picture and number.isdecimal() else (source, 1)


def _placed(key: tuple[str, int], page: Gray, placer: Placer, labels: Labels) -> Iterator[Cut]:
    cut = dict(enumerate(placer.cut(page), 1)).get(_split(key[0])[1])
    if cut is None or cut.layout is None:
        _log.warning("%r, page %d, matches no layout: its labels are left out", *key)
        return
    plain = cache(partial(levelled, page))
    for cell, images in cut.cells:
        truth = labels.get((cell.field, cell.row))
        if truth is None or cell.doubt or cell.expected.alphabet == "letters":
            continue
        images = images or cut_cell(plain(), cell)  # it was taken for a blank
        place, truth = Key(*key, cell.field, cell.row), replace(truth, kind=cell.expected.kind)
        if cell.expected.cells is None:
            yield place, images[-1], truth
        # With fewer digits than boxes, any box may be the empty one.
        elif truth.written != MARK and len(truth.written) == len(images):
            for image, digit in zip(images, truth.written, strict=True):
                yield place, image, replace(truth, written=digit)
