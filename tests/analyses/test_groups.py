"""One fit for each group."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import mixed

import survmix

PLAIN = "Surv(t, d) ~ 1"


def parts(seed=0, sizes=(8, 9, 11, 25, 30)):
    rng, part = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    n = len(part)
    columns = {
        "part": part,
        "t": 100.0**part * rng.weibull(2, n),
        "d": (rng.random(n) < 0.8) + 1,
        "x": rng.normal(size=n),
        "kind": np.where(part > 2, rng.choice(["a", "b", "c"], n), rng.choice(["b", "c"], n)),
    }
    return pd.DataFrame(columns).sample(frac=1, random_state=0)


def assert_like_separate_fits(formula, data, by, family, at=None, **options):
    table = survmix.fit_groups(formula, data, by, family, q=0.1, at=at, **options)
    for label, line in table.iterrows():
        try:
            with warnings.catch_warnings(action="ignore", category=survmix.ConvergenceWarning):
                fit = survmix.fit(formula, data, family, subset=data[by] == label, **options)
        except survmix.NoEstimateError as error:
            assert line["note"] == str(error) and np.isnan(line["AIC"])
            continue
        assert (line["limit"], line["converged"]) == (fit.limit or "", fit.converged)
        assert (line["nobs"], line["events"]) == (fit.nobs, fit.record.facts.events)
        assert_allclose(line["AIC"], fit.aic, atol=1e-5)
        if fit.converged:
            life = fit.get_prediction(at, "quantile", q=0.1)
            expected = {"q0.1": life.predicted.iloc[0], "q0.1_se": life.se.iloc[0]}
            for name, x in fit.natural_params(at).iterrows():
                expected |= {name: x["estimate"], f"{name}_se": x["se"]}
            assert_allclose(line[list(expected)].astype(float), list(expected.values()), rtol=2e-3)
    return table


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from(["weibull", "lognormal", "exponential", "gamma"]))
def test_a_batch_equals_separate_fits(seed, family):
    assert_like_separate_fits(PLAIN, parts(seed, (1, 2, 3, 8, 9, 11, 30)), "part", family)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("hmw", {}),
        ("spline", {"knots": 1}),
        ("weibull", {"cure": True}),
        ("weibull", {"fixed": {"shape": 2}}),
        ("weibull", {"robust": True}),
    ],
)
def test_any_model_equals_separate_fits(family, options):
    assert_like_separate_fits(PLAIN, parts(sizes=(3, 28, 30)), "part", family, **options)


@pytest.mark.parametrize(("terms", "at"), [("1", None), ("x", {"x": 1.0})])
def test_a_limit_of_another_baseline_has_that_laws_names(terms, at):
    # As a non-mixture cure vanishes, the lognormal law becomes Weibull's.
    rng = np.random.default_rng(1)
    worn, spread = 100 * rng.beta(2, 2.5, 100), rng.lognormal(size=100)
    data = pd.DataFrame(
        {
            "t": np.r_[worn, spread[:60], np.full(40, 50.0)],
            "d": np.arange(200) < 160,
            "x": rng.normal(size=200),
            "part": np.repeat(["worn", "cured"], 100),
        }
    )
    formula, options = f"Surv(t, d) ~ {terms}", {"cure": True, "cure_type": "nonmixture"}
    table = assert_like_separate_fits(formula, data, "part", "lognormal", at, **options)
    assert table["limit"].to_dict() == {"cured": "", "worn": "weibull"}
    assert table.loc["worn", ["meanlog", "sdlog"]].isna().all()


def test_every_kind_of_censoring_truncation_and_weight():
    formula = "Surv(lower, upper, type='interval2') ~ 1"
    options = {"entry": "entry", "rtrunc": "limit", "weights": "w"}
    assert_like_separate_fits(formula, mixed(), "g", "weibull", **options)


@pytest.mark.parametrize(
    ("terms", "family", "effects"),
    [("x + kind", "weibull", None), ("scale(x)", "weibull", None), ("x", "lognormal", "hazard")],
)
def test_regressions_equal_separate_fits(terms, family, effects):
    formula, data, at = f"Surv(t, d) ~ {terms}", parts(), {"x": 1, "kind": "b"}
    table = assert_like_separate_fits(formula, data, "part", family, at, effects=effects)
    alone = survmix.fit(formula, data, family, subset="part == 2", effects=effects)
    slope = terms.split()[0]
    assert_allclose(table.loc[2, slope], alone.params[slope], rtol=1e-6)


def test_a_regression_without_a_row_gives_what_all_rows_share():
    table = survmix.fit_groups("Surv(t, d) ~ x", parts(), "part")
    assert "scale" not in table and {"Intercept", "x", "x_se"} <= set(table)
    assert_allclose(table["shape"], 1 / table["sigma"])
    with pytest.raises(survmix.ParameterError, match="Pass `at`"):
        survmix.fit_groups("Surv(t, d) ~ x", parts(), "part", q=0.1)


def test_groups_without_an_estimate_say_why():
    data = parts()
    data.loc[data["part"] == 0, "d"], data.loc[data["part"] == 1, "t"] = 1, np.nan
    table = survmix.fit_groups(PLAIN, data, "part")
    assert table["converged"].tolist() == [False, False, True, True, True]
    assert "no events" in table.loc[0, "note"] and "missing" in table.loc[1, "note"]
    assert "0: There are no events" in str(table)
    assert survmix.fit_groups(PLAIN, data, "part", subset="part == 0")["AIC"].isna().all()


def test_groups_are_named_by_columns_or_by_a_vector():
    data = parts().set_axis([0] * 83)
    both = survmix.fit_groups(PLAIN, data, ["part", "kind"], "exponential")
    assert both["nobs"].equals(data.groupby(["part", "kind"]).size())
    labels = np.where(data["part"] > 0, data["kind"], None)
    with pytest.warns(survmix.SurvmixWarning, match="8 of the rows have no value"):
        assert survmix.fit_groups(PLAIN, data, labels)["nobs"].sum() == 75
    with pytest.raises(survmix.ParameterError, match="Did you mean 'part'"):
        survmix.fit_groups(PLAIN, data, "prat")


def test_the_rows_of_a_unit_count_once():
    data = parts().assign(start=0.0, unit=range(83))
    split = pd.concat([data.assign(t=data["t"] / 2, d=1), data.assign(start=data["t"] / 2)])
    found = survmix.fit_groups("Surv(start, t, d) ~ 1", split, "part", id="unit")
    pd.testing.assert_frame_equal(found, survmix.fit_groups(PLAIN, data, "part"), rtol=1e-5)


@pytest.mark.parametrize("formula", [PLAIN, "Surv(t, d) ~ x"])
def test_workers_change_nothing(formula):
    tables = (survmix.fit_groups(formula, parts(), "part", n_jobs=n) for n in (None, 2))
    pd.testing.assert_frame_equal(*tables)


def test_a_term_learns_from_its_own_group_alone():
    data = parts(sizes=(30, 40)).assign(x=lambda x: x["x"] + 5 * x["part"])
    data.loc[[3, 50], "t"] = np.nan
    formula = "Surv(t, d) ~ ns(x, 2)"
    table = survmix.fit_groups(formula, data, "part")
    for label, rows in data.groupby("part"):
        fit = survmix.fit(formula, rows)
        assert_allclose(table.loc[label, fit.params.index].astype(float), fit.params, rtol=1e-6)


def test_a_group_reads_only_its_own_rows():
    seen = []

    def noted(x):
        seen.append(len(x))
        return x

    data = parts(sizes=(20,) * 12).assign(t=lambda x: np.log1p(x["t"]))
    survmix.fit_groups("Surv(noted(t), d) ~ noted(x)", data, "part")
    assert sum(seen) < 8 * len(data)


def test_a_subset_does_not_hide_a_group_whose_rows_are_incomplete():
    data = parts(sizes=(20, 20, 20)).assign(x=lambda x: x["x"].where(x["part"] != 1))
    table = survmix.fit_groups("Surv(t, d) ~ x", data, "part", subset="part > 0")
    assert table["note"].to_dict() == {1: "Every row has a missing value.", 2: ""}
