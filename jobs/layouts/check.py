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
        result = reader.read(reader.cut(page))[0]
        if result.status != PageStatus.READ:
            yield result.status == PageStatus.BLANK, f"{name}: {result.status}"
            continue
        plain_name = re.sub(r"[^\w.-]+", "_", name)[-60:]
        with drafted(target := out / f"{number:03}-{plain_name}.jpg") as draft:
            draw_overlay(page, map(shown_field, result.fields)).save(draft, "JPEG", quality=88)
        counts = Counter(field.status.value for field in result.fields).most_common()
        yield True, f"{name}: {', '.join(f'{n} {status}' for status, n in counts)}: {target}"


def shown_field(field: FieldResult) -> dict:
    box = dict(zip(("x", "y", "width", "height"), field.box, strict=True))
    return {"text": field.text, "status": field.status, "reason": field.reason, **box}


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
