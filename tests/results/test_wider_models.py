"""What is said of cures, backgrounds and thresholds, and what they refuse."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survmix
from survmix import datasets
from survmix.analyses.selection import fit_dataset

rng = np.random.default_rng(1)
x = rng.normal(size=100)
#: Wear-out that no cure improves.
worn = pd.DataFrame({"t": 100 * rng.beta(2, 2.5, 100) * np.exp(0.3 * x), "x": x})
colon = datasets.load_colon().iloc[::4]
COLON = "Surv(time, status) ~ node4"
NONMIXTURE = {"cure": True, "cure_type": "nonmixture"}


def notes(fit):
    return " ".join(fit.summary().notes)


@pytest.mark.parametrize(
    ("family", "effects", "simpler", "simpler_effects"),
    [
        ("lognormal", "time", "weibull", "time"),
        ("expweibull", "time", "weibull", "time"),
        ("loglogistic", "odds", "weibull", "hazard"),
        ("exponential", "odds", "exponential", "hazard"),
        ("spline", "hazard", "spline", "hazard"),
    ],
)
def test_a_nonmixture_cure_of_zero_is_the_simpler_fit(family, effects, simpler, simpler_effects):
    fit = survmix.fit("t ~ x", worn, family, effects=effects, **NONMIXTURE)
    plain = survmix.fit("t ~ x", worn, simpler, effects=simpler_effects)
    assert (fit.limit, fit.converged) == (simpler, True)
    assert_allclose([fit.llf, fit.model.loglike(fit.params)], plain.llf, atol=1e-7)
    found, expected = (each.natural_params({"x": 1.0}) for each in (fit, plain))
    pd.testing.assert_frame_equal(found.drop("cure"), expected, rtol=1e-5)
    assert ('effects="hazard"' in notes(fit)) == (effects == "odds")


def test_a_splines_intercept_falls_as_its_nonmixture_cure_vanishes():
    record = survmix.fit("t ~ x", worn, "spline", **NONMIXTURE).record
    assert record.spec.pooled(record.estimate.working, record.estimate.limit)[0] == -np.inf


def test_a_cure_that_vanishes_without_a_name_is_said():
    with pytest.warns(survmix.ConvergenceWarning, match="best with no cure"):
        survmix.fit("t ~ x", worn, "gamma", **NONMIXTURE)


def test_a_cure_that_vanishes_in_one_group_is_said():
    with pytest.warns(survmix.ConvergenceWarning, match="0 or 1 in some rows"):
        survmix.fit("Surv(time, status) ~ age + sex", datasets.load_lung(), cure="~ sex")


def test_a_threshold_points_to_the_maximum_inside():
    formula, causes = "Surv(futime, death) ~ age + sex", datasets.load_mgus2_causes()
    with pytest.warns(survmix.ConvergenceWarning, match="stop dead"):
        fit = survmix.fit(formula, causes, "gengamma", background="expected")
    inside = fit.optima.query("converged")["llf"].max()
    assert f"interior maximum has the log-likelihood {inside:.2f}" in notes(fit)


def test_wald_tests_beside_an_infinite_shape_are_those_of_the_limit():
    burr, weibull = (survmix.fit("t ~ x", worn, family) for family in ("burr", "weibull"))
    assert burr.params["k"] == np.inf
    assert_allclose(burr.t_test("x = 0").tvalue, weibull.tvalues["x"], rtol=1e-5)
    assert_allclose(burr.wald_test("x = 0").statistic, weibull.tvalues["x"] ** 2, rtol=1e-5)


def test_a_limit_that_keeps_its_cure_says_so():
    fit = survmix.fit(COLON, colon, "moew", cure=True, effects="odds")
    assert 'family="loglogistic", effects="odds", with a cured share' in notes(fit)
    assert "do not compare whole populations" in notes(fit)


def test_a_gompertz_law_that_levels_off_says_so():
    assert "a share never fails" in notes(survmix.fit(COLON, colon, "gompertz"))
    assert "never fails" not in notes(survmix.fit("t ~ x", worn, "gompertz"))


def test_a_ratio_that_is_not_the_whole_effect_is_said():
    fit = survmix.fit(COLON, colon, effects="hazard", ancillary={"sigma": "~ node4"})
    assert "changes with 'node4' too" in notes(fit)


def test_right_truncation_hides_a_cured_share():
    with pytest.raises(survmix.NoEstimateError, match="could not have been seen"):
        survmix.fit("t ~ x", worn.assign(end=1e3), rtrunc="end", cure=True)


def test_a_shape_held_at_an_end_takes_no_formula():
    with pytest.raises(survmix.ParameterError, match="slopes have no effect"):
        survmix.fit(COLON, colon, cure="~ node4", fixed={"cure": 0})


def test_net_survival_has_no_concordance():
    causes = datasets.load_mgus2_causes().iloc[::6]
    fit = survmix.fit("Surv(futime, death) ~ age", causes, background="expected")
    assert np.isnan(fit.concordance_index_) and "Concordance" not in str(fit.summary())


def test_a_comparison_names_each_cure():
    models = [("lognormal", True), ("weibull", "~ node4"), ("weibull", None)]
    table = survmix.compare([survmix.fit(COLON, colon, name, cure=cure) for name, cure in models])
    assert set(table.index) == {"lognormal (cure)", "weibull (cure ~ node4)", "weibull"}


def test_the_rivals_of_a_report_are_named_with_the_cure_that_they_inherit():
    fit = survmix.fit(COLON, colon, "lognormal", cure="~ node4")
    rival = fit_dataset(fit.record.training, ["weibull"], made=[fit])["weibull (cure ~ node4)"]
    assert_allclose(rival.llf, survmix.fit(COLON, colon, cure="~ node4").llf)


def test_a_comparison_warns_of_a_threshold():
    times = pd.DataFrame({"t": 1 + np.random.default_rng(0).pareto(1.5, 60)})
    table = survmix.compare_families("t ~ 1", times, ["burr", "weibull"])
    assert table.loc["burr", "limit"] == "pareto" and "abruptly" in table.loc["burr", "note"]
