"""Tables and TOML as people, Windows and spreadsheets save them."""

import csv
import datetime
import io
import tomllib
import unicodedata
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import parse_toml, read_table
from tallyhand.pipeline.layout import read_word_list
from tallyhand.pipeline.layout.codes import read_codes

PATH = Path("table.csv")
TEXT = 'file,label\né.png,007\nb.png,"Smith, J"\n'
ROWS = [{"file": "é.png", "label": "007"}, {"file": "b.png", "label": "Smith, J"}]


def load(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return [row for _, row in read_table(PATH, ["file"], ["label"], data=data, **options)]


def workbook(*sheets, change=lambda book: None):
    """A cell is a value, or a value and its format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for line, row in enumerate(rows, 1):
            for column, cell in enumerate(row, 1):
                value, look = cell if isinstance(cell, tuple) else (cell, None)
                made = sheet.cell(line, column, value)
                made.number_format = look or made.number_format
    change(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        TEXT.replace("\n", "\r").encode("utf-8-sig"),
        TEXT.encode("utf-16-le"),
        "sep=;\nFile ;LABEL:\né.png;007\n;\nb.png;Smith, J".encode("cp1252"),
        "Reel 7, checked\n\nfile\tlabel\né.png\t'007\nb.png\tSmith,\xa0J\n",
        unicodedata.normalize("NFD", TEXT),
        TEXT.replace("007", '="007"').replace("b.png", "\ufefffile,label\nb.png"),
        f"```csv\n{TEXT}```\n",
        workbook(
            [["Notes"]], [[], ["File", "Label"], ["é.png", (7, "000")], ["b.png", "Smith, J"]]
        ),
    ],
)
def test_each_way_of_saving_gives_the_same_rows(data):
    assert load(data) == ROWS


@given(st.lists(st.tuples(*[st.text('ab,;" \n', max_size=6)] * 2), max_size=5), st.booleans())
def test_what_the_csv_module_writes_comes_back(rows, quote_all):
    rows = [(f"x{name}", f"x{label}") for name, label in rows]
    writer = csv.writer(file := io.StringIO(), quoting=int(quote_all))
    writer.writerows([("file", "label"), *rows])
    assert load(file.getvalue()) == [{"file": a.strip(), "label": b.strip()} for a, b in rows]


def test_typed_ditto_marks_swallow_no_rows():
    labels = ['"', "W", '"', '" John', '" Mary', 'Jane "', '"']
    text = "file,label,note\n" + "".join(f"a,{label},\n" for label in labels)
    assert [row["label"] for row in load(text)] == labels


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        (33.0, "33"),
        (0.1 + 0.2, "0.3"),
        ((33, "0.0"), "33.0"),
        ((12.25, "0"), "12.25"),
        ((1234, "#,##0"), "1234"),
        ((0.5, "# ??/12"), "6/12"),
        ((1 + 4 / 12, "# ??/12"), "1 4/12"),
        (123456789012, "123456789012"),
    ],
)
def test_a_number_cell_is_the_text_that_was_meant(cell, shown):
    assert load(workbook([["file", "label"], ["a", cell]]))[0]["label"] == shown


def test_merged_cells_repeat_and_hidden_sheets_do_not_count():
    def change(book):
        book.worksheets[0].sheet_state = "hidden"
        book.worksheets[1].merge_cells("A2:A3")

    rows = [["file", "label"], ["a", 1], [None, 2]]
    assert [row["file"] for row in load(workbook(rows, rows, change=change))] == ["a", "a"]


def test_only_the_columns_in_use_must_be_sound():
    assert load("file,label,note,note\na,1,#REF!,\n", optional=()) == [{"file": "a", "label": "1"}]


def test_a_ragged_table_keeps_every_cell():
    (row,) = load("file,label,label\na,b,c,d\n", ragged=True)
    assert row == {"file": "a", "label": "b", "label 3": "c", "column 4": "d"}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "no header row .* it is empty"),
        ("file,text\n", "no header row .* starts with 'file, text'"),
        ("file,label\na,12-Jun\n", "line 2: label is 12-Jun, a date"),
        ("file,label\na,1.23457E+11\n", "line 2: .* cut short"),
        ("file,label\na,#N/A\n", "line 2: .* error #N/A"),
        ('file,label\na,"12\nb,13\n', "line 2: a quote is opened"),
        ("file,label\na,1,5\n", "line 2: more values"),
        ("file,label,Label\n", "'label' twice"),
        (workbook([["file", "label"], ["a", datetime.date(2020, 6, 12)]]), "line 2: .* a date"),
        (workbook([["file", "label"], ["a", (0.5, "# ?/?")]]), "line 2: .* reduced"),
        (workbook([["file", "label"], ["a", "=1+1"]]), "line 2: .* no stored result"),
        (workbook([["file", "label"]], [["file", "label"]]), "each hold such a table"),
        (workbook([["file", "label"]])[:200], "damaged workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_what_is_lost_or_ambiguous_is_named(data, cause):
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        load(data)


@pytest.mark.parametrize(
    "data",
    [
        b"id,occ_code,name\n1,70,smith\n2,12,baker\n",
        b"Trade codes\nid;OccCode;name\n1;70;smith\n2;12;baker\n",
        b"name,occ\nsmith,70\nbaker,12\n",
        b"Exported,2020\ncode\n70.0\n12.0\n",
        b"70,12\n",
        workbook([["About this list"]], [["Name", "Code"], ["smith", 70.0], ["baker", 12]]),
    ],
    ids=range(6),
)
def test_the_column_of_codes_is_found(data):
    assert read_codes(PATH, data=data) == ["70", "12"]


@pytest.mark.parametrize(
    "data",
    [b"id,occ\n5,70\n9,12\n", b"occ_code,ind_code\n5,70\n", b"1,70\n2,12\n3,40\n"],
)
def test_two_likely_columns_of_codes_are_refused(data):
    with pytest.raises(InputError, match=r"the codes may be .* or .*; head their column 'code'"):
        read_codes(PATH, data=data)


@pytest.mark.parametrize(
    "path",
    [r"C:\Users\Åse\blank.png", r"forms\new.png", r"scans\reel", r"\\nas\reels\7", "D:\\scans\\"],
)
def test_a_windows_path_in_double_quotes_is_that_path(path):
    text = f'a = "{path}" # it\'s "\\x"\nb = {{ c = "{path}", d = "x" }}\n'
    assert parse_toml(text, PATH) == {"a": path, "b": {"c": path, "d": "x"}}


def test_toml_that_is_right_keeps_its_meaning():
    text = r'''
        name = "Two\nlines"
        reference = "C:\\scans\\new.png"
        words = ["\" John", "S\u00f8ren", 'a\b', "a\tb"]
        pattern = "\\d\t"
        note = """a\tb.png"""
    '''
    assert parse_toml(text, PATH) == tomllib.loads(text)


@pytest.mark.parametrize(
    ("line", "hint"), [('pattern = "\\d"', "single quotes"), ("a = \u201cb\u201d", "curled")]
)
def test_wrong_toml_names_the_line_and_the_cure(line, hint):
    with pytest.raises(InputError, match=f"table.csv: not valid TOML.*line 2.*{hint}"):
        parse_toml(f"\n{line}\n", PATH)


@pytest.mark.parametrize(
    "data",
    [
        b"meaning,spellings\nOhio,O|Oh\nIowa,\n",
        b'meaning,spellings\nOhio,"O, Oh"\nIowa,\n',
        b"meaning,spellings\nOhio,O,Oh\nIowa\n",
        b"id;Spelling;Meaning;Spelling;region\n1;O;Ohio;Oh;Midwest\n2;;Iowa;;Midwest\n",
        b"Meaning,short,code,notes\nOhio,O,39,#REF!\nOhio,Oh,39,rare\nIowa,,19,\n",
        b"Ohio,O,Oh\nIowa\n",
        b"Abbreviations,State\nO|Oh,Ohio\n,Iowa\n",
        workbook([["States"], ["meaning", "spellings"], ["Ohio", "O; Oh"], ["Iowa"]]),
    ],
    ids=range(8),
)
def test_a_vocabulary_loads_however_its_spellings_are_arranged(data, tmp_path):
    (tmp_path / "states").write_bytes(data)
    assert read_word_list(tmp_path / "states") == {"Ohio": ["O", "Oh"], "Iowa": []}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,state\n1,Ohio\n2,Iowa\n", "head .* 'meaning'"),
        ("meaning,a\n,O\n", "line 2"),
        ("", "no"),
    ],
)
def test_a_vocabulary_without_meanings_is_refused(text, cause, tmp_path):
    (tmp_path / "states.csv").write_text(text)
    with pytest.raises(InputError, match=f"states.csv.*{cause}"):
        read_word_list(tmp_path / "states.csv")
