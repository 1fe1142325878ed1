"""Users' text files, in the encodings that editors and spreadsheets save."""

import codecs
import logging
from pathlib import Path

from tallyhand.pipeline.base import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_log = logging.getLogger("tallyhand")


def read_bytes(path: Path, max_bytes: int | None = None) -> bytes:
    """The whole file, or an error that names it."""
    try:
        if max_bytes is not None and path.stat().st_size > max_bytes:
            raise InputError(f"{path}: larger than the limit of {max_bytes:,} bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def read_text(path: Path, max_bytes: int | None = None) -> str:
    """The file's text, as `decode_text` gives it."""
    return decode_text(read_bytes(path, max_bytes), path)


def decode_text(data: bytes, path: Path) -> str:
    """Unicode by its byte-order mark, else UTF-8, else Windows-1252; lines end in a newline."""
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":  # a guess: no file says which code page it is in
                _log.warning(
                    "%s: read as Windows-1252; if names look wrong, save it as UTF-8", path
                )
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    cause = "holds NUL bytes, so it is no text" if b"\0" in data else "not text in a known encoding"
    raise InputError(f"{path}: {cause}; save it as UTF-8")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return [name]
    # Without a mark, UTF-16 shows by the empty half of each Latin letter.
    for name, halves in (("utf-16-le", data[1::2]), ("utf-16-be", data[::2])):
        if 2 * halves.count(0) > len(halves):
            return [name]
    return ["utf-8-sig", "cp1252"]
