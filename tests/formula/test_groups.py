"""Units, shared frailties and background rates, as the formula reader finds them."""

import json

import numpy as np
import pandas as pd
import pytest

from survmix.errors import DataError, FormulaError
from survmix.formula.dataset import read_arrays, read_formula
from survmix.formula.recipe import Recipe

PIECES = "Surv(start, stop, event) ~ x"


@pytest.fixture
def rows():
    return pd.DataFrame(
        {
            "unit": ["b", "a", "b", "c", "a"],
            "site": [7, 7, 7, 9, 7],
            "start": [4.0, 1, 0, 2, 5],
            "stop": [9.0, 3, 4, 6, 8],
            "event": [1, 1, 1, 0, 0],
            "x": [1.0, 2, 3, 5, 4],
        },
        index=[10, 11, 12, 13, 14],
    )


def test_id_numbers_the_units_and_keeps_their_labels(rows):
    for given in ("unit", rows.unit, rows.unit.tolist()):
        found = read_formula(PIECES, rows, id=given)
        assert found.observations.units.tolist() == [1, 0, 1, 2, 0]
        assert found.units.labels.tolist() == ["a", "b", "c"]
        assert found.recipe.variables == ["x"]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("Surv(stop, event) ~ x", {}, r"Unit 'a'.*overlap.*\(0, 3\] and \(0, 8\] at index 11, 14"),
        (PIECES, {"weights": "x"}, "different weights"),
        (PIECES, {"cluster": "event"}, "'unit' is 'a'.*more than one"),
        (PIECES + " + frailty(event)", {}, "more than one"),
        ("Surv(stop - 1, stop, type='interval2') ~ x", {"entry": "start"}, "before its last"),
    ],
)
def test_rows_that_cannot_be_one_unit_are_refused(rows, formula, options, message):
    with pytest.raises(DataError, match=message):
        read_formula(formula, rows, id="unit", **options)


@pytest.mark.parametrize(
    ("term", "options", "first"),
    [
        ("frailty(unit)", {}, [0, 1, 1, 1, 0]),
        ("frailty.gamma(site)", {}, [1, 1, 1, 1, 1]),
        ("frailty(site, distribution='gamma')", {"id": "unit"}, [0, 1, 1, 1, 0]),
        ("frailty(unit)", {"weights": [1, 1, 1, 2, 1]}, [1, 1, 1, 1, 1]),
        ("frailty(unit)", {"weights": [1, 1, 0, 1, 1]}, [1, 1, 1, 1, 0]),
    ],
)
def test_a_frailty_marks_the_rows_that_begin_a_unit(rows, term, options, first):
    found = read_formula(f"{PIECES} + {term}", rows, **options)
    assert found.observations.sharing.is_first.tolist() == first
    assert found.observations.sharing.counts.tolist() == options.get("weights", [1] * 5)
    saved = Recipe.from_json(json.loads(json.dumps(found.recipe.to_json())), {})
    assert (saved.frailty, saved.variables) == (term, ["x"])


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (PIECES + " + frailty.gaussian(unit)", {}, "not gamma"),
        (PIECES + " + frailty(unit, dist='t')", {}, "not gamma"),
        (PIECES + " + frailty(unit, theta=1)", {}, "Write frailty"),
        (PIECES + " + frailty(unit) + frailty(site)", {}, "one frailty"),
        (PIECES + " + frailty(unit)", {"weights": "x / 2"}, "whole number"),
        (PIECES + " + frailty(site) + cluster(unit)", {}, "more than one"),
        ("Surv(stop, event, type='left') ~ frailty(unit)", {}, "right-censored"),
        ("Surv(stop, event, type='left') ~ x", {"background": "x"}, "right-censored"),
        (PIECES, {"background": "x", "rtrunc": "stop + 5"}, "right truncation"),
        (PIECES, {"background": "x - 2"}, "negative"),
        (PIECES + " + arrhenius(x - 275)", {}, "absolute zero"),
    ],
)
def test_what_has_no_likelihood_is_refused(rows, formula, options, message):
    with pytest.raises((DataError, FormulaError), match=message):
        read_formula(formula, rows, **options)


def test_background_rates_follow_the_rows_kept(rows):
    found = read_formula(PIECES, rows, background=[0.1, np.nan, 0, 0.4, 0.5], subset="x < 5")
    assert found.observations.response.background.tolist() == [0.1, 0, 0.5]


def test_arrhenius_is_saved_and_any_parameter_takes_a_formula(rows):
    found = read_formula("Surv(stop, event) ~ arrhenius(x)", rows, ancillary={"cure": "~ site"})
    saved = Recipe.from_json(json.loads(json.dumps(found.recipe.to_json())), {})
    matrices = saved({"x": [26.85], "site": [3]})[0].matrices
    assert matrices["location"][0] == pytest.approx([1, 11604.518 / 300])
    assert matrices["cure"].tolist() == [[1, 3]]


def test_the_time_axis_takes_the_name_of_the_lifetimes(rows):
    rows["Hours run"] = rows.stop
    names = {
        "Surv(`Hours run`, event)": "Hours run",
        "x": "x",
        "Surv(x / 2)": "Time",
        PIECES: "Time",
    }
    assert {text: read_formula(text, rows).time_name for text in names} == names
    assert read_arrays(rows.x, None, None, None).time_name == "x"
    assert read_arrays([1, 2], None, None, None).time_name == "Time"
