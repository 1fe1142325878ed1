"""Labels cut from pages by their transcriptions, as eScriptorium and Transkribus export them."""

import io
import logging
import re
import unicodedata
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError, InputError, tidy
from tallyhand.pipeline.files import read_bytes
from tallyhand.pipeline.images import Scan, levelled

from .markup import Box, Transcription, parse_transcription
from .record import Labelled, as_png

Files = dict[PurePosixPath, Callable[[], bytes]]
"""How to read each, by its name."""

_MAX_BYTES = 1_000_000_000
_PICTURES = (".bmp", ".jp2", ".jpeg", ".jpg", ".pdf", ".png", ".tif", ".tiff", ".webp")
_MARGIN = 1 / 8  # of a box's height, as round the cells that the readers are trained on
_MOST_STRETCH = 0.03  # more than rounding explains, when a picture was made smaller
_NUMBER = re.compile(r"[.,/ -]*[0-9][0-9.,/ -]*")

_log = logging.getLogger("tallyhand")


def holds_transcriptions(path: Path) -> bool:
    """Whether it is an XML file, a ZIP, or a folder with XML somewhere in it."""
    if path.is_dir():
        return any(file.suffix.lower() == ".xml" for file in path.rglob("*"))
    return path.suffix.lower() in (".xml", ".zip")


def iter_transcribed(path: Path, words: bool, scans: Path | None) -> Iterator[Labelled]:
    """Each cell, word or line that has a text; without `words`, only numbers and blanks."""
    found = left_out = 0
    for where, page, transcription in _pages(path, scans):
        for name, box, text in transcription.snippets:
            found += 1
            kind = "number" if not text or _NUMBER.fullmatch(text) else "text"
            if kind != "number" and not words:
                left_out += 1
                continue
            if not (image := _cut(page, box, transcription)).size:
                raise InputError(f"{where}: {name!r} lies outside its picture")
            label = tidy(text) if kind == "number" else text
            group = PurePosixPath(where).name
            yield Labelled(path, f"{group} {name}", as_png(image), label, "train", group, kind)
    if found == left_out:
        what = "number that has a cell, line or word to itself" if found else "transcribed text"
        raise InputError(f"{path}: found no {what} in ALTO or PAGE XML")
    if left_out:
        _log.info("%s: %d of %d transcriptions are no numbers", path, left_out, found)


def _pages(path: Path, scans: Path | None) -> Iterator[tuple[str, Gray, Transcription]]:
    with ExitStack() as stack:
        files = _files(path, stack)
        if path.suffix.lower() == ".xml" and path.is_file():
            documents = [PurePosixPath(path.absolute().as_posix())]
        else:
            documents = [name for name in files if name.suffix.lower() == ".xml"]
        if scans is not None:
            files = _on_disk(scans.rglob("*"))
            reads = _files(path, stack)
        else:
            reads = files
        pictures, seen = defaultdict(list), set()
        for name in files:
            if name.suffix.lower() in _PICTURES:
                pictures[_plain(name.stem)].append(name)
        # An export may hold a page in both formats. PAGE comes first, since it knows tables.
        for name in sorted(documents, key=lambda n: (n.parent.name.lower() == "alto", n.stem)):
            where = str(name) if name.is_absolute() else f"{path}/{name}"
            transcription = parse_transcription(reads[name](), where)
            if transcription is None or not transcription.snippets:
                continue
            picture = _picture(name, transcription.image, pictures, where)
            twin = picture, transcription.page, _plain(name.stem)
            if twin not in seen:
                seen.add(twin)
                yield where, _decoded(files[picture](), transcription, where), transcription


def _files(path: Path, stack: ExitStack) -> Files:
    """Transkribus keeps the pictures one folder above the XML."""
    home = path.absolute()
    if home.is_dir():
        return _on_disk(home.rglob("*")) | _on_disk(home.parent.glob("*"), _PICTURES)
    if home.suffix.lower() != ".zip":
        return _on_disk(home.parent.rglob("*")) | _on_disk(home.parent.parent.glob("*"), _PICTURES)
    try:
        bundle = stack.enter_context(zipfile.ZipFile(path))
    except (zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{path}: not a readable ZIP: {error}") from error
    members = {PurePosixPath(m.filename.replace("\\", "/")): m for m in bundle.infolist()}
    inside: Files = {n: partial(_unpacked, bundle, m) for n, m in members.items() if _is_shown(n)}
    return _on_disk(home.parent.glob("*"), _PICTURES) | inside


def _on_disk(paths: Iterator[Path], endings: tuple[str, ...] = (".xml", *_PICTURES)) -> Files:
    return {
        name: partial(read_bytes, path, _MAX_BYTES)
        for path in paths
        if path.suffix.lower() in endings
        and _is_shown(name := PurePosixPath(path.absolute().as_posix()))
    }


def _is_shown(name: PurePosixPath) -> bool:
    return not name.name.startswith(".")


def _unpacked(bundle: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    where = f"{bundle.filename}/{member.filename}"
    if member.file_size > _MAX_BYTES:
        raise InputError(f"{where}: larger than the limit of {_MAX_BYTES:,} bytes")
    try:
        return bundle.read(member)
    except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"{where}: {error}") from error


def _picture(
    document: PurePosixPath, named: str, pictures: dict[str, list[PurePosixPath]], where: str
) -> PurePosixPath:
    """The one that it names, or else that is named like it; of several, the nearest."""
    wanted = PurePosixPath(named.replace("\\", "/"))

    def nearness(picture: PurePosixPath) -> tuple[int, int]:
        ends = (map(_plain, reversed(each.parts)) for each in (picture, wanted))
        return _agreeing(*ends), _agreeing(iter(picture.parts), iter(document.parts))

    found = pictures.get(_plain(wanted.stem)) or pictures.get(_plain(document.stem))
    if not found:
        raise InputError(
            f"{where}: its picture {named or document.stem!r} is not beside it, or one folder up; "
            "export the images too"
        )
    best, *others = sorted(found, key=nearness, reverse=True)
    if others and nearness(others[0]) == nearness(best):
        raise InputError(f"{where}: its picture may be {best} or {others[0]}; move one away")
    return best


def _agreeing(first: Iterator[str], second: Iterator[str]) -> int:
    return [*(a == b for a, b in zip(first, second, strict=False)), False].index(False)


def _decoded(data: bytes, transcription: Transcription, where: str) -> Gray:
    try:
        with Scan(io.BytesIO(data)) as scan:
            page = scan.page(transcription.page)
    except DecodeError as error:
        raise InputError(f"{where}: its picture: {error}") from error
    across, down = _scales(page, transcription)
    if abs(across / down - 1) > _MOST_STRETCH:
        width, height = transcription.size
        raise InputError(
            f"{where}: describes a page of {width:g} x {height:g}, but its picture is "
            f"{page.shape[1]} x {page.shape[0]}: it has been turned or cropped since"
        )
    return levelled(page)


def _scales(page: Gray, transcription: Transcription) -> tuple[float, float]:
    """ALTO may measure in tenths of a millimetre, and a picture may be a smaller copy."""
    width, height = transcription.size
    return (page.shape[1] / width, page.shape[0] / height) if min(width, height) > 0 else (1, 1)


def _cut(page: Gray, box: Box, transcription: Transcription) -> Gray:
    left, top, right, bottom = np.multiply(box, _scales(page, transcription) * 2)
    margin = _MARGIN * (right - left if transcription.turn % 180 else bottom - top)
    edges = left - margin, top - margin, right + margin, bottom + margin
    left, top, right, bottom = (max(round(edge), 0) for edge in edges)
    return np.ascontiguousarray(np.rot90(page[top:bottom, left:right], transcription.turn // 90))


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
