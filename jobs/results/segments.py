"""Reading the table of characters, which only some folders have."""

import pyarrow as pa
import pyarrow.parquet as pq

from .ledger import Ledger
from .schema import SEGMENTS


def segments_of(ledger: Ledger, row: int) -> pa.Table:
    """Those of one row of `ledger.pages`. Empty where it was read without `--segments`."""
    entry = ledger.entry(row)
    if entry["part"] not in ledger.segmented:
        return SEGMENTS.empty_table()
    data = ledger.folder.read("segments", f"{ledger.parts[entry['part']]}.parquet")
    own = [(name, "=", entry[name]) for name in ("source", "page")]
    return pq.read_table(pa.BufferReader(data), filters=own).cast(SEGMENTS)
