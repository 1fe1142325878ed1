"""A labelled table of word cells, cut from the `train` sheets of census years by their layouts.

python -m benchmarks.sheet_words PAGES_FOLDER OUT.parquet YEAR...
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import cv2
import pyarrow as pa
import pyarrow.parquet as pq

from tallyhand.pipeline.fields import cut_cell
from tallyhand.pipeline.files import read_table
from tallyhand.pipeline.images import decode_image, levelled
from tallyhand.pipeline.layout import load_layout
from tallyhand.pipeline.placement import Form, place

_KEPT = "written", "meaning", "field"


def cells_of(folder: Path, layout: str) -> Iterator[dict]:
    """The legible cells that hold no number."""
    form, rows = Form(load_layout(layout)), read_table(folder / "words.csv", ["source"])
    truth = {(r["source"], r["field"], r["row"]): r for _, r in rows if r["split"] == "train"}
    for source in sorted({key[0] for key in truth}):
        page = levelled(decode_image((folder / "pages" / source).read_bytes()))
        placement = place(page, [form])
        for cell in placement.cells if placement else ():
            row = truth.get((source, cell.field, str(cell.row)))
            if row and cell.expected.kind in ("words", "text") and "?" not in row["written"]:
                image = cv2.imencode(".png", cut_cell(page, cell)[0])[1].tobytes()
                group = f"{folder.name}_{Path(source).stem}"
                yield {"image": image, "group": group} | {name: row[name] for name in _KEPT}


def main(pages: Path, out: Path, years: list[str]) -> None:
    rows = [row for y in years for row in cells_of(pages / f"us_census_{y}", f"us-{y}")]
    out.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.Table.from_pylist(rows), out)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
