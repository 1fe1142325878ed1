from fractions import Fraction

import numpy as np
import pytest

from tallyhand.pipeline._comb import join_boxes
from tallyhand.pipeline._decide import apply_checks, decide
from tallyhand.pipeline._numbers import value_of
from tallyhand.pipeline.layout._checks import parse_check
from tallyhand.pipeline.layout._layout import Column, Expected, Layout, Table
from tallyhand.pipeline.placement._form import Cell
from tallyhand.pipeline.readers._base import Candidate, Reading

CORNERS = np.array([[(10, 20), (50, 20)], [(10, 45), (50, 45)]], float)


def reading(text, confidence=0.999, **rest):
    return Reading((Candidate(text, confidence),) if text else (), **rest)


def decided(opinion, field="age", row=1, doubt=None, **expected):
    return decide(Cell(field, row, CORNERS, Expected(**expected), doubt), opinion, 0.01)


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


@pytest.mark.parametrize(
    ("opinion", "status", "text"),
    [
        (reading("0"), "accepted", "0"),
        (reading("7", 0.98), "review", "7"),
        (reading("1", 0.01, blank=0.99), "blank", ""),
        (reading("1", 0.2, blank=0.8), "review", "1"),
        (reading("1", 0.2, no_number=0.8), "unreadable", ""),
        (Reading(), "unreadable", ""),
    ],
)
def test_zero_blank_and_no_number_are_told_apart(opinion, status, text):
    result = decided(opinion)
    assert (result.status, result.text, result.box) == (status, text, (10, 20, 40, 25))


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ({"range": (0, 110)}, "range 0 to 110"),
        ({"pattern": r"\d{2}"}, "pattern"),
        ({"codes": frozenset({"17"})}, "codes"),
        ({"doubt": "misplaced"}, "misplaced"),
    ],
)
def test_a_clear_value_that_breaks_a_rule_goes_to_review_as_written(rule, reason):
    result = decided(reading("170"), **rule)
    assert (result.status, result.text) == ("review", "170")
    assert reason in result.reason


def test_a_value_that_keeps_every_rule_is_accepted():
    rules = {"range": (0, 110), "pattern": r"\d{3}", "codes": frozenset({"7"})}
    assert decided(reading("007"), **rules).status == "accepted"


def test_a_blank_that_may_be_misplaced_goes_to_review():
    assert decided(Reading(blank=1), doubt="misplaced").status == "review"


def test_a_failed_check_holds_back_its_operands_and_a_blank_suspends_it():
    columns = dict.fromkeys("abc", Column((0, 1), Expected()))
    layout = Layout("", "", b"", {}, {"t": Table(3, (0, 1), columns, (parse_check("a <= b"),))})
    fields = [
        decided(reading(text, blank=float(not text)), name, row)
        for row, texts in enumerate([("1", "2", "3"), ("2", "1", "3"), ("2", "", "3")], 1)
        for name, text in zip("abc", texts, strict=True)
    ]
    assert "".join(field.status[0] for field in apply_checks(layout, fields)) == "aaarraaba"


def test_a_comb_drops_its_filler_and_multiplies_its_chances():
    boxes = [Reading(no_number=0.9), reading("0", 0.8), reading("4", 0.5)]
    assert join_boxes(boxes, True).candidates == (Candidate("04", pytest.approx(0.36)),)
    assert join_boxes(boxes, False).candidates == ()


def test_a_comb_with_a_gap_is_no_number_and_an_empty_one_is_blank():
    assert join_boxes([reading("1"), Reading(blank=1), reading("4")], True).no_number == 1
    assert join_boxes([Reading(blank=1)] * 3, True).blank == 1
