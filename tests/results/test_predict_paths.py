"""Predictions for units whose covariates change."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate
from support import gradient

import survmix

FORMULA = "Surv(start, stop, event) ~ x + arm"
PATH = pd.DataFrame({"start": [0, 1, 2.5], "stop": [1, 2, 3], "x": [0, 1, -0.5], "arm": 1})
OPTIONS = {
    "weibull": (FORMULA, {}),
    "cure": (FORMULA, {"cure": True, "fixed": {"cure": 0.2}}),
    "frailty": (FORMULA + " + frailty(unit)", {"fixed": {"frailty_variance": 0.3}}),
}


def simulate(units=60):
    rng, rows = np.random.default_rng(1), []
    for unit in range(units):
        change, life, arm = rng.uniform(0.5, 3), 3 * rng.weibull(1.5), unit % 2
        if life > change:
            rows.append((unit, 0.0, change, 0, 0.0, arm))
            stop = change + (life - change) / 2
            rows.append((unit, change, min(stop, 4), int(stop < 4), 1.0, arm))
        else:
            rows.append((unit, 0.0, life, 1, 0.0, arm))
    table = pd.DataFrame(rows, columns=["unit", "start", "stop", "event", "x", "arm"])
    return table.assign(w=1 + table["unit"] % 3)


DATA = simulate()


@cache
def fitted(name="weibull"):
    formula, options = OPTIONS[name]
    return survmix.fit(formula, DATA, id="unit", **options)


def survival(p, t, frailty=None):
    """Add the hazards of PATH's rows by hand. The second carries on through the gap."""
    scales = np.exp(p["Intercept"] + p["arm"] + p["x"] * PATH["x"].to_numpy())
    cure, variance = p.get("cure", 0.0), p.get("frailty_variance")
    ends = np.minimum([[0, 1, 2.5], [1, 2.5, np.inf]], t)
    own = (ends / scales) ** (1 / p["sigma"])
    own = -np.log(cure + (1 - cure) * np.exp(-own)) if cure else own
    spent = np.sum(own[1] - own[0])
    if variance and not frailty:
        return (1 + variance * spent) ** (-1 / variance)
    return np.exp(-(frailty or 1) * spent)


@pytest.mark.parametrize(
    ("name", "frailty"), [("weibull", None), ("cure", None), ("frailty", None), ("frailty", 2)]
)
@pytest.mark.parametrize("start", [0, 1.5])
def test_every_kind_along_a_path(name, frailty, start):
    fit, times = fitted(name), np.array([1.7, 2.2, 5.0])
    p = fit.params.to_dict()

    @np.vectorize
    def left(t):
        return survival(p, t, frailty) / survival(p, start, frailty)

    def predict(kind, times=None, **options):
        options |= {"path": True, "given": start, "frailty": frailty}
        return fit.predict(PATH[::-1], kind, times, **options).to_numpy().ravel()

    def mean(end):
        cuts = np.clip([0, 1, 2.5, end], start, end)
        return start + sum(integrate.quad(left, *cuts[i : i + 2])[0] for i in range(3))

    density = (left(times - 1e-5) - left(times + 1e-5)) / 2e-5
    assert_allclose(predict("survival", times), left(times))
    assert_allclose(predict("density", times), density, rtol=1e-6)
    assert_allclose(predict("hazard", times), density / left(times), rtol=1e-6)
    assert_allclose(predict("quantile", q=1 - left(times)), times)
    assert_allclose(predict("rmst", times), [mean(t) for t in times])
    assert_allclose(predict("mean"), np.inf if name == "cure" else mean(np.inf))
    assert_allclose(predict("cure"), left(1e9), atol=1e-20)


def test_errors_along_a_path():
    fit = fitted()
    slope = gradient(lambda x: survival(pd.Series(x, fit.params.index), 4.0), fit.params.to_numpy())
    found = fit.get_prediction(PATH, "survival", [4], path="start").se
    assert_allclose(found, [[np.sqrt(slope @ fit.cov_params() @ slope)]], rtol=1e-6)


def test_a_row_holds_up_to_its_stop():
    fit = fitted()
    assert_allclose(
        fit.predict(PATH, "hazard", [0, 1], path=True), fit.predict(PATH[:1], "hazard", [0, 1])
    )


@pytest.mark.parametrize("kind", ["median", "mean", "cure"])
def test_several_units(kind):
    fit = fitted("cure")
    paths = {"b": PATH, "gap": PATH.assign(x=[0, np.nan, 1]), "a": PATH.assign(x=1.0)}
    rows = (
        pd.concat(paths, names=["unit", None])
        .reset_index("unit")
        .sort_values("start", kind="stable")
    )
    found = fit.get_prediction(rows, kind, path=True, given=[0.5, 0, 2]).summary_frame()
    assert found.index.tolist() == ["b", "gap", "a"] and found.loc["gap"].isna().all()
    alone = fit.get_prediction(PATH, kind, path=True, given=0.5).summary_frame()
    plain = fit.get_prediction({"x": 1, "arm": 1}, kind, given=2).summary_frame()
    assert_allclose(found.loc[["b", "a"]], pd.concat([alone, plain]), rtol=1e-6)


@pytest.mark.parametrize(("kind", "times"), [("survival", [0, 1, 2, 3, 5]), ("rmst", [3])])
def test_standardisation_averages_over_units(kind, times):
    fit = survmix.fit(FORMULA, DATA, id="unit", weights="w")
    each = fit.predict(DATA.assign(arm=1), kind, times, path=True)
    weights = DATA.groupby("unit")["w"].first()
    found = fit.standardize(kind, times, at={"arm": 1}).predicted[1]
    assert_allclose(found, np.average(each, weights=weights, axis=1))
    found = fit.standardize(kind, times, at={"arm": 1}, data=DATA, path=True).predicted[1]
    assert_allclose(found, each.mean(axis=1))


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.sampled_from(list(OPTIONS)))
def test_splitting_a_follow_up_changes_no_average(seed, name):
    rng, (formula, options) = np.random.default_rng(seed), OPTIONS[name]
    cut = DATA["start"] + rng.uniform(0.1, 0.9, len(DATA)) * (DATA["stop"] - DATA["start"])
    is_cut = rng.random(len(DATA)) < 0.5
    pieces = [DATA.assign(stop=cut, event=0)[is_cut], DATA.assign(start=cut)[is_cut], DATA[~is_cut]]
    rows = pd.concat(pieces, ignore_index=True).sample(frac=1, random_state=rng)
    split = survmix.fit(formula, rows, id="unit", **options)
    for asked in (
        {},
        {"kind": "rmst", "times": 3, "at": {"arm": [0, 1]}, "contrast": "difference"},
    ):
        tables = (fit.standardize(**asked).summary_frame() for fit in (split, fitted(name)))
        assert_allclose(*tables, rtol=1e-5)


def test_rows_that_join_without_id_warn():
    fit = survmix.fit(FORMULA + " + cluster(unit)", DATA)
    with pytest.warns(survmix.SurvmixWarning, match="id="):
        fit.standardize(times=[1])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (PATH.assign(stop=3), {"path": True}, "overlap within a unit"),
        (PATH.assign(start=0), {"path": "start"}, "id="),
        (PATH.assign(stop=1), {"path": True}, "stop after it starts"),
        (PATH.assign(start=[0, np.nan, 2]), {"path": True}, "missing or impossible"),
        (PATH, {"path": ("begin", "stop")}, "no column 'begin'"),
        (PATH, {"path": True, "id": [1, None, 1]}, "needs its unit"),
        (PATH, {"id": "arm"}, "Add path"),
        (None, {"path": True}, "Pass the rows"),
        (PATH, {"path": True, "kind": "lp"}, "for each row"),
    ],
)
def test_bad_paths(rows, options, message):
    with pytest.raises(survmix.SurvmixError, match=message):
        fitted().predict(rows, **options)
