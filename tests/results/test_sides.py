"""A one-sided bound is one end of the interval with twice the alpha, wherever intervals appear."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection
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


def _plots():
    fit = survmix.fit("Surv(time, status) ~ age", KIDNEY)
    posterior = survmix.AFT.from_formula(PLAIN, KIDNEY).fit_bayes(seed=0, progress=False)
    return {
        "survival": fit.plot_survival,
        "hazard": fit.plot_hazard,
        "probability": fit.plot_probability,
        "life_stress": partial(fit.plot_life_stress, "age"),
        "partial_effects": partial(fit.plot_partial_effects, "age", [40]),
        "prediction": fit.get_prediction({"age": 40}, "survival", [10, 50, 99]).plot,
        "posterior": posterior.plot_survival,
        "causes": survmix.fit_competing(PLAIN, KIDNEY).plot,
        "means": partial(survmix.plots.mean_failure_rates, fit, row={"age": 40}),
    }


def edges(plot, **level):
    """Return the lower and the upper edge of a plot's first band."""
    ax = plot(ax=plt.Figure().add_subplot(), **level)
    shade = next(x for x in ax.collections if isinstance(x, PolyCollection))
    x, y = shade.get_paths()[0].vertices.T
    return pd.Series(y).groupby(x).agg(["min", "max"]).to_numpy().T


def test_a_one_sided_band_runs_from_the_curve_to_its_bound():
    for name, plot in _plots().items():
        low, high = edges(plot, alpha=0.2)
        below, above = (edges(plot, alpha=0.1, side=side) for side in ("lower", "upper"))
        assert_allclose([below[0], above[1]], [low, high], rtol=1e-6, err_msg=name)
        assert_allclose(below[1], above[0], err_msg=name)
        with pytest.raises(survmix.ParameterError, match="side"):
            plot(side="left")


def test_a_one_sided_bar_runs_from_the_ratio_to_its_bound():
    fit = survmix.fit("Surv(time, status) ~ sex", KIDNEY)
    ax = fit.plot_forest(side="lower")
    ends = ax.collections[0].get_segments()[0][:, 0]
    assert_allclose(np.log(ends), fit.params["sex"] - np.array([1.6448536, 0]) * fit.bse["sex"])
    assert ax.get_xlabel() == "Time ratio (lower bound only)"
