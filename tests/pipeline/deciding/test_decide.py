import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.pipeline.base import Candidate, Reading
from tallyhand.pipeline.deciding import decide_page, join_boxes
from tallyhand.pipeline.deciding.rules import broken_rule, may_begin
from tallyhand.pipeline.layout import Expected, Field, Layout, Table
from tallyhand.pipeline.layout.checks import parse_check
from tallyhand.pipeline.layout.records import Column
from tallyhand.pipeline.placement import Cell
from tallyhand.pipeline.readers import build_reader, load_model

CORNERS = np.array([[(10, 20), (50, 20)], [(10, 45), (50, 45)]], float)


def reading(text, confidence=0.999, **rest):
    return Reading((Candidate(text, confidence),) if text else (), **rest)


def torn(**chances):
    return Reading(tuple(Candidate(name[1:], chance) for name, chance in chances.items()))


def decided(opinion, doubt=None, **expected):
    cell = Cell("age", 1, CORNERS, Expected(**expected), doubt)
    return decide_page(None, [(cell, opinion, 0.99)])[0]


def checked(check, rows, total="", in_table=True):
    """The rows of the columns a and b, and last the single field `total`."""
    columns, checks = dict.fromkeys("ab", Column((0, 1), Expected())), (parse_check(check),)
    table = Table(len(rows), (0, 1), columns, checks * in_table)
    fields = {"total": Field((0, 0, 1, 1), Expected())}
    layout = Layout("", "", b"", fields, {"t": table}, checks * (not in_table))
    cells = [(n, r, v) for r, row in enumerate(rows, 1) for n, v in zip("ab", row, strict=True)]
    read = [
        (
            Cell(name, row, CORNERS, Expected()),
            found if isinstance(found, Reading) else reading(found, blank=float(not found)),
            0.99,
        )
        for name, row, found in [*cells, ("total", None, total)]
    ]
    return decide_page(layout, read)


def statuses(fields):
    return "".join(field.status[0] for field in fields)


@pytest.mark.parametrize(
    ("opinion", "status", "text"),
    [
        (reading("0"), "accepted", "0"),
        (reading("7", 0.98), "review", "7"),
        (reading("1", 0.01, blank=0.99), "blank", ""),
        (reading("1", 0.3, blank=0.7), "review", ""),
        (reading("1", 0.6, blank=0.4), "review", "1"),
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
        ({"codes": frozenset({"70"})}, "codes"),
        ({"doubt": "misplaced"}, "misplaced"),
    ],
)
def test_a_clear_value_that_breaks_a_rule_goes_to_review_as_written(rule, reason):
    result = decided(torn(_170=0.92, _70=0.08), **rule)
    assert (result.status, result.text) == ("review", "170")
    assert reason in result.reason


def test_a_value_that_keeps_every_rule_is_accepted():
    rules = {"range": (0, 110), "pattern": r"\d{3}", "codes": frozenset({"7"})}
    assert decided(reading("007"), **rules).status == "accepted"


def test_a_rule_settles_a_doubtful_value_by_bayes():
    result = decided(torn(_170=0.6, _110=0.4), range=(0, 110))
    assert (result.text, result.alternatives[0].text) == ("110", "170")
    assert result.confidence == pytest.approx(0.4 / (0.4 + 0.03 * 0.6), abs=1e-6)


def test_a_rule_never_makes_a_number_blank():
    assert decided(reading("170", 0.4, blank=0.6), range=(0, 110)).status == "review"


TOO_SMALL = pytest.mark.xfail(strict=True, reason="8 pixels high, five digits look like three")


@pytest.mark.parametrize("least_digits", [1, pytest.param(5, marks=TOO_SMALL)])
def test_codes_steer_the_search_past_the_readers_own_alternatives(written, least_digits):
    (found,) = build_reader(load_model("network")).read([written("38650")[::4, ::4]])
    listed = {candidate.text for candidate in found.candidates}
    unlisted = found.search(lambda start: start.isdecimal() and start not in listed)
    code = next((t for t in unlisted if t not in listed and len(t) >= least_digits), None)
    assert code
    codes = frozenset({code, *(str(10**6 + 7 * n) for n in range(99_999))})
    result = decided(found, codes=codes)
    assert code in {result.text, *(other.text for other in result.alternatives)}


@given(st.text("0123456789./", min_size=1, max_size=5))
@pytest.mark.parametrize(
    "expected",
    [
        Expected(range=(0, 110)),
        Expected(range=(17, 1900)),
        Expected(pattern=r"\d\d?(/\d+)?"),
        Expected(codes=frozenset(map(str, range(0, 9000, 2)))),
    ],
)
def test_every_start_of_a_text_that_keeps_the_rules_may_begin(expected, text):
    test = may_begin(expected)
    assert broken_rule(text, expected) or all(test(text[:n]) for n in range(len(text) + 1))
    assert not test("99999")


def test_a_blank_that_may_be_misplaced_goes_to_review():
    assert decided(Reading(blank=1), doubt="misplaced").status == "review"


def test_a_failed_check_holds_back_its_operands_and_a_blank_suspends_it():
    fields = checked("a <= b", [("1", "2"), ("2", "1"), ("2", "")])
    assert statuses(fields) == "aarrabb"
    assert fields[2].reason == "fails the check a <= b"


def test_a_check_chooses_among_alternatives_but_changes_nothing_clear():
    rows = [("1864", torn(_85=0.6, _35=0.4)), ("1864", torn(_85=0.93, _35=0.07))]
    fields = checked("1899 <= a + b <= 1900", rows)
    assert [field.text for field in fields] == ["1864", "35", "1864", "85", ""]
    assert statuses(fields) == "arrrb" and fields[1].reason is None and fields[3].reason


def test_a_check_that_holds_raises_confidence():
    assert statuses(checked("a + b == 9", [("4", torn(_5=0.9, _3=0.1))])) == "aab"


@pytest.mark.parametrize("in_table", [True, False])
def test_a_column_is_summed_against_a_total(in_table):
    rows = [("10", ""), ("", ""), (torn(_7=0.5, _1=0.5), "")]
    assert checked("sum(a) == total", rows, "11", in_table)[4].text == "1"
    assert statuses(checked("sum(a) == total", rows, "30", in_table)) == "rbbbrbr"
    rows[1] = Reading(no_number=1), ""
    assert statuses(checked("sum(a) == total", rows, "30", in_table)) == "abubrba"


def test_a_row_is_compared_with_the_last_one_written():
    rows = [("7", ""), ("", ""), (torn(_3=0.6, _8=0.4), ""), ("9", ""), ("15", "")]
    fields = checked("a == previous(a) + 1", rows)[::2]
    assert [field.text for field in fields] == ["7", "", "8", "9", "15", ""]
    assert statuses(fields) == "abarrb"


@given(st.integers(0, 999))
def test_chances_still_sum_to_one_at_most(seed):
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.ones(5), 2)
    row = [Reading(tuple(map(Candidate, "123", np.sort(s[:3])[::-1])), s[3]) for s in shares]
    for field, found in zip(checked("a == b", [row]), row, strict=False):
        listed = field.confidence * bool(field.text) + sum(c.confidence for c in field.alternatives)
        assert listed + found.blank <= 1 + 1e-6


def test_a_comb_drops_its_filler_and_multiplies_its_chances():
    boxes = [Reading(no_number=0.9), reading("0", 0.8), reading("4", 0.5)]
    assert join_boxes(boxes, True).candidates == (Candidate("04", pytest.approx(0.36)),)
    assert join_boxes(boxes, False).candidates == ()


def test_a_comb_with_a_gap_is_no_number_and_an_empty_one_is_blank():
    assert join_boxes([reading("1"), Reading(blank=1), reading("4")], True).no_number == 1
    assert join_boxes([Reading(blank=1)] * 3, True).blank == 1


def test_amid_fillers_a_box_that_looks_half_empty_holds_its_digit():
    boxes = [reading("1", 0.3, blank=0.7), reading("4")]
    assert [join_boxes(boxes, filler).candidates[0].text for filler in (True, False)] == ["14", "4"]
    assert not join_boxes([reading("1", 0.03, blank=0.97)] * 3, True).holds_a_number
