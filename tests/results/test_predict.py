import lifelines
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate
from support import FAMILIES, KIDNEY, gradient

import survmix
from survmix import datasets

kidney = datasets.load_kidney()
NEW = pd.DataFrame({"age": [30.0, 60.0], "sex": [1, 2]}, index=["young", "old"])
TIMED = ["survival", "cdf", "density", "hazard", "cumulative_hazard", "restricted_mean"]


@pytest.mark.parametrize("family", FAMILIES)
def test_predictions_are_those_of_the_rows_law(family):
    fit = survmix.fit(KIDNEY, kidney, family)
    law, t = fit.distribution(NEW.loc["old"]), np.array([0, 30.0, 400.0])

    def old(kind, **options):
        return fit.predict(NEW, kind, **options)["old"]

    for kind, function in zip(
        TIMED, [law.sf, law.cdf, law.pdf, law.hazard, law.cumulative_hazard], strict=False
    ):
        assert_allclose(old(kind, times=t), function(t), rtol=1e-10)
    assert_allclose(
        [old("median"), old("quantile", q=0.9), old("mean")],
        [law.median(), law.ppf(0.9), law.mean()],
        rtol=1e-9,
    )
    assert_allclose(
        old("restricted_mean", times=t), [integrate.quad(law.sf, 0, x)[0] for x in t], rtol=1e-7
    )
    assert_allclose(old("survival", times=t, given=30), [1, 1, law.sf(400) / law.sf(30)])
    assert_allclose(old("mean", conditional_after=30), law.mean_residual_life(30), rtol=1e-9)
    assert_allclose(
        old("restricted_mean", times=[10, 400], given=30),
        [10, 30 + integrate.quad(law.sf, 30, 400)[0] / law.sf(30)],
        rtol=1e-7,
    )
    assert_allclose(law.sf(old("median", given=30)), law.sf(30) / 2)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "hmw", "moapr"])
@pytest.mark.parametrize("kind", TIMED)
def test_intervals_are_in_range_and_defined_at_zero(family, kind):
    table = (
        survmix.fit(KIDNEY, kidney, family)
        .get_prediction(NEW, kind, [0, 1e-6, 100, 1e5])
        .summary_frame()
    )
    assert list(table.index) == ["young"] * 4 + ["old"] * 4 and table.notna().all(axis=None)
    assert (table["ci_lower"] >= 0).all() and (table["ci_lower"] <= table["predicted"]).all()
    assert (table["predicted"] <= table["ci_upper"]).all()
    assert (
        table["ci_upper"]
        <= {"survival": 1, "cdf": 1, "restricted_mean": table["time"]}.get(kind, np.inf)
    ).all()


@pytest.mark.parametrize(
    ("kind", "times"),
    [("median", None), ("mean", None), ("linear", None), *((kind, [50]) for kind in TIMED)],
)
def test_standard_errors_are_the_delta_methods(kind, times):
    fit = survmix.HMW.from_formula("Surv(futime, death) ~ age", datasets.load_mgus2()[::3]).fit()
    slope = gradient(
        lambda x: np.ravel(fit.model.predict(x, NEW[1:], kind, times=times))[0],
        fit.params.to_numpy(),
    )
    assert_allclose(
        np.ravel(fit.get_prediction(NEW[1:], kind, times).se),
        np.sqrt(slope @ fit.cov_params() @ slope),
        rtol=1e-4,
    )


def test_an_infinite_mean():
    times = np.exp(1.5 * np.random.default_rng(0).logistic(size=200))
    fit = survmix.AFT(times, family="loglogistic").fit()
    assert fit.predict(kind="mean").tolist() == [np.inf]
    assert fit.get_prediction(kind="mean").summary_frame()["ci_upper"].tolist() == [np.inf]
    assert np.isfinite(fit.predict(kind="rmst", times=[1e9])).all(axis=None)


def test_lifelines_methods():
    fit = survmix.fit(KIDNEY, kidney)
    other = lifelines.WeibullAFTFitter().fit(
        kidney[["time", "status", "age", "sex"]], "time", "status"
    )
    after = np.array([10.0, 50.0])
    for name, options in [
        ("survival_function", {"times": [5, 90]}),
        ("survival_function", {"times": [5, 90], "conditional_after": after}),
        ("cumulative_hazard", {"times": [5, 90], "conditional_after": after}),
        ("hazard", {"times": [5, 90]}),
        ("median", {"conditional_after": after}),
        ("percentile", {"p": 0.9}),
        ("expectation", {}),
    ]:
        mine, theirs = (getattr(x, f"predict_{name}")(NEW, **options) for x in (fit, other))
        assert type(mine) is type(theirs)
        assert_allclose(mine, theirs, rtol=2e-3)
    assert fit.predict_survival_function(NEW).index.tolist() == sorted(set(kidney["time"]))


def test_standardised_curves_and_contrasts():
    data = kidney.assign(w=1 + kidney["id"] % 2)
    fit = survmix.fit(KIDNEY, data, "lognormal", weights="w")
    for kind in ("survival", "restricted_mean"):

        def average(params, sex, kind=kind):
            return np.average(
                fit.model.predict(params, data.assign(sex=sex), kind, times=[100]).iloc[0],
                weights=data["w"],
            )

        def difference(params):
            return average(params, 2) - average(params, 1)

        curves = fit.standardize(kind, [0, 100], at={"sex": [1, 2]}).predicted
        assert_allclose(curves.loc[100], [average(fit.params, 1), average(fit.params, 2)])
        table = fit.standardize(
            kind, [0, 100], at={"sex": [1, 2]}, contrast="difference"
        ).summary_frame()
        slope = gradient(difference, fit.params.to_numpy())
        assert_allclose(
            table[["predicted", "se"]],
            [[0, 0], [difference(fit.params), np.sqrt(slope @ fit.cov_params() @ slope)]],
            rtol=1e-5,
        )
        ratio = fit.standardize(kind, 100, at={"sex": [1, 2]}, contrast="ratio").predicted
        assert_allclose(ratio.iloc[0, 0], curves.loc[100, 2] / curves.loc[100, 1])
    assert_allclose(
        fit.standardize(times=[100], data=NEW).predicted.iloc[0, 0],
        fit.predict(NEW, "survival", [100]).mean(axis=None),
    )


def test_offsets_and_strata_follow_new_rows():
    fit = survmix.fit("Surv(time, status) ~ offset(age / 100) + strata(sex)", kidney)
    expected = (
        fit.params["Intercept"] + NEW["age"] / 100 + fit.params[1:].to_numpy() * np.log(np.log(2))
    )
    assert_allclose(np.log(fit.predict(NEW)), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "survial"}, "Did you mean 'survival'"),
        ({"kind": "survival", "times": [-1]}, "from 0 to inf"),
        ({"kind": "quantile"}, "needs `q`"),
        ({"kind": "quantile", "q": 50}, "from 0 to 1"),
        ({"times": [30]}, "takes no `times`"),
        ({"given": -1}, "at least 0"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(survmix.ParameterError, match=message):
        survmix.fit(KIDNEY, kidney).predict(NEW, **options)
