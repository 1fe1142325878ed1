"""The result folder's format. Whatever a release has written must open in every later one."""

from collections.abc import Mapping
from typing import NamedTuple

import pyarrow as pa

from .folder import FORMAT_VERSION

CORRECTIONS_VERSION = 1
VERSION_KEY = "tallyhand_format_version"
_METADATA = {VERSION_KEY: str(FORMAT_VERSION)}


class Key(NamedTuple):
    source: str
    page: int
    field: str
    row: int | None

    @classmethod
    def of(cls, row: Mapping) -> "Key":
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
    ],
    _METADATA,
)

SCHEMAS = {"readings": READINGS, "pages": PAGES}

CORRECTIONS = pa.schema(
    [
        *map(READINGS.field, (*Key._fields, "text", "digits", "value", "status")),
        ("time", pa.timestamp("us")),
        # What was shown.
        ("machine_text", pa.string()),
        ("machine_status", pa.string()),
        ("machine_confidence", pa.float64()),
        *map(READINGS.field, ("x", "y", "width", "height", "model", "run")),
        PAGES.field("source_digest"),
    ],
    {VERSION_KEY: str(CORRECTIONS_VERSION)},
)
