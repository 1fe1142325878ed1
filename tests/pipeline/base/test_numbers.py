from fractions import Fraction

import pytest

from tallyhand.pipeline.base import value_of


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("007", 7), ("0", 0), ("-95", -95), ("12.5", 12.5), ("12,5", 12.5), (".5", 0.5)],
        *[("3/12", 0.25), ("1 6/12", 1.5), ("0.125", 0.125), ("1234.500", 1234.5)],
        *[("1.234.567", 1234567), ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1 234", 1234)],
        *[
            (text, None)
            for text in ("", "1.500", "1,500", "12-3", "3/0", "13/12", "1.2.3", "9" * 16)
        ],
    ],
)
def test_a_value_is_given_only_where_the_text_has_one_meaning(text, value):
    assert value_of(text) == (None if value is None else Fraction(str(value)))
