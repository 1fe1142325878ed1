"""`tallyhand layout check`: pictures of a layout at work, before a long run."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from tallyhand.jobs.archive import Archive, Opener
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError, FieldResult, InputError, PageStatus
from tallyhand.pipeline.files import drafted
from tallyhand.pipeline.images import Scan
from tallyhand.pipeline.page import PageReader, Recipe, draw_overlay

_QUALITY = 88  # of the JPEG: the labels stay sharp
_LONGEST_NAME = 60  # letters, of up to four bytes each where a name may have 255


def check_layout(recipe: Recipe, scans: Sequence[str], out: Path) -> Iterator[tuple[bool, str]]:
    """For each page, whether it is fine, and a line that says what became of it."""
    archives = [Archive(place) for place in scans]
    if out.is_file():
        raise InputError(f"{out}: is a file; the pictures need a folder")
    for place, archive in zip(scans, archives, strict=True):
        if next(iter(archive), None) is None:
            raise InputError(f"{place}: holds no scans")
    reader = PageReader(recipe)
    for number, (name, page) in enumerate(itertools.chain(*map(_pages, archives)), 1):
        if isinstance(page, str):
            yield False, f"{name}: failed: {page}"
            continue
        for form, result in enumerate(reader.read(reader.cut(page)), 1):
            own = name + f"#{form}" * (form > 1)
            if result.status != PageStatus.READ:
                cause = f": {result.error}" if result.error else ""
                yield result.status == PageStatus.BLANK, f"{own}: {result.status}{cause}"
                continue
            with drafted(target := out / f"{number:03}-{_plain(own)}.jpg") as draft:
                overlay = draw_overlay(page, map(shown_field, result.fields))
                overlay.save(draft, "JPEG", quality=_QUALITY)
            counts = Counter(field.status.value for field in result.fields).most_common()
            yield True, f"{own}: {', '.join(f'{n} {status}' for status, n in counts)}: {target}"


def _plain(name: str) -> str:
    """Fit for a file's name, and without the scan's own ending."""
    stem = re.sub(r"\.[A-Za-z]\w{1,3}(?=(, page \d+)?(#\d+)?$)", "", name)
    return re.sub(r"[^\w.-]+", "_", stem)[-_LONGEST_NAME:]


def shown_field(field: FieldResult) -> dict:
    """What an overlay needs of it."""
    box = dict(zip(("x", "y", "width", "height"), field.box, strict=True))
    return {name: getattr(field, name) for name in ("text", "meaning", "status", "reason")} | box


def _pages(archive: Archive) -> Iterator[tuple[str, Gray | str]]:
    """Each page's name, and its pixels or why there are none."""
    with Opener(archive.system) as opener:
        for item in archive:
            try:
                with opener.open(item) as file, Scan(file) as scan:
                    for number in range(1, scan.page_count + 1):
                        suffix = f", page {number}" * (scan.page_count > 1)
                        yield item.source + suffix, scan.page(number)
            except (DecodeError, OSError) as error:
                yield item.source, str(error)
