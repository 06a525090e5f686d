"""Ratios and differences of predictions, acceleration factors, and plots of predictions."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import KIDNEY, gradient

import survmix
from survmix import datasets

kidney = datasets.load_kidney()
WOMAN, MAN = {"age": 45, "sex": 2}, {"age": 45, "sex": 1}


@pytest.fixture(scope="module")
def fit():
    return survmix.fit(KIDNEY, kidney, "lognormal")


def test_a_proportional_hazard_ratio_is_its_coefficients():
    fit = survmix.fit(KIDNEY, kidney, "gamma", effects="hazard")
    table = fit.contrast(WOMAN, MAN, "hazard", [5, 500]).summary_frame()
    expected = np.exp([fit.params["sex"], *fit.conf_int().loc["sex"]])
    assert_allclose(table[["predicted", "ci_lower", "ci_upper"]], [expected] * 2)


@pytest.mark.parametrize("contrast", ["ratio", "difference"])
@pytest.mark.parametrize(
    ("kind", "times"),
    [("median", None), ("mean", None), *((x, [60]) for x in ("survival", "cdf", "hazard", "rmst"))],
)
def test_contrasts_and_their_errors(fit, contrast, kind, times):
    def compare(params):
        rows = pd.DataFrame([WOMAN, MAN])
        a, b = np.ravel(fit.model.predict(params, rows, kind, times=times, given=10))
        return a / b if contrast == "ratio" else a - b

    slope = gradient(compare, fit.params.to_numpy())
    table = fit.contrast(WOMAN, MAN, kind, times, contrast=contrast, given=10).summary_frame()
    expected = [compare(fit.params), np.sqrt(slope @ fit.cov_params() @ slope)]
    assert_allclose(table[["predicted", "se"]], [expected], rtol=1e-6)


def test_rows_pair_by_position_or_with_one(fit):
    new = pd.DataFrame({"age": [20, np.nan, 70], "sex": 2}, index=list("abc"))
    ratio = fit.predict(new) / fit.predict(MAN).item()
    pd.testing.assert_series_equal(fit.contrast(new, MAN).predicted, ratio)
    pd.testing.assert_series_equal(fit.contrast(MAN, new).predicted, 1 / ratio)
    same = fit.contrast(new, new.reset_index(), "survival", [0, 30]).summary_frame().loc["a"]
    assert same.to_numpy().tolist() == [[0, 1, 0, 1, 1], [30, 1, 0, 1, 1]]
    with pytest.raises(survmix.DataError, match="3 and 2 rows"):
        fit.contrast(new, new[:2])
    with pytest.raises(survmix.ParameterError, match="contrast='difference'"):
        fit.contrast(new, MAN, "lp")


def test_a_ratio_without_a_value_is_nan_and_a_difference_stays_in_range(fit):
    assert fit.contrast(WOMAN, MAN, "hazard", [0]).conf_int().isna().all(axis=None)
    assert fit.contrast(WOMAN, MAN, "rmst", [0]).conf_int().to_numpy().tolist() == [[1, 1]]
    difference = fit.contrast(WOMAN, MAN, "survival", [60], contrast="difference")
    assert difference.conf_int(side="lower")["ci_upper"].item() == 1


def test_replicates_and_draws_contrast_their_own_slopes(fit):
    replicates = fit.bootstrap(60, seed=0)
    found = replicates.acceleration_factor(MAN, WOMAN).conf_int()
    assert_allclose(found, [np.quantile(np.exp(replicates.params["sex"]), [0.025, 0.975])])
    posterior = fit.model.fit_bayes(steps=20, chains=2, seed=0)
    found = posterior.contrast(WOMAN, MAN, "lp", contrast="difference").conf_int()
    # Predictions use fewer of the draws.
    assert_allclose(found, posterior.conf_int().loc[["sex"]], atol=0.08)


def test_the_acceleration_factor_is_arrheniuss():
    fit = survmix.fit("Surv(time, status) ~ arrhenius(temp)", datasets.load_imotor())
    gaps = 11604.518 * (1 / 403.15 - 1 / np.array([443.15, 463.15]))
    slope = [fit.params.iloc[1], *fit.conf_int().iloc[1]]
    table = fit.acceleration_factor({"temp": [170, 190]}, {"temp": 130}).summary_frame()
    assert_allclose(table[["predicted", "ci_lower", "ci_upper"]], np.exp(np.outer(gaps, slope)))


def test_the_acceleration_factor_needs_no_finite_quantile():
    fit = survmix.fit("Surv(time, status) ~ node4", datasets.load_colon()[::3], cure=True)
    found = fit.acceleration_factor({"node4": 1}, {"node4": 0}, q=[0.1, 0.9]).predicted
    assert_allclose(found, np.full((2, 1), np.exp(-fit.params["node4"])))


@pytest.mark.parametrize("options", [{"effects": "odds"}, {"ancillary": {"sigma": "~ sex"}}])
def test_the_acceleration_factor_may_depend_on_the_quantile(options):
    fit = survmix.fit(KIDNEY, kidney, **options)
    use, test = (fit.predict(row, "quantile", q=[0.1, 0.5]) for row in (WOMAN, MAN))
    assert_allclose(fit.acceleration_factor(MAN, WOMAN, q=[0.1, 0.5]).predicted, use / test)
    assert_allclose(fit.acceleration_factor(MAN, WOMAN).predicted, (use / test).loc[0.5])


def test_plots(fit):
    ratio = fit.contrast(WOMAN, MAN, "hazard", [300, 10, 100])
    ax = ratio.plot()
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "Hazard ratio")
    assert_allclose(ax.lines[0].get_xydata(), ratio.predicted.sort_index().reset_index())
    ax = fit.standardize(at={"sex": [1, 2]}).plot()
    assert [line.get_label() for line in ax.lines] == ["sex = 1", "sex = 2"]
    cured = survmix.fit("Surv(time, status) ~ 1", datasets.load_colon()[::3], cure=True)
    q = 1 - cured.params["cure"] + np.array([-0.3, -0.1, -0.01])
    (band,) = cured.get_prediction(kind="quantile", q=q).plot().collections
    assert band.get_paths()[0].vertices[:, 0].max() == q[-1]
    plt.close("all")
    with pytest.raises(survmix.ParameterError, match="several `times`"):
        fit.get_prediction(MAN).plot()
    with pytest.raises(survmix.ParameterError, match="76 curves"):
        fit.get_prediction(kind="survival").plot()


def test_a_predictions_axis_takes_the_name_of_the_response():
    fit = survmix.fit("Surv(futime, death) ~ sex", survmix.datasets.load_mgus2())
    men, women, times = {"sex": "M"}, {"sex": "F"}, [10, 50]
    for source in (fit, fit.bootstrap(5, seed=0)):
        for found in (
            source.get_prediction(men, "survival", times),
            source.contrast(men, women, "hazard", times),
            source.standardize("survival", times, at={"sex": ["F", "M"]}, contrast="ratio"),
        ):
            assert found.plot().get_xlabel() == "futime"
