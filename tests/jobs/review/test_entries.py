"""What typing stands for, what is offered, and the type-ahead."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.jobs import InputError
from tallyhand.jobs.review.entries import entry_of
from tallyhand.jobs.review.offers import offer_of
from tallyhand.jobs.review.words import completions
from tallyhand.pipeline.layout import Expected, Vocabulary, plain_word

PLACES = {"Pennsylvania": ["Penna", "Pa"], "Indiana": ["Ind"], "Indian Territory": ["Ind"]}
NUMBER, PLACE = Expected(range=(1, 9999)), Expected(kind="words", words=Vocabulary(PLACES))
NAME, TICKS = Expected(kind="text", ditto="surname"), Expected(kind="tick", ticks=("Wed", "Widow"))
SHOWN = {"text": "", "meaning": None}


@pytest.mark.parametrize(
    ("typed", "expected", "stored"),
    [
        (" 007 ", NUMBER, ("007", None, None)),
        ("3/12", Expected(), ("3/12", None, None)),
        ("l7", NUMBER, ("L7", None, "is no number")),
        ("12a", Expected(), ("12A", None, "is no number")),
        ("=1+1", NUMBER, ("=1+1", None, "is no number")),
        ("18666", NUMBER, ("18666", None, "is not in the range 1 to 9999")),
        ("12-4", Expected(pattern=r"\d+-\d+"), ("12-4", None, None)),
        ("ab", Expected(alphabet="letters"), ("AB", None, None)),
        ("”", Expected(ditto=True, range=(1, 9)), ('"', None, None)),
        ("penna.", PLACE, ("penna.", "Pennsylvania", None)),
        ("Penn", PLACE, ("Penn", None, "is not in the list of words")),
        ("McKay  Rene\u0301", NAME, ("McKay René", None, None)),
        ('"John', NAME, ('" John', None, None)),
        ("wi", TICKS, ("/", "Widow", None)),
        ("X", Expected(kind="tick"), ("/", "Yes", None)),
    ],
)
def test_an_entry_is_stored_or_doubted(typed, expected, stored):
    assert entry_of(typed, expected, SHOWN) == stored


@pytest.mark.parametrize(
    ("typed", "expected", "cause"),
    [
        ("x", NUMBER, "Type the number"),
        ('"', PLACE, "allows no ditto"),
        ("Ind", PLACE, "Indiana or Indian Territory"),
        ("w", TICKS, "Wed or Widow"),
        ("a\0", NAME, "printable"),
        ("a" * 101, NAME, "1 to 100"),
    ],
)
def test_what_no_such_field_can_hold_is_refused(typed, expected, cause):
    with pytest.raises(InputError, match=cause):
        entry_of(typed, expected, SHOWN)


def test_confirming_a_spelling_of_two_meanings_keeps_the_one_shown():
    assert entry_of("Ind", PLACE, {"text": "Ind", "meaning": "Indiana"}).meaning == "Indiana"


@pytest.mark.parametrize(
    ("text", "confidence", "others", "is_older", "offer"),
    [
        ("7", 0.05, [0.04], True, ""),
        ("7", 0.3, [0.1], True, ""),
        ("7", 0.3, [0.1], False, "7"),
        ("7", 0.45, [0.4], True, "7"),
        ("1864", 0.05, [0.04], True, None),
        ("7", 0.05, [0.04], False, None),
        ("", 0.7, [0.2], False, ""),
    ],
)
def test_no_invented_digit_is_offered(text, confidence, others, is_older, offer):
    field = {"text": text, "confidence": confidence, "status": "review", "kind": "number"}
    field["alternatives"] = [{"text": "1", "confidence": each} for each in others]
    assert offer_of(field, is_older) == offer


def test_a_spelling_of_two_meanings_is_completed_to_each():
    assert [each["text"] for each in completions("ind", PLACE)] == ["Indiana", "Indian Territory"]
    assert completions("PA", PLACE) == [{"text": "Pa", "meaning": "Pennsylvania"}]


WORDS = st.text("abÉ", min_size=1, max_size=3)


@given(st.dictionaries(WORDS, st.lists(WORDS, max_size=2), min_size=1, max_size=8), WORDS)
def test_type_ahead_finds_what_a_plain_search_finds(entries, start):
    words = Vocabulary(entries)
    found = completions(start, Expected(kind="words", words=words))
    assert sorted(each["meaning"] for each in found) == sorted(
        meaning
        for meaning, more in entries.items()
        if any(plain_word(each).startswith(plain_word(start)) for each in (meaning, *more))
    )
    assert all(words.meaning_of(each["text"]) == each["meaning"] for each in found)
