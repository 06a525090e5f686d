"""Forecasts of the failures to come."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import integrate, stats

import survmix
from survmix import datasets

fans, kidney = datasets.load_genfan(), datasets.load_kidney()
FANS, BY_SEX = "Surv(hours, status) ~ 1", "Surv(time, status) ~ sex"
counted = fans.value_counts().rename("fans here").reset_index()


@pytest.mark.parametrize(
    "options", [{}, {"family": "hmw"}, {"family": "spline"}, {"family": "gompertz"}, {"cure": True}]
)
def test_the_expected_count_sums_the_chances_of_the_survivors(options):
    fit, left = survmix.fit(BY_SEX, kidney, **options), kidney[kidney["status"] == 0]
    laws = [(fit.distribution(row), row["time"]) for _, row in left.iterrows()]
    expected = [sum(1 - x.sf(age + h) / x.sf(age) for x, age in laws) for h in (0, 50, np.inf)]
    found = fit.forecast([0, 50, np.inf])
    assert_allclose(found["expected"], expected, atol=1e-9)
    assert found.index.name == "horizon" and found.loc[0].tolist() == [0, 0, 0]
    assert 0 < found.loc[50, "lower"] < expected[1] < found.loc[50, "upper"] < len(left)


def test_the_interval_is_binomial_widened_by_the_error_of_the_rate():
    fit, fleet = survmix.fit(FANS, fans, "exponential"), {"hours": [100.0]}
    known = fit.model.fit(fixed=dict(fit.params))
    hazard, levels = 500 * np.exp(-fit.params.iloc[0]), [0.025, 0.975]
    exact = stats.binom.ppf(levels, 2000, -np.expm1(-hazard))
    assert_allclose(known.forecast(500, fleet, weights=2000).iloc[0, 1:], exact)
    # Twelve failures give the log of the rate a variance of 1 / 12.
    factors = np.exp(stats.norm.ppf(np.arange(0.5, 2000) / 2000) / np.sqrt(12))
    cdf = stats.binom.cdf(np.arange(200)[:, None], 2000, -np.expm1(-hazard * factors)).mean(axis=1)
    found = fit.forecast(500, fleet, weights=2000).iloc[0, 1:]
    assert_allclose(found, np.searchsorted(cdf, levels))
    lower, upper = (fit.forecast(500, fleet, 0.025, x, weights=2000) for x in ("lower", "upper"))
    assert [*lower.iloc[0, 1:], *upper.iloc[0, 1:]] == [found["lower"], 2000, 0, found["upper"]]


def test_counts_split_rows_and_harmless_truncation_change_nothing():
    expected = survmix.fit(FANS, fans).forecast([500, 4000])
    whole = fans.assign(fan=fans.index, start=fans["hours"] / 2)
    split = pd.concat([whole, whole.assign(hours=whole["start"], start=0, status=0)])
    for formula, data, options in [
        (FANS, counted, {"weights": "fans here"}),
        (FANS, fans.assign(limit=1e9), {"rtrunc": "limit"}),
        ("Surv(start, hours, status) ~ 1", split, {"id": "fan"}),
        (FANS, split, {"id": "fan", "entry": "start"}),
    ]:
        fit = survmix.fit(formula, data, **options)
        assert_frame_equal(fit.forecast([500, 4000]), expected)
        assert_frame_equal(fit.forecast([500, 4000], data), expected)


def test_a_loaded_fit_reads_a_fleet_in_every_form(tmp_path):
    fit, path = survmix.fit(FANS, counted, weights="fans here"), tmp_path / "fit.json"
    fit.save(path)
    loaded, left = survmix.load(path), counted[counted["status"] == 0]
    renamed = left.set_axis(["age", "event", "n"], axis=1)
    for found in (
        loaded.forecast(900, counted),
        loaded.forecast(900, left.drop(columns="status")),
        loaded.forecast(900, renamed, age="age", weights="n"),
        loaded.forecast(900, renamed, age=left["hours"], weights=list(left["fans here"])),
    ):
        assert_frame_equal(found, fit.forecast(900))
    new = loaded.forecast(900, {"n": [40]}, age=0, weights="n")["expected"]
    assert_allclose(new, 40 * fit.distribution().cdf(900))
    with pytest.raises(survmix.DataError, match="Pass a fleet"):
        loaded.forecast(900)
    document = path.read_text().replace(json.dumps("`fans here`"), json.dumps("print(hours)"))
    path.write_text(document)
    with pytest.raises(survmix.FormulaError, match="built-in"):
        survmix.load(path).forecast(900, counted)


def test_a_frailty_carries_its_groups_past():
    fit, left = survmix.fit(BY_SEX + " + frailty(id)", kidney), kidney[kidney["status"] == 0]
    (intercept, slope, sigma, _), expected = fit.params, 0.0
    for (_, row), (mean, sd) in zip(
        left.iterrows(), fit.frailties().loc[left["id"], ["frailty", "se"]].to_numpy(), strict=True
    ):
        ends = (row["time"] + np.array([0, 60])) / np.exp(intercept + slope * row["sex"])
        gained, law = np.ptp(ends ** (1 / sigma)), stats.gamma((mean / sd) ** 2, 0, sd * sd / mean)
        z = np.linspace(0, 15, 3001)
        expected += integrate.simpson(-np.expm1(-z * gained) * law.pdf(z), x=z)
    assert_allclose(fit.forecast(60)["expected"], expected, rtol=1e-6)
    fleet = {"sex": [2], "id": [99]}
    together = fit.forecast(20, fleet, age=0, weights=500).iloc[0]
    apart = fit.forecast(20, {"sex": [2]}, age=0, weights=500).iloc[0]
    assert_allclose(together["expected"], apart["expected"])
    assert together["lower"] < apart["lower"] and apart["upper"] < together["upper"]


def test_gaps_and_bad_input():
    fit = survmix.fit(BY_SEX, kidney)
    with pytest.warns(survmix.SurvmixWarning, match="Left out 2 of"):
        found = fit.forecast(9, {"time": [5, np.nan, 7, 8], "sex": [np.nan, 1, 2, 1]})
    assert_frame_equal(found, fit.forecast(9, {"time": [7, 8], "sex": [2, 1]}))
    with pytest.warns(survmix.SurvmixWarning, match="No unit is still running"):
        assert not fit.forecast(9, kidney[kidney["status"] == 1]).any(axis=None)
    for arguments, message in [
        ({"horizons": -1}, "not negative"),
        ({"horizons": "soon"}, "lengths of time"),
        ({"horizons": 9, "age": 3}, "pass its rows"),
        ({"horizons": 9, "data": {"sex": [1]}}, "each unit's age"),
        ({"horizons": 9, "data": {"time": [1]}}, "sex"),
        ({"horizons": 9, "data": {"sex": [1]}, "age": -2}, "negative"),
        ({"horizons": 9, "side": "both"}, "side"),
    ]:
        with pytest.raises(survmix.SurvmixError, match=message):
            fit.forecast(**arguments)


def test_a_fleet_without_entry_times_still_leaves_out_its_failures():
    fit = survmix.fit("Surv(start, hours, status) ~ 1", fans.assign(start=100))
    assert fit.forecast(5000, fans).equals(fit.forecast(5000))


def test_a_fleet_with_events_but_one_bound_is_refused():
    fit = survmix.fit(
        "Surv(hours, end, 3 * status, type='interval') ~ 1", fans.assign(end=fans["hours"] + 100)
    )
    with pytest.raises(survmix.DataError, match="not all of its times"):
        fit.forecast(5000, fans)
