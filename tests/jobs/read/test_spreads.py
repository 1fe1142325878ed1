"""Two forms in one image, from night to night."""

import numpy as np
import pytest
from PIL import Image

from tallyhand.jobs import InputError, read_archive
from tallyhand.jobs.archive import Scans
from tallyhand.jobs.results import Ledger, ResultFolder


def test_each_form_has_rows_that_come_and_go_with_its_file(archive, tmp_path, out, rows):
    left, right = (Image.open(path).convert("L") for path in sorted((archive / "pages").iterdir()))
    spread = Image.new("L", (left.width + right.width, max(left.height, right.height)), 235)
    spread.paste(left)
    spread.paste(right, (left.width, 0))
    (scans := tmp_path / "in").mkdir()
    left.save(scans / "book.tif", save_all=True, append_images=[spread])
    spread.save(scans / "open.jpg", quality=90)
    options = {"layouts": archive / "layout.toml", "reader": "network", "fields": "district"}

    def night(**more):
        run = read_archive(scans, out, workers=0, **options, **more)["last_run"]
        keys = [(page["source"], page["page"]) for page in rows(out, "pages")]
        assert keys == [(row["source"], row["page"]) for row in rows(out)]
        return run["pages_read"], run["pages_skipped"], run["files_vanished"], keys

    book, opened = (
        [("book.tif", 1), ("book.tif", 2), ("book.tif#2", 2)],
        [("open.jpg", 1), ("open.jpg#2", 1)],
    )
    assert night() == (5, 0, 0, book + opened)
    first, second = rows(out)[-2:]
    assert first["x"] < left.width < second["x"]
    assert night(prune=True, max_error=0.1) == (0, 5, 0, book + opened)
    ledger = Ledger(folder := ResultFolder(out))
    assert np.array_equal(Scans(folder).page(ledger.entry(ledger.row_of("book.tif#2", 2))), spread)

    left.save(scans / "open.jpg")
    (scans / "book.tif").unlink()
    assert night() == (1, 0, 1, [*book, opened[0]])
    assert night(prune=True) == (0, 1, 0, opened[:1])
    left.save(scans / "open.jpg#2", "JPEG")
    with pytest.raises(InputError, match="rename it"):
        night()
