"""Whatever a layout or a check holds, it loads or gets a plain refusal."""

import random
import re
from contextlib import suppress
from fractions import Fraction

from PIL import Image

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.layout import load_layout
from tallyhand.pipeline.layout.checks import parse_check

LAYOUT = r"""name = "Form"
reference = "blank.png"
checks = ["sum(age) == total"]
fields.total = { box = [10, 10, 60, 20], pattern = '\d+', cells = 3, filler = "X" }
[tables.people]
rows = 5
y = [40, 190]
checks = ["previous(age) <= age + 1"]
columns.age = { x = [10, 60], range = [0, 110], codes = [1, "2"] }
"""
VALUES = (
    "-1",
    "0",
    "nan",
    "inf",
    "1e999",
    "9" * 5000,
    "true",
    "[]",
    "{}",
    '""',
    "'('",
    '"\\u0000"',
)
VALUES += ("[[1]]", "1979-05-27", '"."', "[" * 2000, '"a{99999999999}"', "'(?i'", '"/"', "é")
WORDS = "a b 1 0 2.5 1e308 1e999 + - * / ** < <= == != and or not ( ) ( ) sum previous , . ' \0 if"


def test_damaged_layouts(tmp_path):
    Image.new("L", (200, 200), 255).save(tmp_path / "blank.png")
    rng, loaded = random.Random(0), 0
    pieces = re.findall(r"""(?s)"[^"]*"|'[^']*'|\[[^]a-z]*]|\w+|.""", LAYOUT)
    for _ in range(3000):
        damaged = list(pieces)
        for _ in range(rng.randint(1, 2)):
            damaged[rng.randrange(len(pieces))] = rng.choice([*VALUES, "", rng.choice(pieces)])
        (tmp_path / "form.toml").write_text("".join(damaged), encoding="utf-8")
        try:
            loaded += bool(load_layout(tmp_path / "form.toml"))
        except InputError as refusal:
            assert "form.toml" in str(refusal)
    assert 0 < loaded < 3000


def test_random_checks():
    rng, parsed = random.Random(0), []
    for _ in range(20_000):
        words = [*rng.choices(WORDS.split(" "), k=rng.randint(1, 5)), "<", "a"]
        with suppress(ValueError):
            parsed.append(parse_check(" ".join(words)))
    parsed = [check for check in parsed if not any(check.misuses({}))]  # a layout refuses those
    assert len(parsed) > 500
    for check in parsed:
        values = {operand: rng.choice([0, 3, Fraction(1, 4)]) for operand in check.operands}
        assert check.holds(values) in (True, False)
