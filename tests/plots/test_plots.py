import lifelines
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import INTERVALS, KIDNEY, glass, mixed

import survmix
from survmix import datasets, plots
from survmix import distributions as d

kidney = datasets.load_kidney()
FITS = [survmix.HMW(glass()).fit(), survmix.AFT(glass()).fit()]
REGRESSION = survmix.fit(KIDNEY + " + disease", kidney, "hmw")


def drawn(ax):
    """Render, check the labels, and return the labelled lines."""
    for panel in np.ravel(ax):
        assert not panel.axison or (panel.get_xlabel() and panel.get_ylabel())
    np.ravel(ax)[0].figure.canvas.draw()
    return {line.get_label(): line.get_xydata().T for line in np.ravel(ax)[0].lines}


@pytest.mark.parametrize(
    ("plot", "method"), [(plots.density, "pdf"), (plots.hazard, "hazard"), (plots.survival, "sf")]
)
def test_curves_of_laws(plot, method):
    law, ax = d.hmw(0.1, 2, 1, 0.01), plt.subplots()[1]
    assert plot({"$_a^": law, "fit": FITS[0], "gamma": stats.gamma(2)}, ax=ax) is ax
    x, y = drawn(ax)[r"\$_a^"]
    assert_allclose(y, getattr(law, method)(x))
    assert len(ax.lines) == 3


@pytest.mark.parametrize("plot", [plots.histogram, plots.cdf, plots.pp, plots.qq, plots.ttt])
@pytest.mark.parametrize("event", [None, np.arange(63) % 5 > 0])
def test_samples_overlay_several_fits(plot, event):
    ax = plt.subplots()[1]
    assert plot(glass(), FITS, event, ax=ax) is ax
    assert {"hmw", "weibull"} <= set(drawn(ax))


def test_what_sample_plots_draw():
    times = np.array([1.0, 2, 4, 9])
    lines = drawn(plots.ttt(times, {"flat": stats.expon()}))
    assert_allclose(lines["Data"][1], np.array([0, 4, 7, 11, 16]) / 16)
    assert_allclose(*lines["flat"], atol=1e-4)
    assert_allclose(drawn(plots.qq(times, {"u": stats.uniform(0, 8)}))["u"], [[1, 3, 5, 7], times])
    assert_allclose(
        sum(bar.get_height() * bar.get_width() for bar in plots.histogram(times).patches), 1
    )


def test_moment_surfaces():
    grid = dict(alpha=[0.1, 0.5], beta=[1, 2, 3], lambda_=1, theta=0.2)
    ax = plots.moment_surface(d.hmw, "kurtosis", **grid)
    drawn(ax)
    kurtosis = d.hmw(np.array(grid["alpha"])[:, None], grid["beta"], 1, 0.2).kurtosis()
    assert ax.get_zlabel() == "Kurtosis"
    assert_allclose(ax.zz_dataLim.intervalx, [kurtosis.min(), kurtosis.max()])


def test_filled_contours_on_a_fine_grid():
    ax = plots.moment_surface(d.weibull, ax=plt.subplots()[1], beta=[1, 2], lambda_=[1, 2])
    drawn(ax)
    filled = ax.collections[0]
    assert filled.filled and ax.name == "rectilinear"
    # Skewness does not depend on the scale, so each contour is upright at one shape.
    edges = np.concatenate([path.vertices[:, 0] for path in ax.collections[1].get_paths()])
    gaps = stats.weibull_min(edges).stats("s")[:, None] - filled.levels
    assert len(edges) > 500 and np.abs(gaps).min(axis=1).max() < 1e-3


@pytest.mark.parametrize("kind", ["deviance", "qq", "quantile", "martingale", "cox_snell"])
def test_residual_plots(kind):
    ax = plt.subplots()[1]
    for fit in (
        REGRESSION,
        survmix.fit(INTERVALS, mixed(), entry="entry", rtrunc="limit", weights="w"),
    ):
        assert fit.plot_residuals(kind, ax=ax) is ax
    assert len(drawn(ax)) >= 3


def test_martingale_residuals_against_a_covariate():
    means = drawn(REGRESSION.plot_residuals("martingale", "disease"))["Mean"][1]
    assert_allclose(means, REGRESSION.resid_martingale.groupby(kidney["disease"]).mean())
    assert "Lowess" in drawn(REGRESSION.plot_residuals("martingale", kidney["frail"][::-1]))


def test_fitted_curves_over_nonparametric_ones():
    lines, women = drawn(REGRESSION.plot_survival(by="sex")), kidney.query("sex == 2")
    assert_allclose(
        lines["sex = 2, Kaplan-Meier"][1],
        lifelines.KaplanMeierFitter()
        .fit(women["time"], women["status"])
        .predict(lines["sex = 2, Kaplan-Meier"][0]),
    )
    assert_allclose(
        lines["sex = 2"][1], REGRESSION.predict(women, "survival", lines["sex = 2"][0]).mean(axis=1)
    )
    data = {"lower": [0, 1, 2, 3], "upper": [1, 2, 3, None], "n": [1, 2, 3, 4]}
    lines = drawn(survmix.fit(INTERVALS[:-1] + "1", data, weights="n").plot_survival())
    assert_allclose(lines["Turnbull"], [[0, 1, 2, 3], [1, 0.9, 0.7, 0.4]], atol=1e-4)
    assert "Turnbull" in drawn(survmix.fit(INTERVALS, mixed(), rtrunc="limit").plot_survival())


def test_effects():
    ax = survmix.fit(KIDNEY, kidney).plot_forest(ax=REGRESSION.plot_forest())
    drawn(ax)
    assert [tick.get_text() for tick in ax.get_yticklabels()][-2:] == ["age", "sex"]
    assert_allclose(
        ax.containers[0].lines[0].get_xdata().astype(float), np.exp(REGRESSION.params[1:6])
    )
    x, y = drawn(REGRESSION.plot_partial_effects("age", [20, 60], "hazard"))["age = 60"]
    assert_allclose(
        y, REGRESSION.predict({"age": 60, "sex": 2, "disease": "Other"}, "hazard", x)[0]
    )


@pytest.mark.parametrize("fit", [FITS[0], REGRESSION])
def test_the_overview(fit):
    panels = plt.subplots(2, 2)[1]
    assert (fit.plot(panels) == panels).all()
    drawn(panels)


def test_plots_of_profiles_replicates_draws_and_studies():
    fit = FITS[1]
    assert_allclose(drawn(fit.profile("sigma").plot())["Profile"][1].max(), fit.llf)
    posterior = fit.model.fit_bayes(seed=0)
    for panels in (
        posterior.plot_trace(),
        posterior.plot_autocorrelation(),
        posterior.plot_histogram(),
    ):
        drawn(panels)
        assert panels.shape == (2,)
    drawn(posterior.plot_survival())
    drawn(fit.bootstrap(20, seed=0).plot_pairs())
    drawn(
        plots.convergence(
            survmix.simulation_study("weibull", dict(beta=2, lambda_=1), [20, 40], runs=9)
        )
    )
