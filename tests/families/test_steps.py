"""Cure, background and frailty, and every combination of a chain's steps."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from support import INTERVALS, KIDNEY, check_derivatives, mixed

import survmix
from survmix import datasets

SHARED = "Surv(start, t, d) ~ x + frailty(g)"


def grouped(seed=0, groups=40, variance=0.7, cured=0.25):
    """Three overlapping rows for each group, some entering late, with a share that never fails."""
    rng, n = np.random.default_rng(seed), 3 * groups
    x, frailty = rng.normal(size=n), rng.gamma(1 / variance, variance, groups).repeat(3)
    time = (rng.exponential(size=n) / frailty / np.exp(0.5 * x)) ** 0.6
    time, end = np.where(rng.random(n) < cured, np.inf, time), rng.uniform(2, 12, n)
    frame = pd.DataFrame({"t": np.minimum(time, end), "d": time < end, "x": x})
    return frame.assign(
        g=np.arange(n) // 3,
        start=np.where(rng.random(n) < 0.3, 0.2 * np.minimum(frame["t"], 1), 0.0),
        w=rng.integers(1, 3, n),
        rate=rng.uniform(0, 0.05, n),
    )


@pytest.mark.parametrize("cure_type", ["mixture", "nonmixture"])
def test_a_cure_under_every_kind_of_censoring(cure_type):
    data = mixed(40)
    options = dict(entry="entry", rtrunc="limit", weights="w", cure_type=cure_type)
    model = survmix.AFT.from_formula(INTERVALS, data, cure="~ x", **options)
    params = np.array([0.1, 0.3, 0.8, 0.25, -0.4])
    check_derivatives(model, params)
    law = stats.weibull_min(1 / 0.8, scale=np.exp(0.1 + 0.3 * data["x"]))
    p = 1 / (1 + 3 * np.exp(0.4 * data["x"]))

    def survival(t):
        found = p + (1 - p) * law.sf(t) if cure_type == "mixture" else p ** law.cdf(t)
        return np.where(t < np.inf, found, 0.0)

    lower, upper = data["lower"], data["upper"]
    density = law.pdf(lower) * (1 - p if cure_type == "mixture" else -np.log(p) * survival(lower))
    chance = np.where(lower == upper, density, survival(lower) - survival(upper))
    expected = data["w"] * np.log(chance / (survival(data["entry"]) - survival(data["limit"])))
    assert_allclose(model.loglikeobs(params), expected, rtol=1e-8)


def test_a_cure_from_inspections_alone():
    rng = np.random.default_rng(0)
    x = rng.normal(size=100)
    time = np.where(rng.random(100) < 0.3, np.inf, 5 * rng.weibull(1.5, 100) * np.exp(0.3 * x))
    lower, upper = np.minimum(np.floor(time), 10), np.where(time < 10, np.floor(time) + 1, np.inf)
    data = pd.DataFrame({"lower": lower, "upper": upper, "x": x})
    fit = survmix.fit("Surv(lower, upper, type='interval2') ~ x", data, cure=True)

    def misfit(params):
        intercept, slope, sigma, cured = params
        law = stats.weibull_min(1 / sigma, scale=np.exp(intercept + slope * x))
        return -np.log((1 - cured) * (law.sf(lower) - law.sf(upper)) + cured * (time >= 10)).sum()

    direct = optimize.minimize(misfit, [1.6, 0.3, 0.7, 0.3], method="Nelder-Mead", tol=1e-8)
    assert_allclose(fit.params, direct.x, rtol=1e-5)
    assert_allclose(fit.llf, -direct.fun)


@pytest.mark.parametrize(
    ("family", "cure_type", "limit"),
    [
        ("weibull", "mixture", "weibull"),
        ("lognormal", "mixture", "lognormal"),
        ("weibull", "nonmixture", "weibull"),
        ("loglogistic", "nonmixture", "weibull"),
    ],
)
def test_no_cure_is_a_limit(family, cure_type, limit):
    x = datasets.load_glass()["strength"]
    fit = survmix.AFT(x, family=family, cure=True, cure_type=cure_type).fit()
    plain = survmix.AFT(x, family=limit).fit()
    assert (fit.limit, fit.params["cure"], fit.converged) == (limit, 0, True)
    assert_allclose([fit.llf, fit.model.loglike(fit.params)], plain.llf, atol=1e-8)
    assert_allclose(fit.predict(kind="mean"), plain.predict(kind="mean"), rtol=1e-7)


def test_short_follow_up_is_said():
    colon = datasets.load_colon()
    short = colon.assign(
        time=colon["time"].clip(upper=400), status=colon.eval("status & (time < 400)")
    )
    said = [
        "too short"
        in " ".join(
            survmix.fit("Surv(time, status) ~ 1", x, "lognormal", cure=True).summary().notes
        )
        for x in (colon, short)
    ]
    assert said == [False, True]


def test_a_background_hazard_adds_to_the_models():
    data = grouped()
    model = survmix.AFT.from_formula("Surv(start, t, d) ~ x", data, background="rate", weights="w")
    params = np.array([0.5, -0.2, 0.9])
    check_derivatives(model, params)
    law = stats.weibull_min(1 / 0.9, scale=np.exp(0.5 - 0.2 * data["x"]))
    hazard = law.pdf(data["t"]) / law.sf(data["t"]) + data["rate"]
    expected = data["d"] * np.log(hazard) + law.logsf(data["t"]) - law.logsf(data["start"])
    assert_allclose(model.loglikeobs(params), data["w"] * expected, rtol=1e-9)
    none, plain = (
        survmix.fit("Surv(t, d) ~ x", data, "hmw", **x) for x in ({"background": "0 * rate"}, {})
    )
    assert_allclose(none.params, plain.params, rtol=1e-6)


def test_the_frailty_is_integrated_out_exactly():
    data = grouped(groups=6)
    model = survmix.AFT.from_formula(SHARED, data, weights="w")
    params = np.array([0.5, -0.2, 0.9, 0.6])
    check_derivatives(model, params)
    law = stats.weibull_min(1 / 0.9, scale=np.exp(0.5 - 0.2 * data["x"]))
    rows = pd.DataFrame(
        {
            "events": data["d"] * 1,
            "log_hazard": data["d"] * (law.logpdf(data["t"]) - law.logsf(data["t"])),
            "exit": -law.logsf(data["t"]),
            "entry": -law.logsf(data["start"]),
        }
    )

    def mean(power, rate):
        density = stats.gamma(1 / 0.6, scale=0.6).pdf
        return integrate.quad(lambda z: z**power * np.exp(-z * rate) * density(z), 0, np.inf)[0]

    sums = rows.mul(data["w"], axis=0).groupby(data["g"]).sum()
    expected = [
        x.log_hazard + np.log(mean(x.events, x.exit) / mean(0, x.entry)) for x in sums.itertuples()
    ]
    assert_allclose(np.bincount(data["g"], model.loglikeobs(params)), expected, rtol=1e-7)

    fit = model.fit(fixed=dict(zip(model.exog_names, params, strict=True)))
    means = [mean(x.events + 1, x.exit) / mean(x.events, x.exit) for x in sums.itertuples()]
    assert_allclose(fit.frailties()["frailty"], means, rtol=1e-7)


def test_counts_and_split_rows_change_no_frailty_fit():
    data = grouped(cured=0).assign(unit=lambda frame: frame.index)
    repeated = data.loc[data.index.repeat(data["w"])].sample(frac=1, random_state=0)
    long = data[data["t"] > 1]
    split = pd.concat([data.drop(long.index), long.assign(t=1.0, d=False), long.assign(start=1.0)])
    fit = survmix.fit(SHARED, data, weights="w")
    for other in (
        survmix.fit(SHARED, repeated),
        survmix.fit(SHARED, split, weights="w", id="unit"),
    ):
        assert_allclose([other.params, other.bse], [fit.params, fit.bse], rtol=1e-6)
        assert_allclose(other.frailties(), fit.frailties(), rtol=1e-6)


def test_the_test_of_no_frailty_allows_for_the_edge(tmp_path):
    kidney = datasets.load_kidney()
    fit, plain = (survmix.fit(x, kidney) for x in (KIDNEY + " + frailty(id)", KIDNEY))
    statistic = 2 * (fit.llf - plain.llf)
    assert_allclose(
        fit.frailty_test()[["statistic", "p"]], [statistic, stats.chi2.sf(statistic, 1) / 2]
    )
    fit.save(tmp_path / "fit.json")
    assert survmix.load(tmp_path / "fit.json").frailty_test().equals(fit.frailty_test())

    # Pairing the longest lives with the shortest leaves the groups more alike than chance would.
    rank = kidney["time"].rank(method="first")
    none = survmix.fit("time ~ frailty(id)", kidney.assign(id=np.minimum(rank, 77 - rank)))
    assert (none.limit, none.params["frailty_variance"], none.frailty_test()["p"]) == (
        "weibull",
        0,
        1,
    )
    assert (none.frailties()[["frailty", "ci_lower", "ci_upper"]] == 1).all(axis=None)
    with pytest.raises(survmix.ParameterError, match="no frailty"):
        plain.frailties()


def combinations():
    """Yield every mix of effects, cure and last step, each on the next family in turn."""
    families = itertools.cycle(
        ["weibull", "spline", "gompertz", "hmw", "lognormal", "burr", "gamma"]
    )
    for effects, cure, last in itertools.product(
        ["time", "hazard", "odds", "probit"],
        [None, "mixture", "nonmixture"],
        [None, "background", "frailty"],
    ):
        yield next(families), effects, cure, last


@pytest.mark.parametrize(("family", "effects", "cure", "last"), list(combinations()))
def test_every_combination_works_everywhere_or_is_refused(family, effects, cure, last, tmp_path):
    data, formula = grouped(groups=25), SHARED if last == "frailty" else "Surv(start, t, d) ~ x"
    data.loc[5, "x"] = np.nan
    options = dict(effects=effects, cure=bool(cure), cure_type=cure, weights="w")
    options["background"] = "rate" if last == "background" else None
    if (family, effects) == ("spline", "time"):
        with pytest.raises(survmix.ParameterError, match="own scale"):
            survmix.fit(formula, data, family, **options)
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", survmix.SurvmixWarning)
        fit = survmix.fit(formula, data, family, **options)
        assert_allclose(fit.model.loglikeobs(fit.params).sum(), fit.llf, atol=1e-5)
        if cure or last == "frailty":
            plain = survmix.fit(
                "Surv(start, t, d) ~ x",
                data,
                family,
                **options | {"cure": False, "cure_type": None},
            )
            assert fit.llf > plain.llf - 1e-4 or cure == "nonmixture"
        assert np.isfinite(fit.residuals("martingale")).all()

    row, times = {"x": [0.5]}, np.array([0.3, 1.0])
    law, survival = fit.distribution(row), fit.predict(row, "survival", times).to_numpy().ravel()
    assert_allclose(law.sf(times), survival, rtol=1e-10)
    assert_allclose(
        fit.predict(row, "quantile", q=1 - survival).to_numpy().ravel(), times, rtol=1e-6
    )
    slope = (law.cdf(times * (1 + 1e-6)) - law.cdf(times * (1 - 1e-6))) / (2e-6 * times)
    assert_allclose(fit.predict(row, "density", times).to_numpy().ravel(), slope, rtol=1e-5)
    fit.save(tmp_path / "fit.json")
    loaded = survmix.load(tmp_path / "fit.json")
    assert str(loaded.summary()) == str(fit.summary())
    assert (
        loaded.get_prediction(row).summary_frame().equals(fit.get_prediction(row).summary_frame())
    )
