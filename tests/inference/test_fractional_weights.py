"""Fractional weights count only in proportion to each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survmix
from survmix import datasets

glass = datasets.load_glass().assign(w=np.random.default_rng(0).uniform(0.9, 1.1, 63))


def fit_with(factor, family="hmw", robust=True):
    data = glass.assign(w=glass["w"] * factor)
    return survmix.fit("strength ~ 1", data, family, weights="w", robust=robust)


@pytest.mark.parametrize("factor", [1e-9, 0.01, 1e6])
def test_a_common_factor_changes_no_choice_of_optimum(factor):
    plain, scaled = fit_with(1), fit_with(factor)
    assert scaled.limit == plain.limit
    assert_allclose([scaled.params, scaled.bse], [plain.params, plain.bse], 1e-5)
    assert_allclose(scaled.optima["llf"], plain.optima["llf"] * factor, 1e-5)
    replicates = (fit.bootstrap(6, seed=0).params for fit in (plain, scaled))
    assert_allclose(*replicates, 1e-3)


def test_equal_weights_give_the_unweighted_fit_and_a_scaled_profile():
    plain = survmix.fit("strength ~ 1", glass, "hmw")
    small = survmix.fit("strength ~ 1", glass.assign(w=0.25), "hmw", weights="w")
    assert_allclose([small.params, small.bse], [plain.params, 2 * plain.bse], 1e-6)
    # A quarter of the log-likelihood halves its signed root.
    alphas = {plain: 2 * stats.norm.sf(1), small: 2 * stats.norm.sf(0.5)}
    profiles = [fit.profile("sigma", [0.2], alpha=alpha) for fit, alpha in alphas.items()]
    assert_allclose(*(x.interval for x in profiles), 1e-5)
    assert_allclose(profiles[0].table["llf"], 4 * profiles[1].table["llf"])
    bounds = (x.get_prediction().conf_int(alpha, method="profile") for x, alpha in alphas.items())
    assert_allclose(*bounds, 1e-5)


def test_heavy_rows_are_not_many_events():
    data = {"t": [1, 2, 3, 4, 5], "e": [1, 1, 0, 0, 0], "w": [100.5] * 5}
    with pytest.raises(survmix.NoEstimateError, match="Too few events: 2,"):
        survmix.fit("Surv(t, e) ~ 1", data, "hmw", weights="w", robust=True)


def test_a_robust_fit_counts_rows(tmp_path):
    fit = fit_with(0.01, "weibull")
    fit.save(tmp_path / "fit.json")
    for each in (fit, survmix.load(tmp_path / "fit.json")):
        assert (each.nobs, each.df_resid) == (63, 61)
        assert each.bic == pytest.approx(2 * np.log(63) - 2 * fit.llf)
    assert_allclose(fit.bsejhj, fit.bse, 1e-6)
    assert fit_with(0.01, "weibull", robust=False).nobs == pytest.approx(glass["w"].sum() / 100)
    with pytest.warns(survmix.SurvmixWarning, match="changes with their scale"):
        survmix.compare(fit, fit_with(0.01, "lognormal"))


def test_groups_count_rows_and_are_fitted_as_they_are_alone():
    data = glass.assign(w=glass["w"] / 100, lot=1)
    table = survmix.fit_groups("strength ~ 1", data, "lot", weights="w", robust=True)
    assert table.loc[1, ["nobs", "events"]].tolist() == [63, 63]
    table = survmix.fit_groups("strength ~ 1", data, "lot", "hmw", weights="w")
    assert table.loc[1, "log_likelihood"] == pytest.approx(fit_with(1).llf / 100)
