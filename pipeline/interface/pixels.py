"""Whatever a program calls an image, as the grey pixels that its file would give."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from PIL import Image, ImageOps

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError, InputError
from tallyhand.pipeline.images import check_size, decode_image, to_eight_bits, to_gray

AnyImage: TypeAlias = np.ndarray | Image.Image | str | os.PathLike | bytes
_MOST_CHANNELS = 4


def is_one_image(given: Any) -> bool:
    """Rather than several: an array of three axes is a stack unless the last can be channels."""
    if isinstance(given, np.ndarray) and given.dtype.kind in "buif":
        return given.ndim < 3 or (given.ndim == 3 and given.shape[2] <= _MOST_CHANNELS)
    return isinstance(given, Image.Image | str | os.PathLike | bytes)


def gray_of(image: AnyImage, name: str) -> Gray:
    """Raises `InputError`, which calls an image that has no path by `name`."""
    if isinstance(image, Image.Image) and _is_unread_file(image):
        image = image.filename  # type: ignore[attr-defined]
    try:
        if isinstance(image, str | os.PathLike):
            return decode_image(Path(name := os.fspath(image)).expanduser().read_bytes())
        if isinstance(image, bytes):
            return decode_image(image)
        if not isinstance(image, Image.Image):
            image = _picture_of(np.asarray(image))
        check_size(*image.size)
        if 0 in image.size:
            raise DecodeError("has no pixels")
        return np.ascontiguousarray(to_gray(ImageOps.exif_transpose(image)))
    except (DecodeError, OSError) as error:
        raise InputError(f"{name}: {getattr(error, 'strerror', None) or error}") from error


def _is_unread_file(image: Image.Image) -> bool:
    """Such a picture is still just its file, whose own decoding gives the command's pixels."""
    is_unread = bool(getattr(image, "tile", None)) and image.tell() == 0
    return is_unread and Path(getattr(image, "filename", "") or "").is_file()


def _picture_of(array: np.ndarray) -> Image.Image:
    if array.dtype.kind not in "buif" or array.ndim < 2 or not is_one_image(array):
        raise DecodeError(
            f"an array of {array.dtype} in the shape {array.shape} is no image: give numbers as "
            "(height, width), or (height, width, channels) with 4 channels at most"
        )
    if not array.size:
        raise DecodeError("has no pixels")
    array = array[..., 0] if array.shape[2:] == (1,) else array
    if array.dtype.kind == "f" and 1 < np.nanmax(array) < 2:  # resampling overshoots white a little
        array = array.clip(max=1)
    return Image.fromarray(np.ascontiguousarray(to_eight_bits(array)))
