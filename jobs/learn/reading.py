"""The task that reads some of the sample, and brings back what can be learnt from."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import fsspec

from tallyhand.jobs.archive import Opener, digest_of
from tallyhand.jobs.cluster import (
    is_exhaustion,
    own_device,
    use_one_thread,
    watchdog,
    worker_address,
)
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DITTO, Candidate, FieldResult, Reading
from tallyhand.pipeline.files import patiently
from tallyhand.pipeline.images import Scan
from tallyhand.pipeline.layout import Expected
from tallyhand.pipeline.page import CutPage, PageReader, Recipe
from tallyhand.pipeline.placement import resized
from tallyhand.pipeline.priors import ColumnName, has_a_prior, is_plain_number

from .sampling import Labels, Pick

_LARGEST_SIDE = 120  # of an image's shorter side: twice what the network works at
_MOST_WAITING_PIXELS = 10_000_000

_building = threading.Lock()
_page_readers: dict[tuple[str, str], PageReader] = {}


@dataclass(frozen=True, repr=False)  # Dask logs a failed task's arguments
class SampleJob:
    """What all the tasks share."""

    recipe: Recipe
    archive: fsspec.AbstractFileSystem
    device: str
    page_timeout: float | None


@dataclass(frozen=True)
class Sampled:
    """A written field."""

    column: ColumnName
    is_words: bool
    reading: Reading
    """After the layout's rules and checks. For words, its candidates are meanings."""
    in_doubt: bool
    """Whether it breaks one of those."""
    label: str | None
    """What a reviewer said."""
    image: Gray | None
    """Only of a number that the network could learn from."""


_Form = tuple[tuple[str, int, int], CutPage, Labels]


class Sample(NamedTuple):
    """What one task read."""

    pages: dict[tuple, list[Sampled]]
    """By source, page and form."""
    missed: int
    """Files that the store or the machine failed to give, and another worker may."""
    worker: str


def read_sample(job: SampleJob, picks: Sequence[Pick]) -> Sample:
    """A page that fails teaches nothing; the run will report it."""
    reader, found, missed = _page_reader(job), dict[tuple, list[Sampled]](), 0
    waiting: list[_Form] = []
    with Opener(job.archive) as opener:
        for forms in (_forms(job, pick, opener, reader) for pick in picks):
            missed += forms is None
            for form in forms or ():
                waiting.append(form)
                if sum(page.pixels for _, page, _ in waiting) > _MOST_WAITING_PIXELS:
                    found, waiting = _read(waiting, reader) | found, []
    return Sample(_read(waiting, reader) | found, missed, worker_address())


def _page_reader(job: SampleJob) -> PageReader:
    with _building:
        if (key := (job.recipe.id, job.device)) not in _page_readers:
            _page_readers.clear()
            _page_readers[key] = PageReader(job.recipe, own_device(job.device))
        use_one_thread()  # after the building, which loads the libraries
        return _page_readers[key]


def _forms(job: SampleJob, pick: Pick, opener: Opener, reader: PageReader) -> list[_Form] | None:
    """A store that falters is asked again, or the model would depend on that moment."""
    try:
        return patiently(lambda: [*_cut(job, pick, opener, reader)])
    except Exception as error:
        return None if isinstance(error, OSError) or is_exhaustion(error) else []


def _cut(job: SampleJob, pick: Pick, opener: Opener, reader: PageReader) -> Iterator[_Form]:
    with opener.open(pick.item) as file:
        labels = pick.labels if pick.labels and digest_of(file) == pick.digest else {}
        with watchdog(job.page_timeout):
            scan = Scan(file)
        with scan:
            for number in pick.pages(scan.page_count):
                try:
                    with watchdog(job.page_timeout):
                        forms = reader.cut(scan.page(number))
                except Exception as error:
                    if is_exhaustion(error):
                        raise
                    forms = []
                opener.raise_fault()
                for place, form in enumerate(forms, 1):
                    yield (pick.item.source, number, place), form, labels


def _read(forms: Sequence[_Form], reader: PageReader) -> dict[tuple, list[Sampled]]:
    try:
        results = reader.read([page for _, page, _ in forms])
    except Exception:  # one strange page must not stop the others
        alone = (_read([form], reader) for form in forms if len(forms) > 1)
        return {key: fields for found in alone for key, fields in found.items()}
    found: dict[tuple, list[Sampled]] = {}
    for (key, page, labels), result in zip(forms, results, strict=True):
        fields, layout = [], page.layout.name if page.layout else ""
        for (cell, images), read in zip(page.cells, result.fields, strict=True):
            label, expected = labels.get((key[2], cell.field, cell.row)), cell.expected
            is_written = label or read.text not in ("", DITTO)
            if has_a_prior(expected) and is_written and not (cell.doubt or cell.strike):
                image = _small(images[0]) if images and is_plain_number(expected) else None
                reading, is_words = _reading(read, expected), expected.kind == "words"
                in_doubt = read.reason is not None
                fields.append(
                    Sampled((layout, cell.field), is_words, reading, in_doubt, label, image)
                )
        found.setdefault(key, fields)
    return found


def _reading(read: FieldResult, expected: Expected) -> Reading:
    candidates = [Candidate(read.text, read.confidence), *read.alternatives]
    if words := expected.words:
        meanings = [read.meaning, *(words.meaning_of(other.text) for other in read.alternatives)]
        pairs = zip(meanings, candidates, strict=True)
        candidates = [Candidate(meaning or "", each.confidence) for meaning, each in pairs]
    return Reading(tuple(each for each in candidates if each.text not in ("", DITTO)))


def _small(image: Gray) -> Gray:
    shorter = min(image.shape)
    return resized(image, _LARGEST_SIDE / shorter) if shorter > _LARGEST_SIDE else image
