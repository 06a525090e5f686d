"""Likelihood-ratio bounds on a law's parameters in their usual terms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import survmix

kidney = survmix.datasets.load_kidney()
ALONE = "Surv(time, status) ~ 1"


def bounds(fit, row=None, **options):
    return fit.natural_params(row, method="profile", **options)[["ci_lower", "ci_upper"]]


@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
def test_a_rows_weibull_scale_is_bounded_as_its_quantile_is(side):
    fit, row = survmix.fit("Surv(time, status) ~ sex", kidney), {"sex": [1]}
    life = fit.get_prediction(row, "quantile", q=-np.expm1(-1)).conf_int(0.05, "profile", side)
    assert_allclose(bounds(fit, row, side=side).loc["scale"], life.iloc[0], 1e-5)


def test_the_gompertz_shape_per_unit_of_time_meets_the_cut_off():
    fit, (time, status) = (
        survmix.fit(ALONE, kidney, "gompertz"),
        kidney[["time", "status"]].T.values,
    )

    def drop(shape):
        rate = status.sum() / (np.expm1(shape * time) / shape).sum()
        return fit.llf - (status @ (np.log(rate) + shape * time - 1)) - stats.chi2.ppf(0.95, 1) / 2

    expected = [optimize.brentq(drop, -0.001, end) for end in (-0.01, 0.01)]
    assert_allclose(bounds(fit).loc["shape"], expected, 1e-4)


def test_a_pinned_parameter_has_bounds_and_a_held_one_has_none():
    fit = survmix.fit(ALONE, kidney, cure=True, fixed={"shape": 0.8})
    found = bounds(fit)
    assert fit.limit == "weibull" and found.loc["shape"].isna().all()
    assert_allclose(found.loc["cure"], fit.profile("cure").interval)


@pytest.mark.parametrize("side", ["two-sided", "lower", "upper"])
def test_the_weibull_shape_falls_as_sigma_rises(side):
    fit, other = survmix.fit(ALONE, kidney), {"lower": "upper", "upper": "lower"}.get(side, side)
    sigma = fit.conf_int(method="profile", side=other).loc["sigma"]
    assert_allclose(bounds(fit, side=side).loc["shape"], 1 / sigma[::-1])
