"""`tallyhand layout pack`: a layout that needs no scan, to share or to ship."""

from collections.abc import Iterator, MutableMapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import tomlkit

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError, InputError
from tallyhand.pipeline.files import drafted, read_text
from tallyhand.pipeline.images import decode_image, levelled
from tallyhand.pipeline.layout import Layout, Print, find_layout, load_layout
from tallyhand.pipeline.placement import Form, Placement, UnlikeSheetError, make_print, place

_MOST_MOVED = 0.3  # of a cell's height: any more cuts into the writing


def pack_for_sharing(file: Path, sheets: Sequence[Path], out: Path) -> list[Path]:
    """Write the layout, its print and its lists into the folder `out`, and return their paths.

    `sheets` are scans of the form. Where the layout's reference is a print already, the first is
    the scan on which its positions were measured. No file that holds something else is replaced.
    """
    file = find_layout(file)
    layout = load_layout(file)
    document = tomlkit.parse(read_text(file))
    document["reference"] = print_name = f"{file.stem}.safetensors"
    files = {f"{file.stem}.toml": b""}
    for entry, key, listed in _lists(document, file.parent):
        data, name = listed.read_bytes(), listed.name
        while files.setdefault(name, data) != data:  # lists of two folders may share a name
            name = f"other-{name}"
        entry[key] = name
    files[f"{file.stem}.toml"] = tomlkit.dumps(document).encode()
    _require_room(out, files)
    files[print_name] = _print_of(layout, file, sheets).encoded()
    _require_room(out, files)
    for name, data in files.items():
        with drafted(out / name) as draft:
            draft.write_bytes(data)
    return [out / name for name in sorted(files)]


def _require_room(out: Path, files: dict[str, bytes]) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file, and --out names a folder")
    for name, data in files.items():
        if (target := out / name).exists() and (target.is_dir() or target.read_bytes() != data):
            raise InputError(f"{target}: exists already; remove it, or name another folder")


def _print_of(layout: Layout, file: Path, sheets: Sequence[Path]) -> Print:
    scans = [(path, _scan(path)) for path in sheets]
    if not isinstance(layout.reference, Print):
        scans.insert(0, (file, levelled(decode_image(layout.reference))))
    else:
        width, height = layout.reference.arrays["size"].tolist()
        if not scans or scans[0][1].shape != (height, width):
            raise InputError(
                f"{file}: has no scan of its own; name first the sheet of {width} x {height} "
                "pixels on which its positions were measured"
            )
    sheet = scans[0][1]
    # The same scan again would vouch for its own handwriting.
    others = [(path, scan) for path, scan in scans if not np.array_equal(scan, sheet)]
    try:
        made = make_print(layout, sheet, [scan for _, scan in others])
    except UnlikeSheetError as error:
        raise InputError(f"{others[error.index][0]}: {error}") from error
    packed, original = Form(replace(layout, reference=made)), Form(layout)
    for path, scan in (scans[0], *others):
        if (found := place(scan, [packed])) is None:
            raise InputError(
                f"{path}: the packed layout would not find this sheet; it has too little print, "
                "or is another form"
            )
        if not isinstance(layout.reference, Print) and _is_worse(found, place(scan, [original])):
            raise InputError(
                f"{path}: the form has too few rules to be placed as well without its scan; "
                "share the layout with a blank form as its reference"
            )
    return made


def _is_worse(packed: Placement, original: Placement | None) -> bool:
    for new, old in zip(packed.cells, original.cells, strict=True) if original else ():
        height = np.linalg.norm(old.corners[1, 0] - old.corners[0, 0])
        is_moved = abs(new.corners - old.corners).max() > _MOST_MOVED * height
        if not old.doubt and (new.doubt or is_moved):
            return True
    return False


def _scan(path: Path) -> Gray:
    try:
        return levelled(decode_image(path.read_bytes()))
    except (OSError, DecodeError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from error


def _lists(document: MutableMapping, folder: Path) -> Iterator[tuple[MutableMapping, str, Path]]:
    """Each entry and key that names a file of codes or words, with that file."""
    groups = [table["columns"] for table in document.get("tables", {}).values()]
    for group in (document.get("fields", {}), *groups):
        for entry in group.values():
            for key in ("codes", "words"):
                name = entry.get(key)
                if isinstance(name, str) and (path := folder / name.replace("\\", "/")).is_file():
                    yield entry, key, path
