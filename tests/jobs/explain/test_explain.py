import numpy as np
import pytest
from PIL import Image

from tallyhand.jobs import InputError
from tallyhand.jobs.explain import explain_field
from tallyhand.pipeline.readers import DIGIT_READERS, READER_NAMES


@pytest.mark.parametrize("reader", READER_NAMES)
def test_every_reader_is_drawn_with_more_steps_than_a_blank(reader, written, tmp_path):
    text = "5" if reader in ("templates", *DIGIT_READERS) else "25"
    for name, label in (("number", text), ("blank", "")):
        Image.fromarray(written(label)).save(tmp_path / f"{name}.png")
        summary = explain_field(tmp_path / f"{name}.png", tmp_path / f"{name}-steps.png", reader)
        assert summary.startswith(f"{label or 'blank'} (")
    number, blank = (
        np.asarray(Image.open(tmp_path / f"{n}-steps.png")) for n in ("number", "blank")
    )
    assert (number < 128).sum() > (blank < 128).sum()


def test_the_command(tallyhand, scans, tmp_path):
    done = tallyhand(
        "explain", scans / "380.png", "--reader", "skeleton", "--out", tmp_path / "a/b.png"
    )
    assert done.returncode == 0 and done.stdout.startswith("380 (")
    assert Image.open(tmp_path / "a/b.png").format == "PNG"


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
