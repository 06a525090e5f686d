"""Predictions of the wider models, against their laws written out with SciPy."""

from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats
from support import KIDNEY

import survmix
from survmix import datasets
from survmix.results import requests

kidney = datasets.load_kidney()
colon = datasets.load_colon()[::3]
ROW = {"age": 50.0, "sex": 1, "node4": 1}
MEANS = {**kidney[["age", "sex"]].mean(), "node4": colon["node4"].mean()}
COLON, SHARED = "Surv(time, status) ~ node4", KIDNEY + " + frailty(id)"


def scale(p):
    return np.exp(p["Intercept"] + sum(p[name] * ROW[name] for name in ROW if name in p))


def effect(p):
    return sum(p[name] * (ROW[name] - MEANS[name]) for name in ROW if name in p)


def weibull(p, t):
    return np.exp(-((t / scale(p)) ** (1 / p["sigma"])))


def gompertz(p, t):
    return np.exp(
        -np.exp(effect(p)) * np.expm1(p["shape"] * t / np.exp(p["Intercept"])) / p["shape"]
    )


def spline(p, t):
    first, inner, last = np.log([2, 40, 562])
    cubes = [np.maximum(np.log(t) - knot, 0) ** 3 for knot in (first, inner, last)]
    share = (last - inner) / (last - first)
    curve = cubes[1] - share * cubes[0] - (1 - share) * cubes[2]
    return special.expit(-np.log(scale(p)) - p["gamma1"] * np.log(t) - p["gamma2"] * curve)


def gamma(p, t):
    return special.gammaincc(p["shape"], t / scale(p))


def burr(p, t):
    return (1 + (t / scale(p)) ** (1 / p["sigma"])) ** -p["k"]


def hazard_effects(p, t):
    return special.ndtr((p["Intercept"] - np.log(t)) / p["sigma"]) ** np.exp(effect(p))


def odds_effects(p, t):
    odds = np.expm1((t / np.exp(p["Intercept"])) ** (1 / p["sigma"]))
    return 1 / (1 + np.exp(effect(p)) * odds)


def probit_effects(p, t):
    return special.ndtr(special.ndtri(np.exp(-t / np.exp(p["Intercept"]))) - effect(p))


def mixture(p, t):
    return p["cure"] + (1 - p["cure"]) * weibull(p, t)


def nonmixture(p, t):
    return p["cure"] ** (1 - weibull(p, t))


def marginal(p, t):
    variance = p["frailty_variance"]
    return (1 + variance * (t / scale(p)) ** (1 / p["sigma"])) ** (-1 / variance)


#: The formula, data and options of each model, and its survival at ROW from its parameters.
MODELS = {
    "gamma": (KIDNEY, kidney, {"family": "gamma"}, gamma),
    "burr": (KIDNEY, kidney, {"family": "burr"}, burr),
    "hazard": (KIDNEY, kidney, {"family": "lognormal", "effects": "hazard"}, hazard_effects),
    "odds": (KIDNEY, kidney, {"effects": "odds"}, odds_effects),
    "probit": (KIDNEY, kidney, {"family": "exponential", "effects": "probit"}, probit_effects),
    "spline": (KIDNEY, kidney, {"family": "spline", "knots": [40], "effects": "odds"}, spline),
    "mixture": (COLON, colon, {"cure": True}, mixture),
    "nonmixture": (COLON, colon, {"cure": True, "cure_type": "nonmixture"}, nonmixture),
    "gompertz": (COLON, colon, {"family": "gompertz"}, gompertz),
    "frailty": (SHARED, kidney, {}, marginal),
}


@cache
def fitted(name):
    formula, data, options, _ = MODELS[name]
    return survmix.fit(formula, data, **options)


def one(fit, kind, times=None, **options):
    return fit.predict(ROW, kind, times, **options).to_numpy().item()


def area(survival, start, end):
    ends = np.log([max(start, 1e-12), end])
    return integrate.quad(lambda y: np.exp(y) * survival(np.exp(y)), *ends, epsrel=1e-11)[0]


def check_kinds(fit, survival, **options):
    """Compare every kind with a survival function, from time 0 and from time 20."""
    with np.errstate(over="ignore"):
        cure, t = survival(1e30).round(12), 150.0
        hazard = np.log(survival(t - 1e-3) / survival(t + 1e-3)) / 2e-3
        for start, alive in ((0.0, 1.0), (20.0, survival(20.0))):
            left = survival(t) / alive
            time = optimize.brentq(lambda x, s=0.8 * alive: survival(x) - s, 1e-3, 1e5)
            within = area(survival, start, t) / alive
            whole = np.inf if cure else area(survival, start, 1e25) / alive
            for name, shift in {"given": 0.0, "conditional_after": start}.items():
                expected = {
                    "survival": left,
                    "cdf": 1 - left,
                    "cumhaz": -np.log(left),
                    "hazard": hazard,
                    "density": hazard * left,
                    "rmst": start - shift + within,
                }
                asked = {name: start, **options}
                found = [one(fit, kind, t - shift, **asked) for kind in expected]
                assert_allclose(found, list(expected.values()), rtol=1e-7)
                assert_allclose(one(fit, "quantile", q=0.2, **asked), time - shift, rtol=1e-9)
                assert_allclose(one(fit, "cure", **asked), cure / alive, rtol=1e-9)
                assert_allclose(one(fit, "mean", **asked), start - shift + whole, rtol=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_is_that_of_the_law(name):
    fit = fitted(name)
    check_kinds(fit, partial(MODELS[name][3], fit.params.to_dict()))


def test_a_known_frailty_multiplies_the_hazard():
    fit = fitted("frailty")
    params = fit.params.to_dict()
    check_kinds(fit, lambda t: weibull(params, t) ** 2.5, frailty=2.5)
    rows = kidney[:3]
    found = fit.predict(rows, "cumhaz", [30], frailty=[1, np.nan, 4])
    typical = fit.predict(rows, "cumhaz", [30], frailty=1)
    assert_allclose(found / typical, [[1, np.nan, 4]])
    assert_allclose(
        fit.standardize("rmst", [90], frailty=2).predicted.iloc[0, 0],
        fit.predict(kidney, "rmst", [90], frailty=2).mean(axis=None),
    )
    with pytest.raises(survmix.ParameterError, match="above 0"):
        fit.predict(rows, frailty=0)
    with pytest.raises(survmix.ParameterError, match="has none"):
        fitted("gamma").predict(rows, frailty=1)


def test_a_frailty_gives_a_lognormal_law_an_infinite_mean():
    """The marginal survival falls only as a power of log time."""
    fit = survmix.fit(SHARED, kidney, "lognormal")
    assert one(fit, "mean") == np.inf
    expected = stats.lognorm.mean(fit.params["sigma"], scale=scale(fit.params))
    assert_allclose(one(fit, "mean", frailty=1), expected)


@pytest.mark.parametrize("name", MODELS)
def test_gradients_are_those_of_the_values(name):
    record = fitted(name).record
    known = {"frailty": 2.0} if name == "frailty" else {}
    for kind, times, q in [
        *((kind, [0, 10, 150], None) for kind in ("survival", "hazard", "density", "rmst")),
        ("quantile", None, [0, 0.2]),
        ("cure", None, None),
    ]:
        for options in ({}, {"given": 20, **known}):
            query = requests.for_rows(record, ROW, kind, times, q=q, **options)
            working, axes = record.estimate.working, record.estimate.root.T
            up, down = query.linked(working + 1e-4 * axes), query.linked(working - 1e-4 * axes)
            with np.errstate(invalid="ignore"):
                expected = np.where(up == down, 0.0, up - down) / 2e-4
            assert_allclose(query.slopes(working, axes)[1], expected, rtol=1e-5, atol=1e-7)


def test_a_limit_predicts_as_its_simpler_family():
    times = stats.uniform.ppf(np.linspace(0.05, 0.95, 30))
    burr, simple = (survmix.AFT(times, family=x).fit() for x in ("burr", "weibull"))
    assert burr.params["k"] == np.inf
    for kind, at in (("mean", None), ("median", None), ("hazard", [0, 0.5]), ("rmst", [0.5])):
        tables = (x.get_prediction(None, kind, at).summary_frame() for x in (burr, simple))
        assert_allclose(*tables, rtol=1e-5)


def test_the_cure_has_its_parameters_interval():
    fit = fitted("mixture")
    assert_allclose(fit.get_prediction(ROW, "cure").conf_int(), fit.conf_int().loc[["cure"]])
    assert_allclose(fit.standardize("cure").conf_int(), fit.conf_int().loc[["cure"]])
    none = fitted("gamma").get_prediction(ROW, "cure").summary_frame()
    assert (none == 0).all(axis=None)
    assert fit.standardize("mean").predicted.tolist() == [np.inf]
    late = fit.get_prediction(ROW, "cure", given=1e5).summary_frame()
    assert late.to_numpy().tolist() == [[1, 0, 1, 1]]


@pytest.mark.parametrize("name", ["mixture", "gompertz"])
@pytest.mark.parametrize("options", [{}, {"given": 100}, {"conditional_after": 100}])
def test_quantile_limits_are_where_the_band_of_the_cdf_crosses(name, options):
    fit = fitted(name)
    failing = 1 - one(fit, "cure", **options)
    q = failing + np.array([-0.3, -0.005, 0.005, 0.2])
    table = fit.get_prediction(ROW, "quantile", q=q, **options).summary_frame()
    assert np.isinf(table["predicted"]).tolist() == [False, False, True, True]
    assert np.isinf(table["ci_lower"]).tolist() == [False, False, False, True]
    assert np.isinf(table["ci_upper"]).tolist() == [False, True, True, True]
    ends = [*table["ci_lower"][:3], table["ci_upper"].iloc[0]]
    band = fit.get_prediction(ROW, "cdf", ends, **options).conf_int()
    assert_allclose([*band["ci_upper"][:3], band["ci_lower"].iloc[3]], [*q[:3], q[0]], rtol=1e-7)
    assert (fit.get_prediction(ROW, "mean").conf_int() == np.inf).all(axis=None)


def test_an_uncertain_edge_leaves_the_mean_and_the_cure_open():
    """The shape is just below 0, and the data cannot tell the law from the exponential."""
    fit, simple = (survmix.fit(KIDNEY, kidney, x) for x in ("gompertz", "exponential"))
    low, high = fit.get_prediction(ROW, "mean").conf_int().iloc[0]
    assert one(fit, "mean") == high == np.inf
    # The mean is above any restricted one, and less certain than with the shape held at 0.
    assert fit.get_prediction(ROW, "rmst", [60]).conf_int().iloc[0, 0] < low
    assert low < simple.get_prediction(ROW, "mean").conf_int().iloc[0, 0]
    low, high = fit.get_prediction(ROW, "cure").conf_int().iloc[0]
    assert low == 0 < one(fit, "cure") < high < 0.2


def test_the_limits_of_an_infinite_mean_cover_a_law_that_fits_as_well():
    formula, fans = "Surv(hours, status) ~ 1", datasets.load_genfan()
    fit, simple = (survmix.fit(formula, fans, x) for x in ("gompertz", "exponential"))
    assert fit.llf - simple.llf < 0.1
    low, high = fit.get_prediction(kind="mean").conf_int().iloc[0]
    assert 0 < low < simple.predict(kind="mean").iloc[0] < high


def test_predictions_under_a_background_are_net():
    data = datasets.load_mgus2_causes()[::4]
    fit = survmix.fit("Surv(futime, death) ~ age", data, background="expected")
    assert_allclose(one(fit, "survival", 60), weibull(fit.params, 60))


def test_a_spline_refuses_rows_whose_survival_would_rise():
    fit = survmix.fit(KIDNEY, kidney, "spline", knots=0, ancillary={"gamma1": "~ age"})
    far = {"age": -2 * fit.params["gamma1"] / fit.params["gamma1:age"], "sex": 1}
    for call in (fit.predict, fit.get_prediction, lambda at: fit.standardize(at=at)):
        with pytest.raises(survmix.DataError, match="would rise"):
            call(far)


@pytest.mark.parametrize(
    ("kind", "times", "ends"),
    [
        ("survival", [50], (0, 1)),
        ("cdf", [50], (0, 1)),
        ("rmst", [50], (0, 50)),
        ("median", None, (0, np.inf)),
        ("lp", None, (-np.inf, np.inf)),
    ],
)
def test_one_sided_limits(kind, times, ends):
    new = pd.DataFrame({"age": [50, np.nan], "sex": 1})
    prediction = fitted("gamma").get_prediction(new, kind, times)
    low, high = prediction.conf_int(0.2).iloc[0]
    assert_allclose(prediction.conf_int(0.1, side="lower"), [[low, ends[1]], [np.nan] * 2])
    assert_allclose(prediction.conf_int(0.1, side="upper"), [[ends[0], high], [np.nan] * 2])
    with pytest.raises(survmix.ParameterError, match="Unknown side"):
        prediction.conf_int(side="left")
