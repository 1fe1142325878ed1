"""Labels from tables, ALTO and PAGE XML. Each field has its own grey, so its place can be seen."""

import re
import shutil
import unicodedata

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from PIL import Image

from tallyhand.jobs import InputError
from tallyhand.jobs.adapt.labels import gather_labels
from tallyhand.jobs.labels import iter_labelled

PLACES = {"12": (20, 20), "6/12": (120, 20), "Smith": (20, 100), "7": (120, 100)}
GREYS = {"12": 0, "6/12": 30, "Smith": 60, "7": 90}
WIDTH, HEIGHT = 48, 16


def outline(text, tag="Coords"):
    x, y = PLACES[text]
    return f'<{tag} points="{x},{y} {x + WIDTH},{y} {x + WIDTH},{y + HEIGHT} {x},{y + HEIGHT}"/>'


def says(text):
    return f"<TextEquiv><Unicode>{text}</Unicode></TextEquiv>"


def box(text, unit=1):
    names, numbers = ("HPOS", "VPOS", "WIDTH", "HEIGHT"), (*PLACES[text], WIDTH, HEIGHT)
    return " ".join(f'{name}="{n * unit}"' for name, n in zip(names, numbers, strict=True))


PAGE = f"""<?xml version="1.0" encoding="UTF-8"?>
<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2013-07-15">
<Page imageFilename="C:\\scans\\Ærø é.png" imageWidth="200" imageHeight="150">
  <TableRegion id="t">
    <TableCell id="c1">{outline("12")}<TextLine>{outline("7")}{says("12.")}</TextLine></TableCell>
    <TableCell id="c2">{outline("7")}</TableCell>
  </TableRegion>
  <TextRegion id="r">
    <TextLine id="l1">{outline("6/12")}<Word>{outline("7")}{says("old")}</Word>{says("6/12")}
    </TextLine>
    <TextLine id="l2">{outline("12")}<Word>{outline("Smith")}{says("Smith")}</Word>
      <Word>{outline("7")}{says("7")}</Word>{says("Smith 7")}</TextLine>
    <TextLine id="l3">{outline("7")}{says("")}</TextLine>
  </TextRegion>
</Page></PcGts>"""


def alto(unit=1):
    lines = (
        f'<TextLine {box(text, unit)}><String CONTENT="{text}"/></TextLine>' for text in PLACES
    )
    return f"""<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#">
    <Description><sourceImageInformation><fileName>Ærø é.png</fileName></sourceImageInformation>
    </Description><Layout><Page WIDTH="{200 * unit}" HEIGHT="{150 * unit}"><PrintSpace><TextBlock>
    {"".join(lines)}</TextBlock></PrintSpace></Page></Layout></alto>"""


@pytest.fixture
def folder(tmp_path):
    page = np.full((150, 200), 255, np.uint8)
    for text, (x, y) in PLACES.items():
        page[y : y + HEIGHT, x : x + WIDTH] = GREYS[text]
    page[70:74, 60:140] = 0
    (folder := tmp_path / "export" / "book").mkdir(parents=True)
    Image.fromarray(page).save(folder / unicodedata.normalize("NFD", "Ærø é.png"))
    return folder


def greys(path, **options):
    rows = [(row.label, row.decode()) for row in iter_labelled(path, "train", **options)]
    assert {image.shape for _, image in rows} == {(HEIGHT + 4, WIDTH + 4)}
    return [(label, int(image[2:-2, 2:-2].max())) for label, image in rows]


@pytest.mark.parametrize("text", [PAGE, alto(), alto(unit=2.54)], ids=["page", "alto", "mm10"])
def test_each_transcription_gets_its_own_pixels(folder, text):
    (folder / "a.xml").write_text(text, encoding="utf-8")
    assert greys(folder / "a.xml", words=True) == list(GREYS.items())
    assert greys(folder) == [pair for pair in GREYS.items() if pair[0] != "Smith"]


def test_an_export_of_both_formats_counts_once_as_a_folder_or_a_zip(folder, tmp_path):
    for name, text in {"page/a": PAGE, "alto/a": alto(), "mets": "<mets/>"}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / f"{name}.xml").write_text(text, encoding="utf-8")
    bundle = shutil.make_archive(tmp_path / "zipped", "zip", folder.parent)
    for path in (folder.parent, folder / "page", bundle):
        assert greys(path, words=True) == list(GREYS.items())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PAGE[:-20], "not valid XML"),
        (PAGE.replace("Ærø", "other"), "picture .*other.* is not beside it"),
        (PAGE.replace('Width="200"', 'Width="100"'), "turned or cropped"),
        (PAGE.replace("20,20", "a,20"), "a position is no number"),
        (alto().replace('HPOS="120"', 'HPOS="900"'), "outside its picture"),
        ("<notes/>", "found no transcribed text"),
    ],
    ids=range(6),
)
def test_a_bad_transcription_names_the_file_and_the_cause(folder, text, cause):
    (folder / "a.xml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"a.xml: .*{cause}"):
        list(iter_labelled(folder / "a.xml"))


@pytest.mark.parametrize(
    ("labels", "wanted"),
    [(["33.0", "", "7.0"], ["33", "", "7"]), (["33.0", "12.5"], ["33.0", "12.5"])],
)
def test_a_point_zero_is_as_written_only_among_decimals(folder, labels, wanted, caplog):
    lines = ["file,label", *(f"ÆRØ É.PNG,{label}" for label in labels)]
    (folder / "labels.csv").write_text("\n".join(lines), encoding="utf-8")
    assert [row.label for row in iter_labelled(folder)] == wanted
    assert "33.0" in caplog.text


def test_a_workbook_and_parquet_give_numbers_and_words(folder, tmp_path):
    book = openpyxl.Workbook()
    for row in [("File", "Label", "Meaning"), ("Ærø é.png", 33.0), ("Ærø é.png", "O", "Ohio")]:
        book.active.append(row)
    book.save(folder / "My labels.xlsx")
    (folder / "~$My labels.xlsx").write_bytes(b"open in Excel")
    found = [(row.label, row.meaning, row.kind) for row in iter_labelled(folder)]
    assert found == [("33", "", None), ("O", "Ohio", "words")]
    pq.write_table(pa.table({"image": [b"", b""], "Label": [33.0, 0.5]}), tmp_path / "labels")
    assert [row.label for row in iter_labelled(tmp_path / "labels")] == ["33", "0.5"]


def test_truth_of_whole_pages_gives_words_only_when_asked(archive, tmp_path, caplog):
    layout = (archive / "layout.toml").read_text()
    layout = re.sub(r"(?m)^(acres\s*= \{ x = \[.*?\]).*", r'\1, words = "birthplace" }', layout)
    (tmp_path / "form.toml").write_text(layout)
    shutil.copy(archive / "blank.png", tmp_path)
    rows = ["Age,1,33.0,", "age,2,!,", "age,3,?,", "acres,1,O,Ohio", "acres,2,,Iowa", "hair,1,red,"]
    lines = ["source,field,row,written,meaning", *(f"sheet_01.jpg,{row}" for row in rows)]
    (tmp_path / "truth.csv").write_text("\n".join(lines))
    given = tmp_path / "truth.csv", [tmp_path / "form.toml"], str(archive / "pages")
    found = {(r.field, r.kind, r.label, r.meaning, r.is_spelt) for r in gather_labels(*given, True)}
    assert found == {
        ("age", "number", "33", "", True),
        ("acres", "words", "O", "Ohio", True),
        ("acres", "words", "Iowa", "Iowa", False),
    }
    assert "no layout has the field 'hair'" in caplog.text
    assert [row.label for row in gather_labels(*given)] == ["33"]
