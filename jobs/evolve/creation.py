"""Creating a store, and checking that an existing one is this job's."""

from typing import Any

import numpy as np
import zarr

from tallyhand.kernels.templates import BLOCK, OUTLINE_WIDTH, POINTS, WIDTH
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import list_folder, locate
from tallyhand.pipeline.readers.templates import FORMAT, VERSION, open_store, store_errors

from .digits import DigitSet
from .store import Settings, Store, blocks


def read_header(location: str) -> dict[str, Any] | None:
    """The attributes of our store, or None where there is nothing yet. Writes nothing."""
    with store_errors(location):
        filesystem, path = locate(location)
        filesystem.invalidate_cache()
        if not filesystem.exists(path):
            return None
        if not filesystem.isdir(path):
            raise InputError(f"{location}: is a file, and not a Tallyhand template store")
        names = [name for name, _ in list_folder(filesystem, path)]
    # A kill during the very first write leaves only Zarr's temporary file.
    if all(name.startswith("zarr.") and name.endswith(".partial") for name in names):
        return None
    if "zarr.json" not in names:
        raise InputError(f"{location}: is not empty, and not a Tallyhand template store")
    header = open_store(location).attrs.asdict()
    if not {"settings", "digits", "generations"} <= header.keys():
        raise InputError(f"{location}: the store's attributes are damaged")
    return header


def check_same_job(location: str, header: dict, settings: Settings, digits: DigitSet) -> None:
    """Raises `InputError`, naming each difference, for a store of other digits or settings."""
    stored = {"islands": 1} | header["settings"]
    differences = [
        f"{name.replace('_', '-')} {stored.get(name)} (now {value})"
        for name, value in settings.model_dump().items()
        if stored.get(name) != value
    ]
    made_from = header["digits"]
    if made_from["fingerprint"] != digits.fingerprint:
        now = "as many, but images, labels or groups differ"
        now = now if made_from["count"] == len(digits.rows) else f"{len(digits.rows):,}"
        differences.append(f"other digits: {made_from['count']:,} of them (now {now})")
    if differences:
        raise InputError(
            f"{location}: was made with {' and '.join(differences)}; "
            "give the same again, or choose another --out"
        )


def check_not_further(location: str, generations: int) -> None:
    """Raises `InputError` for a store that is past the generations asked for."""
    with store_errors(location):
        group = open_store(location)
        fitness = np.asarray(group["fitness"]) if "fitness" in group else np.empty((0, 0))
    reached = np.isfinite(fitness).sum(axis=1).max(initial=0) - 1
    if reached > generations:
        raise InputError(
            f"{location}: has already reached generation {reached}, past the {generations} "
            "asked for; ask for at least that many, or choose another --out"
        )


def create_store(
    location: str, settings: Settings, digits: DigitSet, blanks: list[int] | None
) -> None:
    """One write claims the place, so a store is never there without saying whose it is.

    `blanks` is None while the digits have yet to be cut. Such a store may be claimed again.
    """
    header: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "settings": settings.model_dump(),
        "digits": {"count": len(digits.rows), "fingerprint": digits.fingerprint, "blank": blanks},
        "generations": None,
        "calibration": None,
    }
    with store_errors(location):
        if read_header(location) is None:
            zarr.create_group(location, attributes=header, zarr_format=3)
        else:
            open_store(location, "r+").update_attributes(header)


def require_arrays(store: Store, generations: int) -> None:
    """Create the arrays that are missing, and size all for this many generations."""
    classes, steps, most = len(store.counts), generations + 1, max(store.counts)
    one_set = (store.settings.per_class, POINTS, POINTS)
    # The second axis of the validation arrays is a digit, and then its impostor.
    aside = (store.validation_count, 2)
    covers = (store.settings.islands, 2 * most)
    arrays = {
        "templates": ((classes, *one_set), (classes, *one_set), "f4"),
        "history": ((classes, steps, *one_set), (1, 1, *one_set), "f4"),
        "fitness": ((classes, steps), (1, 1), "f8"),
        "validation_accuracy": ((steps,), (1,), "f8"),
        "work/digits": ((classes, most, WIDTH), (1, BLOCK, WIDTH), "f2"),
        "work/digits_done": ((classes, len(blocks(most))), (1, 1), "f4"),
        "work/extracted": ((classes,), (1,), "f4"),
        "work/likeness": ((classes, most, classes), (1, most, classes), "f4"),
        "work/covers": ((classes, steps, *covers), (1, 1, *covers), "f4"),
        "work/scored": ((classes, 2 * most, WIDTH), (1, BLOCK, WIDTH), "f2"),
        "work/bars": ((classes, 2 * most), (1, 2 * most), "f4"),
        "work/validation": ((*aside, WIDTH), (BLOCK, 1, WIDTH), "f2"),
        "work/outlines": ((*aside, OUTLINE_WIDTH), (BLOCK, 2, OUTLINE_WIDTH), "f4"),
        "work/labels": (aside[:1], (BLOCK,), "f4"),
    }
    with store_errors(store.location):
        group = open_store(store.location, "r+")
        group.require_group("work")
        for name, (shape, chunks, dtype) in arrays.items():
            array = group.get(name)
            if not isinstance(array, zarr.Array):
                # Nothing here compresses well. NaN stands for "not written yet".
                group.create_array(
                    name,
                    shape=shape,
                    chunks=chunks,
                    dtype=dtype,
                    fill_value=np.nan,
                    compressors=None,
                )
            elif array.shape != shape:
                array.resize(shape)
        if group.attrs["generations"] != generations:
            group.update_attributes({"generations": generations})
