"""The ready layouts, their vocabularies, and the file that holds a print."""

import csv

import numpy as np
import pytest
import safetensors.numpy

from tallyhand.jobs import InputError
from tallyhand.pipeline.images import decode_image, levelled
from tallyhand.pipeline.layout import FORMS, Print, load_layout, ready_names
from tallyhand.pipeline.layout.ready import parse_print, print_bytes
from tallyhand.pipeline.placement import Form, place

# For each year a sheet that its print was not made from, where there is one.
SHEETS = {
    "1850": "ia_davis_b",
    "1860": "il_fayette",
    "1870": "il_ford",
    "1880": "ia_decatur",
    "1900": "pa_wayne",
    "1910": "co_routt",
    "1920": "co_routt",
    "1930": "co_denver",
    "1940": "co_routt",
}


@pytest.fixture(scope="module")
def layouts():
    return {name[-4:]: load_layout(name) for name in ready_names()}


@pytest.fixture(scope="module")
def forms(shared_data, layouts):
    return [Form(layout) for layout in layouts.values()]


def test_every_year_has_the_whole_row_and_no_picture(layouts):
    assert list(layouts) == list(SHEETS)
    for layout in layouts.values():
        columns = layout.tables["people"].columns
        assert {"family", "name", "age", "sex", "race", "birthplace", "occupation"} < set(columns)
        assert {"state", "county", "district"} <= set(layout.fields)
        edges = [x for column in columns.values() for x in column.x]
        assert edges == sorted(edges)
        kinds = {key.split("/")[0] for key in layout.reference.arrays}
        assert kinds == {"size", "rules", "points", "descriptors"}


@pytest.mark.parametrize(
    ("year", "field", "spelling", "meanings"),
    [
        ("1860", "race", "M", ["Mulatto"]),
        ("1870", "race", "C", ["Chinese"]),
        ("1930", "race", "Neg", ["Black"]),
        ("1850", "birthplace", "Ia", ["Indiana", "Iowa"]),
        ("1900", "birthplace", "Ia", ["Iowa"]),
        ("1900", "birthplace", "Penna.", ["Pennsylvania"]),
        ("1910", "father_birthplace", "Ger.-German", ["Germany"]),
        ("1910", "marital", "M2", ["Married"]),
        ("1930", "relation", "Wife-H", ["Wife"]),
    ],
)
def test_a_spelling_has_the_sense_of_its_year(layouts, year, field, spelling, meanings):
    assert layouts[year].expected[field].words.meanings_of(spelling) == meanings


def test_a_copy_of_a_ready_layout_can_be_changed(tmp_path):
    text = (FORMS / "us-1900.toml").read_text()
    (tmp_path / "mine.toml").write_text(text.replace("family", "kin"))
    assert "kin" in load_layout(tmp_path / "mine.toml").tables["people"].columns
    with pytest.raises(InputError, match=r"us-1890: no such file.*us-1880, us-1900"):
        load_layout("us-1890")


def changed(**arrays):
    return Print(parse_print(print_bytes("us-1900")).arrays | arrays).encoded()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "damaged"),
        (lambda data: data[:-100], "damaged"),
        (lambda data: data[:-100] + bytes([data[-100] ^ 1]) + data[-99:], "checksum"),
        (lambda data: safetensors.numpy.save({"weight": np.ones(3)}), "no size"),
        (lambda data: safetensors.numpy.save({"format_version": np.array([3])}), "newer"),
        (lambda data: changed(size=np.array([10**6, 10**6])), "1000000 x 1000000"),
        (lambda data: changed(rules=np.zeros((1, 6), "i4")), "cannot be drawn"),
        (lambda data: changed(**{"points/520": np.zeros((1, 2), "f4")}), "impossible"),
    ],
)
def test_a_spoilt_print_is_refused_by_name(tmp_path, spoil, message):
    (tmp_path / "mine.safetensors").write_bytes(spoil(changed()))
    text = 'reference = "mine.safetensors"\n[fields]\nage = { box = [10, 10, 50, 50] }'
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.safetensors.*{message}"):
        load_layout(tmp_path / "mine.toml")


def test_a_print_of_the_first_version_opens():
    arrays = parse_print(print_bytes("us-1900")).arrays
    assert np.array_equal(
        parse_print(safetensors.numpy.save(arrays)).drawn(), Print(arrays).drawn()
    )


@pytest.mark.parametrize("year", SHEETS)
def test_a_real_sheet_finds_its_year_among_all(shared_data, layouts, forms, year):
    folder, name = shared_data / "pages" / f"us_census_{year}", f"{SHEETS[year]}.jpg"
    sheet = levelled(decode_image((folder / "pages" / name).read_bytes()))
    placement = place(sheet, forms)
    assert placement.layout is layouts[year] and placement.sure_share == 1
    centres = {(c.field, str(c.row)): c.corners.mean(axis=(0, 1)) for c in placement.cells}
    for truth in folder.glob("truth.csv"):
        for true in csv.DictReader(truth.read_text().splitlines()):
            if true["source"] == name:
                x, y = centres[true["field"], true["row"]] - (int(true["x"]), int(true["y"]))
                assert 0 < x < int(true["width"]) and 0 < y < int(true["height"])
    if year == "1860":  # the forms before and after it are much alike
        assert place(sheet, [form for form in forms if form.layout is not layouts[year]]) is None
