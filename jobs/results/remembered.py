"""What a result folder was last read with, so that the next call need not say it again."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tallyhand.pipeline.base import InputError, check_version

from .folder import ResultFolder

if TYPE_CHECKING:
    from tallyhand.pipeline.layout import Layout

_FILE = "settings.json"
_COPIES = "layouts"
_FORMAT_VERSION = 1


def remembered_settings(folder: ResultFolder) -> dict:
    """Empty for a new folder, and for one of format 1 or 2."""
    where = f"{folder.place}/{_FILE}"
    try:
        settings = folder.read_json(_FILE)
        version = int(settings["format_version"])
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{where}: damaged; delete it, and give every option again") from error
    check_version(where, version, _FORMAT_VERSION)
    return settings


def remember(folder: ResultFolder, settings: dict, layouts: Sequence[Layout]) -> None:
    """Keep `settings`, which must hold no secret, and a copy of each layout.

    The copy of a layout that is no longer given stays, since pages may have been read with it.
    """
    from tallyhand.pipeline.layout import pack_layout

    before, present = remembered_settings(folder).get("copies", {}), folder.names(_COPIES)
    copies = before | {layout.name: f"{layout.id}.layout" for layout in layouts}
    for layout in layouts:
        if copies[layout.name] not in present:
            folder.write(pack_layout(layout), _COPIES, copies[layout.name])
    folder.write_json({"format_version": _FORMAT_VERSION, **settings, "copies": copies}, _FILE)
    folder.delete(_COPIES, set(present) - set(copies.values()))


def remembered_layouts(folder: ResultFolder) -> dict[str, Layout]:
    """By name, each as it was last read with. A copy that has been deleted is left out."""
    from tallyhand.pipeline.layout import unpack_layout

    present, layouts = folder.names(_COPIES), {}
    for name, file in remembered_settings(folder).get("copies", {}).items():
        if file in present:
            try:
                layouts[name] = unpack_layout(folder.read(_COPIES, file))
            except ValueError as error:
                raise InputError(f"{folder.place}/{_COPIES}/{file}: {error}") from error
    return layouts
