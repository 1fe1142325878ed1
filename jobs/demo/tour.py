"""Draw, read, score, and picture one page."""

from dataclasses import dataclass
from pathlib import Path

from tallyhand.jobs.read import read_archive
from tallyhand.jobs.results import READINGS, Ledger, ResultFolder
from tallyhand.jobs.score import score_results
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.page import draw_overlay

from .sheets import draw_archive

_SHEETS = 6
_ARCHIVE = "synthetic"


@dataclass(frozen=True)
class Demo:
    """What the demo has to show."""

    status: dict
    scores: tuple[dict, dict]
    """Of the numbers, and of the words."""
    overlay: Path


def run_demo(out: Path, workers: int | None) -> Demo:
    """`out` becomes a result folder that also holds the drawn archive."""
    folder, archive = ResultFolder(out), out / _ARCHIVE
    folder.create()
    if folder.parts() and not archive.is_dir():
        raise InputError(f"{out}: holds the results of a real archive; name another folder")
    draw_archive(archive, _SHEETS, words=True)
    layout = archive / "layout.toml"
    status = read_archive(archive / "pages", out, layouts=layout, workers=workers, progress=True)

    shown = min((archive / "pages").iterdir())
    rows = [
        row for table in Ledger(folder).all_readings(READINGS.names) for row in table.to_pylist()
    ]
    on_page = (row for row in rows if row["source"] == shown.name)
    draw_overlay(decode_image(shown.read_bytes()), on_page).save(overlay := out / "overlay.png")
    numbers, words = (score_results(out, archive / name) for name in ("truth.csv", "words.csv"))
    return Demo(status, (numbers, words), overlay)
