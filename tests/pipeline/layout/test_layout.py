from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from tallyhand.jobs import InputError
from tallyhand.pipeline.layout import Operand, load_layout
from tallyhand.pipeline.layout.checks import parse_check

LAYOUT = """name = "Folketælling"
reference = "blank.png"

[fields]
district = { box = [210, 90, 160, 60], pattern = '\\d{2,3}' }
trade = { box = [420, 90, 160, 60], codes = "trades.csv" }
votes = { box = [646, 60, 157, 46], cells = 3, filler = "X", range = [0, 999] }

[tables.people]
rows = 10
y = [300, 700]
checks = ["1899 <= birth_year + age <= 1900"]

[tables.people.columns]
birth_year = { x = [100, 170], range = [1790, 1900] }
age = { x = [170, 220], codes = [1, "02"] }
"""


@pytest.fixture
def load(tmp_path):
    Image.new("L", (900, 800), 255).save(tmp_path / "blank.png")

    def load(text=LAYOUT, encoding="utf-8", codes=b"007\n12\n"):
        (tmp_path / "trades.csv").write_bytes(codes)
        (tmp_path / "form.toml").write_bytes(text.encode(encoding))
        return load_layout(tmp_path / "form.toml")

    return load


def test_every_key_is_loaded(load):
    layout = load()
    assert layout.name == "Folketælling"
    assert layout.fields["district"].box == (210, 90, 160, 60)
    assert layout.fields["trade"].expected.codes == {"7", "12"}
    assert layout.fields["votes"].expected.cells == 3
    assert layout.tables["people"].columns["age"].expected.codes == {"1", "2"}
    assert layout.tables["people"].checks[0].names == {"birth_year", "age"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_windows_editor_and_a_comment_change_nothing(load, encoding, caplog):
    assert load("# mine\r\n" + LAYOUT.replace("\n", "\r\n"), encoding).id == load().id
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_the_id_follows_the_boxes_and_the_codes(load):
    assert len({load().id, load(LAYOUT.replace("210", "211")).id, load(codes=b"8").id}) == 3


@pytest.mark.parametrize(
    "codes",
    [
        b"code,name\n007,smith\n12,baker\n",
        b"Trades of 1900\r\n\r\nName;Code\r\nsm\xe6d, senior;007\r\n;\r\nbaker;12\r\n",
        "7\tsmith\n12\tbaker".encode("utf-16"),
        b'\xef\xbb\xbf"007"\n" 12 "\n',
    ],
)
def test_code_lists_load_as_spreadsheets_save_them(load, codes):
    assert load(codes=codes).fields["trade"].expected.codes == {"7", "12"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rows = 10", "rows = ", "not valid TOML.*line 10"),
        ("rows = 10", "", "tables.people.rows: is missing"),
        ("rows = 10", "rows = 0", "tables.people.rows: .*greater"),
        ("rows = 10", "rows = 500", "tables.people.y: gives cells of less"),
        ("range = [1790", "rnage = [1790", "columns.birth_year.rnage: is not a key"),
        ("[100, 170]", "[170, 100]", "birth_year.x: the first number"),
        ("[210, 90, 160, 60]", "[210, 90, 160]", "district.box: must be 4 numbers"),
        ("[210, 90, 160, 60]", "[810, 90, 160, 60]", "district.box: lies outside.*900 x 800"),
        ("{2,3}", "(2", "district.pattern: not a regular expression"),
        ("'\\d{2,3}'", '"\\d"', "single quotes"),
        ("trades.csv", "none.csv", "trade.codes: .*none.csv: No such file"),
        ("blank.png", "none.png", "reference: .*none.png: No such file"),
        ("blank.png", "trades.csv", "reference: .*not a picture"),
        ("+ age", "+ aeg", "checks: 'aeg' .* is no column"),
        ("+ age", "+ sum(aeg)", "checks: 'aeg' .* is no column"),
        ("+ age", "+ previous(age + 1)", "checks: .*use only columns"),
        ("[fields]", 'checks = ["age > 0"]\n[fields]', "checks: 'age' .* is no single field"),
        ("+ age", "+ __import__('os').getpid()", "checks: .*use only columns"),
        ("cells = 3, ", "", "votes.filler: needs cells"),
        ("district =", "age =", "columns.age: another field"),
        ("name =", "format_version = 3\nname =", "version 3, which needs a newer"),
    ],
)
def test_an_error_names_the_file_the_key_and_the_cause(load, old, new, message):
    with pytest.raises(InputError, match=f"form.toml: .*{message}"):
        load(LAYOUT.replace(old, new))


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("a + b == 0.3", True),
        ("0 < a < b < 0.2", False),
        ("a > b or -a * 2 == -b", True),
        ("a < b and b < a", False),
        ("a / (b - b) > 0", False),
    ],
)
def test_checks_compute_exactly(text, holds):
    assert (
        parse_check(text).holds({Operand("a"): Fraction(1, 10), Operand("b"): Fraction(2, 10)})
        is holds
    )


@given(st.lists(st.sampled_from([*"a1()+-*/<.,[]'", "==", "**", " or ", "1e999"]), max_size=8))
def test_a_check_is_refused_or_gives_a_verdict(tokens):
    try:
        check = parse_check("a<" + "".join(tokens))
    except ValueError as error:
        assert str(error)
    else:
        assert check.holds(dict.fromkeys(check.operands, Fraction(3))) in (True, False)
