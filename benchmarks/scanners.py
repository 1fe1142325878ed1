"""A sheet as other scanners, cameras and accidents would deliver it."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np


class Delivered(NamedTuple):
    image: np.ndarray
    to_sheet: Callable = lambda x, y: (x, y)
    """From its pixels to the sheet's."""


def _mapped(sheet: np.ndarray, corners: list, size: tuple[float, float]) -> Delivered:
    """`corners` and `size` are in widths and heights of the sheet."""
    own = np.array(sheet.shape[::-1])
    square = np.float32([(0, 0), (1, 0), (1, 1), (0, 1)] * own)
    forth = cv2.getPerspectiveTransform(square, np.float32(corners * own))
    source = cv2.GaussianBlur(sheet, (0, 0), 0.4 / min(size)) if max(size) < 0.9 else sheet
    image = cv2.warpPerspective(source, forth, (size * own).round().astype(int).tolist())
    back = np.linalg.inv(forth)
    return Delivered(image, lambda x, y: cv2.perspectiveTransform(np.array([[(x, y)]]), back)[0, 0])


def _scaled(across: float, down: float) -> Callable:
    corners = [(0, 0), (across, 0), (across, down), (0, down)]
    return lambda sheet: _mapped(sheet, corners, (across, down))


def _bent(to_sheet: Callable) -> Callable:
    """`to_sheet` works in widths and heights."""

    def deliver(sheet: np.ndarray) -> Delivered:
        height, width = sheet.shape

        def in_pixels(x: np.ndarray, y: np.ndarray) -> tuple:
            u, v = to_sheet(x / width, y / height)
            return u * width, v * height

        y, x = np.mgrid[:height, :width].astype(np.float32)
        maps = (each.astype(np.float32) for each in in_pixels(x, y))
        return Delivered(cv2.remap(sheet, *maps, cv2.INTER_LINEAR), in_pixels)

    return deliver


def _photographed(sheet: np.ndarray) -> Delivered:
    image, back = _mapped(
        sheet, [(0.09, 0.04), (0.8, 0.01), (0.89, 0.84), (0.01, 0.88)], (0.9, 0.9)
    )
    y, x = np.ogrid[0 : 1 : len(image) * 1j, 0 : 1 : image.shape[1] * 1j]
    light = (0.95 - 0.5 / (1 + np.exp(40 * (x + 0.4 * y - 0.55)))).astype(np.float32)
    return Delivered(((30 + 0.85 * cv2.blur(image, (2, 2))) * light).astype(np.uint8), back)


def _torn(sheet: np.ndarray) -> Delivered:
    torn, size = sheet.copy(), np.array(sheet.shape[::-1])
    for corner in ([(0, 0), (0.22, 0), (0, 0.16)], [(1, 1), (0.7, 1), (1, 0.75)]):
        cv2.fillPoly(torn, [(corner * size).astype(np.int32)], 0)
    border = len(sheet) // 8
    return Delivered(np.pad(torn, border), lambda x, y: (x - border, y - border))


def _folded(sheet: np.ndarray) -> Delivered:
    image, back = _bent(
        lambda x, y: (x + 0.02 * abs(y - 0.55), y + 0.002 * np.tanh(80 * (y - 0.55)))
    )(sheet)
    y, x = np.ogrid[0 : 1 : len(image) * 1j, 0 : 1 : image.shape[1] * 1j]
    crease = 1 - 0.6 * np.exp(-(((y - 0.55 - 0.01 * x) / 0.002) ** 2))
    return Delivered((image * crease).astype(np.uint8), back)


SCANNERS: dict[str, Callable[[np.ndarray], Delivered]] = {
    "as it is": Delivered,
    "half the resolution": _scaled(0.5, 0.5),
    "twice the resolution": _scaled(2, 2),
    "turned by 90 degrees": lambda s: Delivered(
        np.rot90(s).copy(), lambda x, y: (s.shape[1] - y, x)
    ),
    "upside down": lambda s: _mapped(s, [(1, 1), (0, 1), (0, 0), (1, 0)], (1, 1)),
    "turned by 4 degrees": lambda s: _mapped(
        s, [(0.07, 0), (1.07, 0.07), (1, 1.07), (0, 1)], (1.07, 1.07)
    ),
    "stretched by 12%": _scaled(1, 1.12),
    "negative": lambda sheet: Delivered(255 - sheet),
    "faded": lambda sheet: Delivered((175 + 0.2 * sheet).astype(np.uint8)),
    "16-bit": lambda sheet: Delivered(sheet.astype(np.uint16) * 257),
    "photographed, in shadow": _photographed,
    "curled": _bent(
        lambda x, y: (x - 0.03 * np.exp(-5 * x), y + (y - 0.4) * 0.04 * np.exp(-4 * x))
    ),
    "folded": _folded,
    "torn, on black": _torn,
}
