"""The result folder's format. Whatever a release has written must open in every later one."""

from collections.abc import Mapping
from typing import NamedTuple

import pyarrow as pa

from .folder import FORMAT_VERSION

VERSION_KEY = "tallyhand_format_version"
_METADATA = {VERSION_KEY: str(FORMAT_VERSION)}


class Key(NamedTuple):
    """What names a field in a result folder."""

    source: str
    page: int
    field: str
    row: int | None

    @classmethod
    def of(cls, row: Mapping) -> "Key":
        """Of a row that has those columns."""
        return cls(row["source"], row["page"], row["field"], row["row"])


READINGS = pa.schema(
    [
        ("source", pa.string()),
        ("page", pa.int32()),
        ("field", pa.string()),
        ("row", pa.int32()),
        ("text", pa.string()),
        ("digits", pa.string()),
        ("value", pa.float64()),
        ("confidence", pa.float64()),
        ("status", pa.string()),
        ("reason", pa.string()),
        (
            "alternatives",
            pa.list_(pa.struct([("text", pa.string()), ("confidence", pa.float64())])),
        ),
        ("x", pa.int32()),
        ("y", pa.int32()),
        ("width", pa.int32()),
        ("height", pa.int32()),
        ("reader", pa.string()),
        ("model", pa.string()),
        ("run", pa.string()),
        ("meaning", pa.string()),  # from format 3
    ],
    _METADATA,
)

PAGES = pa.schema(
    [
        ("source", pa.string()),
        ("page", pa.int32()),
        ("status", pa.string()),
        ("layout", pa.string()),
        ("error", pa.string()),
        ("width", pa.int32()),
        ("height", pa.int32()),
        ("seconds", pa.float64()),
        ("run", pa.string()),
        # What the next run needs, to know that this page is done.
        ("source_pages", pa.int32()),
        ("source_size", pa.int64()),
        ("source_stamp", pa.string()),
        ("source_digest", pa.string()),
        ("recipe", pa.string()),
        ("max_error", pa.float64()),
        ("turn", pa.int32()),  # from format 2
        # From format 3:
        ("form", pa.int32()),
        ("certificate", pa.string()),
    ],
    _METADATA,
)

SEGMENTS = pa.schema(
    [
        *map(READINGS.field, Key._fields),
        ("index", pa.int32()),
        ("character", pa.string()),
        *map(READINGS.field, ("confidence", "x", "y", "width", "height")),
        ("image", pa.binary()),
        ("skeleton", pa.list_(pa.list_(pa.list_(pa.float32())))),
        ("method", pa.string()),
    ],
    _METADATA,
)

SCHEMAS = {"readings": READINGS, "pages": PAGES, "segments": SEGMENTS}


def form_source(file: str, form: int) -> str:
    """The `source` of a page's form of that number, from 1."""
    return file if form == 1 else f"{file}#{form}"


def file_of(page: Mapping) -> str:
    """The archive's name for the file that a row of `pages` was read from."""
    return page["source"].rpartition("#")[0] if (page.get("form") or 1) > 1 else page["source"]
