import cv2
import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from tallyhand.jobs import InputError
from tallyhand.jobs.cli.app import app
from tallyhand.jobs.explain import drawing, explain_field
from tallyhand.pipeline.readers import DIGIT_READERS, READER_NAMES

CUTTING = ["The best of", "The chosen path"]
STEPS = {
    "combined": ["as the network sees it", "in percent"],
    "network": ["as the network sees it", "without rules"],
    "templates": ["Distance map", "The best template"],
    "multi-module": ["Structure: ", "Intensity", "Edges", "Each module's outputs"],
    "primitives": ["stroke primitives", "leaf of the tree"],
    "skeleton": ["Background skeleton", "the higher the rank", *CUTTING],
    "skeleton+window": ["Background skeleton", "the higher the rank", *CUTTING],
    "window": ["steps of the windows", *CUTTING],
    "contour": ["cutting lines", "Ink in each column", *CUTTING],
    "split-merge": ["Partial images", "grown back", *CUTTING],
    "junction": ["junctions and strokes", "grown back", *CUTTING],
}


@pytest.fixture
def drawn(monkeypatch):
    """The panels of the last drawing, by title. Only the command's test renders one."""
    panels, lay_out = {}, drawing.lay_out

    def keep(*arguments):
        figure = lay_out(*arguments)
        panels.clear()
        panels.update({axes.get_title(): axes for axes in figure.axes})
        figure.savefig = lambda file, format: file.write(b"drawn")
        return figure

    monkeypatch.setattr(drawing, "lay_out", keep)
    return panels


@pytest.mark.parametrize("reader", READER_NAMES)
def test_every_reader_draws_its_own_steps_and_then_the_segments(reader, written, drawn, tmp_path):
    text = "5" if reader in ("templates", *DIGIT_READERS) else "25"
    Image.fromarray(written(text)).save(image := tmp_path / "field.png")
    assert explain_field(image, tmp_path / "steps.png", reader).startswith(f"{text} (")
    for step in STEPS[reader.partition(":")[0]]:
        assert any(step in title for title in drawn), step
    assert all(axes.has_data() for axes in drawn.values())
    title, segments = [*drawn.items()][-1]
    assert title.startswith("Segments") and len(segments.patches) == len(text) <= len(
        segments.lines
    )
    assert "".join(label.get_text()[0] for label in segments.texts) == text

    Image.fromarray(written("")).save(image)
    assert explain_field(image, tmp_path / "steps.png", reader).startswith("blank (")
    assert not any(step in title for step in ("Segments", *CUTTING) for title in drawn)


def test_a_word_is_read_from_a_vocabulary(drawn, tmp_path):
    field = np.full((50, 150), 255, np.uint8)
    cv2.putText(field, "Wife", (25, 36), cv2.FONT_HERSHEY_SCRIPT_SIMPLEX, 1.1, 0, 2)
    Image.fromarray(field).save(image := tmp_path / "field.png")
    (words := tmp_path / "words.csv").write_text("meaning,spellings\nSpouse $x^$,Wife\nSon,\n")
    assert explain_field(image, tmp_path / "s.png", None, words=words).startswith("Spouse $x^$ (")
    assert drawn["The likeliest meanings"].get_yticklabels()[0].get_text() == "Spouse $x^$"
    drawn["The field"].figure.draw_without_rendering()
    with pytest.raises(InputError, match="--words kin: is no file, and none of"):
        explain_field(image, tmp_path / "s.png", None, words="kin")


def test_the_command(scans, tmp_path):
    call = ["explain", scans / "380.png", "--reader", "skeleton", "--out", tmp_path / "a/b.png"]
    done = CliRunner().invoke(app, [*map(str, call)])
    assert done.exit_code == 0 and done.stdout.startswith("380 (")
    picture = np.asarray(Image.open(tmp_path / "a/b.png", formats=["PNG"]).convert("HSV"))
    assert (picture[..., 1] > 128).mean() > 0.01  # the cuts and the segments are in colour


@pytest.mark.parametrize(
    ("image", "out", "cause"),
    [
        ("gone.png", "steps.png", "gone.png: No such file"),
        ("text.png", "steps.png", "text.png: "),
        ("25.png", "steps.txt", "steps.txt: name a file that ends in"),
        ("25.png", "25.png", "is the image itself"),
    ],
)
def test_bad_calls_harm_nothing(scans, image, out, cause):
    (scans / "text.png").write_text("no picture")
    before = {path: path.read_bytes() for path in scans.iterdir()}
    with pytest.raises(InputError, match=cause):
        explain_field(scans / image, scans / out, "skeleton")
    assert {path: path.read_bytes() for path in scans.iterdir()} == before
