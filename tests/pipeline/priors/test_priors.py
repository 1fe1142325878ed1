import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.pipeline.base import Candidate, InputError, Reading
from tallyhand.pipeline.deciding import decide_page
from tallyhand.pipeline.layout import Expected, Vocabulary
from tallyhand.pipeline.placement import Cell
from tallyhand.pipeline.priors import (
    Priors,
    Seen,
    fit_column,
    pooled,
    with_kept_priors,
    with_priors,
    without_priors,
)
from tallyhand.pipeline.weights import Model

BASE = Model("network", {"weights": b"1"})
CORNERS = np.array([[(0, 0), (9, 0)], [(0, 9), (9, 9)]], float)
RACES = Expected(kind="words", words=Vocabulary({"White": ["W"], "Black": ["B"], "Indian": ["In"]}))


def reading(chances, **more):
    return Reading(tuple(Candidate(*item) for item in chances.items()), **more)


def chances(found):
    return {candidate.text: candidate.confidence for candidate in found.candidates}


def decided(column, found, expected=Expected()):  # noqa: B008
    cell = Cell("value", None, CORNERS, expected)
    priors = Priors(with_priors(BASE, {("", "value"): column}, None))
    (applied,) = priors.applied([Seen(None, cell, [], found)])
    return decide_page(None, [(cell, applied, 0.9)])[0]


@pytest.fixture(scope="module")
def temperatures():
    """All in the twenties, where the reader takes every third 2 for a 9."""
    texts = [f"{n % 10}.{n % 7}" for n in range(600)]
    twos = [0.4 if n % 3 == 0 else 0.8 for n in range(600)]
    found = [{f"2{t}": p, f"9{t}": 0.95 - p} for t, p in zip(texts, twos, strict=True)]
    return fit_column([reading(dict(sorted(f.items(), key=lambda i: -i[1]))) for f in found])


def test_a_column_finds_its_values_without_labels(temperatures):
    assert temperatures.counts["2#.#"] > 4 * temperatures.counts["9#.#"]
    found = decided(temperatures, reading({"94,9": 0.55, "24,9": 0.4}))  # a value never seen
    assert (found.text, found.status) == ("24,9", "review")
    assert decided(temperatures, reading({"24.1": 0.8, "94.1": 0.15})).status == "accepted"


def test_no_field_vouches_for_itself():
    common = [reading({str(n): 1.0}) for n in range(10, 50)]
    doubtful = reading({"77": 0.6, "78": 0.4})
    assert chances(fit_column([*common, doubtful]).weighed(doubtful)) == pytest.approx(
        chances(doubtful)
    )


@given(st.floats(0.9, 1), st.floats(0, 1))
def test_a_rare_value_clearly_written_stays_even_against_a_rule(temperatures, sure, share):
    found = reading({"104": sure, "20.4": (1 - sure) * share})
    assert decided(temperatures, found).text == "104"
    result = decided(temperatures, found, Expected(range=(0, 50)))
    assert (result.text, result.status) == ("104", "review")


@given(st.floats(0.01, 1), st.floats(0, 1), st.floats(0, 1))
def test_a_prior_alone_never_has_another_value_accepted(temperatures, rare, share, blank):
    usual = min(rare, 1 - rare) * share
    found = reading({"104": rare, "20.4": usual}, blank=(1 - rare - usual) * blank)
    weighed = temperatures.weighed(found)
    assert chances(weighed)["20.4"] < 0.9
    assert weighed.blank == found.blank
    assert sum(chances(weighed).values()) + weighed.blank <= 1 + 1e-9


def test_the_own_network_says_which_number_but_not_whether():
    found = pooled(reading({"1,5": 0.3, "7": 0.4}, blank=0.2), reading({"1.5": 0.9, "4": 0.1}))
    assert [*chances(found)] == ["1,5", "7", "4"]
    assert found.blank == 0.2 and sum(chances(found).values()) <= 0.8
    assert pooled(reading({"7": 0.8}), Reading(blank=1.0)) == reading({"7": 0.8})


def test_words_are_weighed_by_meaning_and_the_rare_survive():
    column = fit_column([reading({"White": 0.99})] * 500, is_words=True)
    close = decided(column, reading({"B": 0.5, "W": 0.45}), RACES)
    assert (close.text, close.meaning, close.status) == ("W", "White", "review")
    clear = decided(column, reading({"B": 0.92, "W": 0.08}), RACES)
    assert (clear.meaning, clear.confidence, clear.status) == ("Black", 0.92, "accepted")
    unlisted = reading({"W": 0.15, "In": 0.04}, free=Candidate("Mex", 0.8))
    assert decided(column, unlisted, RACES).text == "Mex"


def test_priors_are_files_of_the_model(temperatures, tmp_path):
    model = with_priors(BASE, {("form", "age"): temperatures}, None)
    assert model.id != BASE.id == without_priors(model).id
    (tmp_path / "priors.json").write_bytes(stored := model.files["priors.json"])
    assert with_kept_priors(BASE, tmp_path).id == model.id
    newer = stored.replace(b'"format_version":1', b'"format_version":2')
    (tmp_path / "priors.json").write_bytes(newer)
    with pytest.raises(InputError, match=r"priors\.json.*needs a newer"):
        with_kept_priors(BASE, tmp_path)
