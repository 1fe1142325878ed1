import cv2
import numpy as np
import pytest
from PIL import Image

from tallyhand.jobs import InputError, read_archive, score_results, train_parts
from tallyhand.jobs.demo.sheets import blank_form, cell_box
from tallyhand.jobs.explain import explain_field
from tallyhand.jobs.train.papers import piece_network, training
from tallyhand.pipeline.readers import LETTER_READERS, build_reader, load_model
from tallyhand.pipeline.weights import SHIPPED_MODELS

SHEARED = "a lone Z is sheared until its diagonal is upright, and no rule has that shape"
LINKED = "the bars of H and E and the link are one straight stroke, which the rule base cannot part"
STROKES = {
    "A": [[(0, 40), (15, 0), (30, 40)], [(6, 26), (24, 26)]],
    "E": [[(26, 0), (0, 0), (0, 40), (26, 40)], [(0, 20), (22, 20)]],
    "H": [[(0, 0), (0, 40)], [(28, 0), (28, 40)], [(0, 20), (28, 20)]],
    "Z": [[(0, 0), (28, 0), (0, 40), (28, 40)]],
    "~": [[(-10, 20), (0, 20)]],
}


def capitals(text):
    """`~` is a stroke that joins two letters."""
    image, left = np.full((60, 20 + 38 * len(text.replace("~", ""))), 255, np.uint8), 12
    for char in text:
        cv2.polylines(
            image, [np.array(path) + np.array((left, 10)) for path in STROKES[char]], False, 0, 3
        )
        left += 38 * (char != "~")
    return image


@pytest.fixture
def letters(tmp_path):
    (folder := tmp_path / "letters").mkdir()
    for text in ("A", "E", "H", "Z"):
        Image.fromarray(capitals(text)).save(folder / f"{text}.png")
    (folder / "labels.csv").write_text("file,label\n" + "".join(f"{c}.png,{c}\n" for c in "AEHZ"))
    return folder


@pytest.mark.parametrize("reader", [None, *LETTER_READERS])
def test_capitals_are_read_alone_and_joined(reader, letters, tmp_path, rows):
    Image.fromarray(capitals("H~E")).save(letters / "HE.png")
    if reader == "junction:rules":  # its Z and its joined pair have a test of their own
        Image.fromarray(capitals("HE")).save(letters / "HE.png")
        (letters / "Z.png").unlink()
    read_archive(letters, tmp_path / "out", reader=reader, alphabet="letters", workers=0)
    for row in rows(tmp_path / "out"):
        assert (f"{row['text']}.png", row["digits"], row["value"]) == (row["source"], "", None)
        assert row["reader"] == (reader or "junction")
    (tmp_path / "truth.csv").write_text("source,digits\nA.png,A\nHE.png,HE\nH.png,X\nE.png,x\n")
    score = score_results(tmp_path / "out", tmp_path / "truth.csv", alphabet="letters")
    assert (score["exact"], score["written"], score["marks"]) == (2, 3, 1)
    summary = explain_field(letters / "HE.png", tmp_path / "s.png", reader, alphabet="letters")
    assert summary.startswith("HE (")


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("Z", marks=pytest.mark.xfail(strict=True, reason=SHEARED)),
        pytest.param("H~E", marks=pytest.mark.xfail(strict=True, reason=LINKED)),
    ],
)
def test_the_rule_base_reads_a_lone_diagonal_and_a_joined_pair(text):
    reader = build_reader(load_model("junction:rules", alphabet="letters"))
    assert reader.read([capitals(text)])[0].candidates[0].text == text.replace("~", "")


def test_a_layout_field_asks_for_letters_among_numbers(archive, written, tmp_path, rows):
    sheet = blank_form().copy()
    for key, image in {
        ("district", None): capitals("ZA")[5:-5],
        ("age", 1): written("42")[6:-6],
    }.items():
        x, y, _, _ = cell_box(*key)
        sheet[y + 5 : y + 5 + len(image), x + 15 : x + 15 + image.shape[1]] &= image
    Image.fromarray(sheet).save(tmp_path / "sheet.png")
    (tmp_path / "codes.csv").write_text("Code\nza\nHE\n")
    layout = (
        (archive / "layout.toml")
        .read_text()
        .replace("blank.png", f"{archive.as_posix()}/blank.png")
    )
    asked = layout.replace(r"pattern = '\d{2,3}'", 'alphabet = "letters", codes = "codes.csv"')
    (tmp_path / "form.toml").write_text(asked)
    read_archive(
        tmp_path / "sheet.png", tmp_path / "out", layouts=tmp_path / "form.toml", workers=0
    )
    found = {(r["text"], r["reader"], r["reason"]) for r in rows(tmp_path / "out") if r["text"]}
    assert found == {("ZA", "junction", None), ("42", "combined", None)}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alphabet": "greek"}, "no alphabet 'greek'"),
        ({"alphabet": "letters", "reader": "network"}, "network reads no letters"),
        ({"alphabet": "letters", "model": SHIPPED_MODELS / "parts"}, "a model of digits, not of"),
        ({"reader": "junction", "model": SHIPPED_MODELS / "letters"}, "a model of letters, not of"),
    ],
)
def test_a_wrong_alphabet_is_refused(letters, tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        read_archive(letters, tmp_path / "out", **options)


def test_a_model_of_letters_is_trained_and_reads(letters, labelled, tmp_path, rows, monkeypatch):
    monkeypatch.setattr(training, "_LEAST_STRINGS", 20)
    for module in (training, piece_network):
        monkeypatch.setattr(module, "BATCH_SIZE", 100)
    with pytest.raises(InputError, match="is not one capital"):
        train_parts(labelled[1], tmp_path / "m", alphabet="letters")
    start = SHIPPED_MODELS / "letters"
    model = train_parts(letters, tmp_path / "m", alphabet="letters", start_from=start, examples=100)
    for reader in LETTER_READERS:
        known = "AEH" if reader == "junction:rules" else "AEHZ"  # its Z is an expected failure
        options = {"reader": reader, "model": model, "alphabet": "letters", "workers": 0}
        read_archive(letters, tmp_path / "out", **options)
        assert [row["text"] for row in rows(tmp_path / "out")][: len(known)] == list(known)
