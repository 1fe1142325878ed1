"""A labelled table of comb boxes, cut from the first pages of a form whose truth is by field.

python -m benchmarks.comb_boxes FORM_FOLDER PAGES OUT.parquet

Boxes before a number's first digit are left out: the truth does not say how they were filled.
"""

import sys
from pathlib import Path

import cv2
import pyarrow as pa
import pyarrow.parquet as pq

from tallyhand.pipeline.fields import cut_cell
from tallyhand.pipeline.files import read_table
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.layout import load_layout
from tallyhand.pipeline.placement import Form, place


def main(folder: Path, pages: int, out: Path) -> None:
    form, rows = Form(load_layout(folder / "layout.toml")), []
    lines = read_table(folder / "truth.csv", ["source"])
    truth = {(row["source"], row["field"]): row["digits"] for _, row in lines}
    for path in sorted((folder / "pages").iterdir())[:pages]:
        page = decode_image(path.read_bytes())
        placement = place(page, [form])
        for cell in placement.cells if placement else ():
            digits = truth.get((path.name, cell.field), "")
            if cell.doubt is None and digits.isdigit():
                for box, digit in zip(cut_cell(page, cell)[::-1], digits[::-1], strict=False):
                    image = cv2.imencode(".png", box)[1].tobytes()
                    rows.append({"id": str(len(rows)), "image": image, "written": digit})
    out.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.Table.from_pylist(rows), out)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]))
