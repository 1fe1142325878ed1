"""One labelled image, whatever it came from."""

from dataclasses import dataclass
from pathlib import Path

import cv2

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError, InputError
from tallyhand.pipeline.images import decode_image


@dataclass(frozen=True)
class Labelled:
    """An encoded image of a field, and what is written in it."""

    origin: Path
    """The file of labels, for messages."""
    id: str
    encoded: bytes
    label: str
    """As written; empty for a blank field."""
    split: str
    """`train` where the table has no such column."""
    group: str
    """The page, book or writer; empty where unknown."""
    kind: str | None = None
    """As in a layout; None where a table does not say."""
    meaning: str = ""
    field: str = ""
    is_spelt: bool = True
    """False where `label` may be the meaning, and the paper have another spelling of it."""

    def decode(self) -> Gray:
        """The pixels. An error names the file of labels and the image."""
        try:
            return decode_image(self.encoded)
        except DecodeError as error:
            raise InputError(f"{self.origin}: image {self.id!r}: {error}") from error


def as_png(image: Gray) -> bytes:
    """For a field that was cut from a page."""
    return cv2.imencode(".png", image)[1].tobytes()
