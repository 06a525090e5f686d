"""Residuals of units with several rows, and of laws with a cure, a background or a frailty."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special
from support import KIDNEY

import survmix
from survmix import datasets

kidney = datasets.load_kidney()
#: Unit "a" changes its covariate, "b" fails twice, and "c" enters late and is out of sight a while.
PATHS = pd.DataFrame(
    [
        ("b", 0, 2, 1, 0),
        ("a", 1, 4, 1, 1),
        ("c", 1, 2, 0, 1),
        ("a", 0, 1, 0, 0),
        ("b", 2, 3, 1, 0),
        ("c", 3, 5, 0, 1),
        ("b", 3, 6, 0, 1),
    ],
    columns=["unit", "start", "stop", "event", "x"],
)


def test_residuals_of_units_worked_on_paper(tmp_path):
    # The rates are 2 failures in 4 where x = 0, and 1 in 9 where x = 1.
    fit = survmix.fit("Surv(start, stop, event) ~ x", PATHS, "exponential", id="unit")
    expected, seen = np.array([1 / 2 + 3 / 9, 3 / 2 + 3 / 9, 3 / 9]), np.array([1, 2, 0])
    gain = special.xlogy(seen, seen / expected) - (seen - expected)
    assert fit.resid_deviance.index.tolist() == ["a", "b", "c"]
    assert_allclose(fit.residuals("cox_snell"), expected)
    assert_allclose(fit.resid_martingale, seen - expected)
    assert_allclose(fit.resid_deviance, np.sign(seen - expected) * np.sqrt(2 * gain))
    # The intercept is minus the log of the first rate, whose information is its 2 failures.
    assert_allclose(fit.residuals("dfbeta")["Intercept"], [1 / 4, -1 / 4, 0], atol=1e-9)
    facts = fit.record.facts
    assert (fit.nobs, facts.rows, facts.events, facts.delayed) == (3, 7, 3, 1)
    twice = survmix.fit("Surv(start, stop, event) ~ 1", PATHS.query("unit != 'c'"), id="unit")
    twice.save(tmp_path / "model.json")
    assert survmix.load(tmp_path / "model.json").record.facts == twice.record.facts


def test_a_censored_row_is_no_failure_where_a_share_never_fails():
    colon = datasets.load_colon()
    fit = survmix.fit("Surv(time, status) ~ 1", colon, cure=True)
    spent = fit.distribution().cumulative_hazard(colon["time"])
    assert fit.params["cure"] > 0.3
    assert_allclose(fit.resid_martingale, colon["status"] - spent, atol=1e-9)


def test_a_death_counts_by_its_excess_share():
    data = kidney.assign(rate=kidney["age"] * 5e-5)
    fit = survmix.fit("Surv(time, status) ~ 1", data, background="rate")
    law, died = fit.distribution(), data["status"]
    hazard, spent = law.hazard(data["time"]), law.cumulative_hazard(data["time"])
    assert_allclose(fit.resid_martingale, died * hazard / (hazard + data["rate"]) - spent)
    assert abs(fit.resid_martingale.sum()) < 1e-7  # it is the score of the Weibull's rate

    def loss(factor, i):
        return factor * spent[i] - died[i] * np.log(factor * hazard[i] + data["rate"][i])

    options = {"bounds": (0, 1e3), "options": {"xatol": 1e-10}}
    gain = [loss(1, i) - optimize.minimize_scalar(loss, args=i, **options).fun for i in data.index]
    assert_allclose(
        fit.resid_deviance, np.sign(fit.resid_martingale) * np.sqrt(gain) * 2**0.5, 1e-5
    )
    for kind in ("cox_snell", "quantile"):
        with pytest.raises(survmix.DataError, match="population's cumulative hazard"):
            fit.residuals(kind)


def test_residuals_under_a_frailty_are_marginal():
    data = kidney.assign(entry=0.3 * kidney["time"] * (kidney.index % 2))
    fit = survmix.fit(KIDNEY + " + frailty(id)", data, entry="entry")
    spent = [
        np.diff(fit.distribution(row).cumulative_hazard([row["entry"], row["time"]]))[0]
        for _, row in data[:6].iterrows()
    ]
    assert fit.params["frailty_variance"] > 0.1
    found = fit.residuals("cox_snell")[:6]
    assert_allclose(found[1::2], spent[1::2])
    # The others have a partner that survived to enter late, so their frailty is likely lower.
    assert (found[::2] < spent[::2]).all()


def test_a_units_failures_tell_of_its_frailty():
    data = kidney.assign(stop=kidney.groupby("id")["time"].cumsum()).eval("start = stop - time")
    fixed = {"Intercept": np.log(100), "frailty_variance": 0.5}
    formula = "Surv(start, stop, status) ~ frailty(id)"
    by_row, by_unit = (
        survmix.fit(formula, data, "exponential", fixed=fixed, **x).residuals("cox_snell")
        for x in ({}, {"id": "id"})
    )
    # The first patient fails at 8 and 24: its frailty is gamma(2, 2), and then gamma(3, 2.08).
    assert_allclose(by_row[:2], [2 * np.log(2.08 / 2), 3 * np.log(2.24 / 2.08)])
    assert_allclose(by_unit, by_row.groupby(data["id"]).sum())
