"""The README's picture: the first lines of the test sheet of 1900, above what is read in them.

python -m benchmarks.picture [--data ../shared/data] [--out docs/images/people.jpg]
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from tallyhand.pipeline import read_page
from tallyhand.pipeline.images import decode_image

_SHEET = "pages/us_census_1900/pages/pa_wayne.jpg"
_ROWS = range(1, 9)
_COLUMNS = {
    **{"name": 2.6, "relation": 1.3, "race": 0.9, "sex": 1, "birth_month": 1.4, "birth_year": 1.2},
    **{"age": 0.6, "marital": 1.2, "birthplace": 1.6, "father_birthplace": 1.9},
}
"""Each with its width in the table."""
_COLOURS = {"accepted": "#e3f3e3", "blank": "white"}
_TO_REVIEW = "#ffe2b0"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--out", type=Path, default=Path("docs/images/people.jpg"))
    options = parser.parse_args()
    scan = decode_image((options.data / _SHEET).read_bytes())
    found = {(field.field, field.row): field for field in read_page(scan, "us-1900")}
    lines = [[found[name, row] for name in _COLUMNS] for row in _ROWS]
    (left, top, _, _), (x, y, width, height) = lines[0][0].box, lines[-1][-1].box
    figure = Figure(figsize=(11, 6.4))
    above, below = figure.subplots(
        2, gridspec_kw={"left": 0.01, "right": 0.99, "hspace": 0.04}, height_ratios=(4, 3)
    )
    above.imshow(scan[top - 8 : y + height + 8, left : x + width], "gray")
    table = below.table(
        [[field.meaning or field.text for field in line] for line in lines],
        [[_COLOURS.get(field.status, _TO_REVIEW) for field in line] for line in lines],
        cellLoc="left",
        colLabels=[*_COLUMNS],
        colWidths=[*_COLUMNS.values()],
        colLoc="left",
        bbox=(0, 0, 1, 1),
    )
    table.auto_set_font_size(False)
    for cell in table.get_celld().values():
        cell.set_edgecolor("#bbbbbb")
    for axes in (above, below):
        axes.set_axis_off()
    figure.savefig(options.out, dpi=120, bbox_inches="tight", pil_kwargs={"quality": 85})


if __name__ == "__main__":
    main()
