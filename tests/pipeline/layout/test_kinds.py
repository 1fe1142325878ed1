"""Words, text, ticks and dittos in a layout's file."""

import pytest
from PIL import Image

from tallyhand.pipeline import InputError, load_layout
from tallyhand.pipeline.layout import pack_layout, unpack_layout
from tallyhand.pipeline.page import load_recipe

TABLE = 'reference = "blank.png"\n[tables.t]\nrows = 2\ny = [0, 90]\n{keys}\n[tables.t.columns]\n'


@pytest.fixture
def load(tmp_path):
    Image.new("L", (200, 100), 255).save(tmp_path / "blank.png")
    (tmp_path / "places.csv").write_text(
        "meaning,spellings\nPennsylvania,Pa|Penna.\nQuébec,\n", "utf-8"
    )

    def layout(column, keys=""):
        columns = f"a = {{ x = [0, 90], {column} }}\nage = {{ x = [90, 150] }}\n"
        (tmp_path / "form.toml").write_text(TABLE.format(keys=keys) + columns)
        return load_layout(tmp_path / "form.toml")

    return layout


@pytest.mark.parametrize(
    ("words", "text", "meaning"),
    [
        ('["Head", "Wife"]', "wife", "Wife"),
        ('{ Male = ["M", "Ma"], Female = "F" }', "F.", "Female"),
        ('"places.csv"', "PENNA", "Pennsylvania"),
        ('"places.csv"', "Quebec", "Québec"),
        ('"places.csv"', "Ohio", None),
        ('"relation"', "Mother in law", "Mother-in-law"),
    ],
)
def test_words_are_a_list_a_file_or_a_shipped_name(load, words, text, meaning):
    expected = load(f"words = {words}").expected["a"]
    assert (expected.kind, expected.words.meaning_of(text)) == ("words", meaning)


@pytest.mark.parametrize(
    ("column", "keys", "message"),
    [
        ('kind = "word"', "", "a.kind: Input should be"),
        ('kind = "words"', "", "a.kind: needs a list"),
        ("words = []", "", "a.words: must hold from 1"),
        ("words = [1, 2]", "", "a.words: must be a vocabulary's name"),
        ('words = "colours"', "", "a.words: 'colours' is no file, and none of .*relation"),
        ('words = "gone.csv"', "", "a.words: .*gone.csv: No such file"),
        ('words = "sex", range = [0, 9]', "", "a.range: does not go with the kind 'words'"),
        ('words = "sex", ditto = "surname"', "", "a.ditto: .* is for names"),
        ('ticks = ["Single"]', "", "a.ticks: must name from 2"),
        ('words = "sex"', "checks = ['a == \"Femal\"']", "'Femal' is no meaning of 'a'"),
        ('words = "sex"', "checks = ['a + age == 2']", "words are compared only with words"),
        ('words = "sex"', "checks = ['a == age']", "words are compared only with words"),
        ('words = "sex"', "checks = ['age == \"Male\"']", "'Male' is no meaning of 'age'"),
        (
            'words = "sex"',
            "usually = ['age > previous(age, b=\"Male\")']",
            "'b' in .* is no column",
        ),
        ('kind = "text"', "checks = ['a == \"Ann\"']", "is free text"),
        ('kind = "tick"', "heights = [1, 2, 3]", "lists 3 heights for 2 rows"),
    ],
)
def test_a_mistake_names_its_key_and_cause(load, column, keys, message):
    with pytest.raises(InputError, match=f"form.toml: tables.t.*{message}"):
        load(column, keys)


def test_a_packed_layout_needs_no_files(load, tmp_path):
    layout = load(
        'words = "places.csv", ditto = true', "checks = ['a == \"Québec\" implies age < 90']"
    )
    packed = pack_layout(layout)
    for file in tmp_path.iterdir():
        file.unlink()
    again = unpack_layout(packed)
    assert (again.id, again.name, again.expected) == (layout.id, "form", layout.expected)
    assert again.reference == layout.reference and again.tables["t"].checks[0].names == {"a", "age"}
    with pytest.raises(InputError, match=r"kept.zip: damaged"):
        unpack_layout(packed[:-30], "kept.zip")


def test_fields_choose_by_name_or_kind_and_take_their_checks_along():
    def recipe(fields):
        return load_recipe(None, None, ["us-1900"], 0.01, fields=fields)

    ages, numbers = recipe("age"), recipe("numbers")
    assert [*ages.placed(ages.layouts[0]).expected] == ["age"] and ages.id != numbers.id
    assert not ages.placed(ages.layouts[0]).tables["people"].checks
    assert numbers.placed(ages.layouts[0]).tables["people"].checks
    assert [*numbers.models] == ["digits"]
    with pytest.raises(InputError, match=r"no layout has a field 'agee'; choose from .*age"):
        recipe("age, agee")
