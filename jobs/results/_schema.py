"""The result folder's format. Whatever a release has written must open in every later one."""

import pyarrow as pa

FORMAT_VERSION = 1
MARKER_FILE = "tallyhand.json"
_METADATA = {"tallyhand_format_version": str(FORMAT_VERSION)}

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
    ],
    _METADATA,
)

SCHEMAS = {"readings": READINGS, "pages": PAGES}
"""In the order of writing: a part's pages file is the mark that the part is complete."""
