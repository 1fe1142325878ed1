"""The forms that ship with Tallyhand: a layout, the positions of the rules, and print features."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import safetensors.numpy

from tallyhand.kernels.base import Gray

FORMS = Path(__file__).parent.parent / "forms"


@dataclass(frozen=True)
class Print:
    """What stands in for a reference scan."""

    arrays: dict[str, np.ndarray]
    """`size`; `rules`, each x, y, x, y, width and darkness; and by the side at which they were
    sought, `points/SIDE` and `descriptors/SIDE`."""

    def drawn(self) -> Gray:
        sheet = np.full(self.arrays["size"][::-1].tolist(), 255, np.uint8)
        for *ends, width, darkness in self.arrays["rules"].tolist():
            cv2.line(sheet, ends[:2], ends[2:], 255 - darkness, width)
        return sheet


def ready_names() -> list[str]:
    return sorted(path.stem for path in FORMS.glob("*.toml"))


def find_layout(named: str | Path) -> Path:
    """A file of that name comes before a ready layout."""
    is_ready = str(named) in ready_names() and not Path(named).is_file()
    return FORMS / f"{named}.toml" if is_ready else Path(named)


def print_bytes(name: str) -> bytes:
    return (FORMS / f"{name}.safetensors").read_bytes()


def parse_print(data: bytes) -> Print:
    return Print(safetensors.numpy.load(data))
