"""A one-sided bound is one end of the interval with twice the alpha, wherever intervals appear."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survmix

KIDNEY = survmix.datasets.load_kidney()
PLAIN = "Surv(time, status) ~ 1"
ENDS = ["ci_lower", "ci_upper"]


def frailties(**level):
    return survmix.fit("Surv(time, status) ~ sex + frailty(id)", KIDNEY).frailties(**level)[ENDS]


def falling_profile(**level):
    return [survmix.fit(PLAIN, KIDNEY).profile("shape", **level).interval]


def rising_profile(**level):
    return [survmix.fit(PLAIN, KIDNEY).profile("sigma", [1.0], **level).interval]


def kernel(**level):
    return survmix.kernel_hazard(KIDNEY["time"], KIDNEY["status"], grid=[50, 99]).conf_int(**level)


def band(**level):
    found = survmix.aging.confidence_band(survmix.fit(PLAIN, KIDNEY), [50, 99], **level)
    return found[["lower", "upper"]]


@pytest.mark.parametrize("limits", [frailties, falling_profile, rising_profile, kernel, band])
def test_the_bounds_of_a_positive_quantity(limits):
    low, high = np.transpose(np.asarray(limits(alpha=0.2)))
    assert_allclose(limits(alpha=0.1, side="lower"), np.c_[low, high + np.inf], rtol=1e-6)
    assert_allclose(limits(alpha=0.1, side="upper"), np.c_[0 * low, high], rtol=1e-6)
    with pytest.raises(survmix.ParameterError, match="side"):
        limits(side="left")


def test_an_extrapolated_mean_is_open_up_to_its_horizon():
    fits = survmix.fit_families(PLAIN, KIDNEY, ["weibull", "lognormal"])
    found = fits.extrapolate(900, alpha=0.1, side="lower")
    assert_allclose(found["ci_lower"], fits.extrapolate(900, alpha=0.2)["ci_lower"], rtol=1e-6)
    assert_allclose(found["ci_upper"], 900)


@pytest.mark.parametrize("right", ["1", "I(age * 1e-6)"])
@pytest.mark.parametrize("fitter", [survmix.fit, survmix.fit_competing])
def test_every_table_of_a_summary(fitter, right):
    fit = fitter(f"Surv(time, status) ~ {right}", KIDNEY)
    for one, two in zip(
        fit.summary(0.1, side="upper").tables, fit.summary(0.2).tables, strict=True
    ):
        assert one.index.equals(two.index)
        if "0.9]" in two:
            assert_allclose(one["0.9]"], two["0.9]"], rtol=1e-6)
            assert one["[0"].isin([0, -np.inf]).all()


def test_the_frame_of_a_summary():
    fit = survmix.fit("Surv(time, status) ~ sex", KIDNEY)
    line = fit.summary_frame(side="lower").loc["sex"]
    assert_allclose(line["coef lower 95%"], line["coef"] - 1.6448536 * line["se(coef)"])
    assert line["exp(coef) upper 95%"] == np.inf
