import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import survmix
from survmix import DataError, SurvmixWarning
from survmix.data.events import means_censored
from survmix.data.response import Given, build_response

TIMES, EVENTS = [3, 5, 8, 9, 14], [1, 0, 1, 1, 0]
NAN, INF = np.nan, np.inf


def fit(words, form="Surv(t, e) ~ 1"):
    return survmix.fit(form, {"t": TIMES, "e": [words[1 - event] for event in EVENTS]})


def bounds(kind, rows):
    roles = zip(("time", "time2", "event"), zip(*rows, strict=True), strict=False)
    parts = {role: Given(role, pd.Series(values)) for role, values in roles}
    found, _ = build_response(kind, parts, np.ones(len(rows), bool), pd.RangeIndex(len(rows)))
    return np.column_stack([found.lower, found.upper])


@pytest.mark.parametrize(
    "pair",
    [
        "F/S",
        "f/c",
        "T/F",
        "Fail/Right",
        "Exact/Right-Censored",
        "failed/survived",
        "Failure/Suspension",
    ],
)
def test_words(pair):
    assert fit(pair.split("/")).llf == fit([1, 0]).llf


@pytest.mark.parametrize("words", [("A", "S"), ("broke", "ok"), ("F", "M"), (3, 2), ("yes", "F")])
def test_the_hint_names_no_value(words):
    with pytest.raises(DataError, match="e == VALUE") as caught:
        fit(words)
    assert not any(f"== {word!r}" in str(caught.value) for word in words)


def test_a_word_for_one_side_is_not_read_as_the_other():
    left = "Surv(t, e, type='left') ~ 1"
    assert fit(["exact", "left"], left).llf == fit([1, 0], left).llf
    for words, form in [(("exact", "left"), "Surv(t, e) ~ 1"), (("failed", "survived"), left)]:
        with pytest.raises(DataError, match="type='interval'"):
            fit(words, form)


def test_a_lone_f_is_a_failure_with_a_warning():
    with pytest.warns(SurvmixWarning, match="only F"):
        assert fit("FF").llf == fit([1, 1]).llf


def test_interval_words():
    expected = {
        (2, 7, "Left"): (0, 7),
        ("*", 7, "left censored"): (0, 7),
        (7, " ", "Left"): (0, 7),
        (4, 99, "Right"): (4, INF),
        (4, "*", "Suspended"): (4, INF),
        (4, 4, "Censored"): (4, INF),
        (4, 6, "Interval"): (4, 6),
        ("*", 6, "Interval"): (0, 6),
        (4, 6, "Failed"): (4, 6),
        (5, 5, "Exact"): (5, 5),
        (5, None, "Failed"): (5, 5),
        (None, 5, "Failed"): (5, 5),
    }
    assert_array_equal(bounds("interval", list(expected)), list(expected.values()))


def test_interval_codes_follow_r():
    rows = [(4, 9, 0), (4, 9, 1), (4, 9, 2), (4, 9, 3)]
    assert_array_equal(bounds("interval", rows), [(4, INF), (4, 4), (0, 4), (4, 9)])


def test_a_star_is_an_open_bound():
    rows = [("*", "3"), ("2", " * "), ("1", "2")]
    assert_array_equal(bounds("interval2", rows), [(0, 3), (2, INF), (1, 2)])


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ((4, 6, "Exact"), "an exact time with two bounds"),
        ((4, NAN, "Interval"), "no upper bound"),
        ((6, 4, "Failed"), "a reversed interval"),
        ((NAN, NAN, "Right"), "no time"),
        ((4, 6, "lost"), "an unknown code.*'lost'"),
        ((4, 6, 2), "an unknown code"),
    ],
)
def test_faulty_interval_rows(row, fault):
    with pytest.raises(DataError, match=fault):
        bounds("interval", [(1, 2, "Interval"), row])


@pytest.mark.parametrize("row", [(4, 6, "Censored"), (0, 6, "Right")])
def test_a_censored_row_with_two_bounds_warns(row):
    with pytest.warns(SurvmixWarning, match="still running at its lower bound"):
        assert_array_equal(bounds("interval", [row]), [(row[0], INF)])


def test_words_for_censoring_among_causes():
    assert all(map(means_censored, [0, "0", 0.0, None, NAN, " ", "Censored", "Right", "run-out"]))
    assert not any(map(means_censored, [1, "seal", "C", "S", "death"]))
    assert not means_censored("Right", among=["Left", "Right"])


def test_clock_readings_are_days():
    clock = {"t": [f"0:{minutes:02}:00" for minutes in TIMES], "e": EVENTS}
    days = {"t": np.array(TIMES) / 1440, "e": EVENTS}
    assert_allclose(*(survmix.fit("Surv(t, e) ~ 1", data).llf for data in (clock, days)))
