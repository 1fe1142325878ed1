"""Ready layouts: those that have a print in place of a reference scan, and so can be shared."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import safetensors.numpy

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import InputError, check_version

FORMS = Path(__file__).parent.parent / "forms"
_FORMAT_VERSION = 2
"""Version 1 had neither `format_version` nor `checksum`."""
_SIDES = (520, 1000, 1600)
_DESCRIPTOR_LENGTH = 128
_DAMAGED = "damaged, or not made by `tallyhand layout pack`"
# Far past any real sheet's, so that a stranger's file cannot take all the memory.
_MOST_PIXELS = 400_000_000
_MOST_ENTRIES = 20_000
_WIDEST_RULE = 500


@dataclass(frozen=True)
class Print:
    """The rules of a form, and the features of its printed words."""

    arrays: dict[str, np.ndarray]
    """`size`; `rules`, each x, y, x, y, width and darkness; and by the side at which they were
    sought, `points/SIDE` and `descriptors/SIDE`."""

    def drawn(self) -> Gray:
        """The rules, on a white sheet of the scan's size."""
        sheet = np.full(self.arrays["size"][::-1].tolist(), 255, np.uint8)
        for *ends, width, darkness in self.arrays["rules"].tolist():
            cv2.line(sheet, ends[:2], ends[2:], 255 - darkness, width)
        return sheet

    def encoded(self) -> bytes:
        """The file that `parse_print` reads."""
        marks = {"format_version": _FORMAT_VERSION, "checksum": _checksum(self.arrays)}
        return safetensors.numpy.save(
            self.arrays | {key: np.array([mark], np.int64) for key, mark in marks.items()}
        )


def ready_names() -> list[str]:
    """The names of the layouts that ship with Tallyhand."""
    return sorted(path.stem for path in FORMS.glob("*.toml"))


def find_layout(named: str | Path) -> Path:
    """A file of that name comes before a ready layout."""
    is_ready = str(named) in ready_names() and not Path(named).is_file()
    return FORMS / f"{named}.toml" if is_ready else Path(named)


def print_bytes(name: str) -> bytes:
    """The encoded print of a layout that ships with Tallyhand."""
    return (FORMS / f"{name}.safetensors").read_bytes()


def parse_print(data: bytes) -> Print:
    """Raises InputError for a damaged or newer file. The caller knows, and adds, its name."""
    try:
        arrays = safetensors.numpy.load(data)
    except (safetensors.SafetensorError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{_DAMAGED}: {error}") from error
    version, checksum = arrays.pop("format_version", None), arrays.pop("checksum", None)
    if version is not None and version.shape == (1,) and version.dtype.kind == "i":
        check_version("the print", int(version[0]), _FORMAT_VERSION)
    fault = next(_faults(arrays), None)
    is_marked = version is not None or checksum is not None
    if not fault and is_marked and (checksum is None or checksum.tolist() != [_checksum(arrays)]):
        fault = "its checksum is wrong"
    if fault:
        raise InputError(f"{_DAMAGED}: {fault}")
    return Print(arrays)


def _checksum(arrays: dict[str, np.ndarray]) -> int:
    return zlib.crc32(b"".join(arrays[key].tobytes() for key in sorted(arrays)))


def _faults(arrays: dict[str, np.ndarray]) -> Iterator[str]:
    """Only the first is of use: each test relies on those before it."""
    size = arrays.get("size", np.zeros(0))
    if size.shape != (2,) or size.dtype.kind != "i":
        yield "it has no size"
    width, height = size.tolist()
    if min(width, height) < 1 or width * height > _MOST_PIXELS:
        yield f"its sheet is {width} x {height} pixels; the most is {_MOST_PIXELS:,}"
    shapes = {"rules": (6, "int32")}
    for side in _SIDES:
        shapes[f"points/{side}"] = 2, "float32"
        shapes[f"descriptors/{side}"] = _DESCRIPTOR_LENGTH, "uint8"
    for key, (length, dtype) in shapes.items():
        if key not in arrays or arrays[key].shape[1:] != (length,) or arrays[key].dtype != dtype:
            yield f"it has no proper {key}"
        if len(arrays[key]) > _MOST_ENTRIES:
            yield f"it has more than {_MOST_ENTRIES:,} {key}"
    reach, rules = 2 * max(width, height), arrays["rules"]
    least, most = (*[-reach] * 4, 1, 0), (*[reach] * 4, _WIDEST_RULE, 255)
    if ((rules < least) | (rules > most)).any():
        yield "a rule cannot be drawn"
    for side in _SIDES:
        points, descriptors = arrays[f"points/{side}"], arrays[f"descriptors/{side}"]
        on_sheet = (abs(points) <= reach).all()
        if len(points) != len(descriptors) or not on_sheet or not descriptors.any(axis=1).all():
            yield f"its features at {side} pixels are impossible"
