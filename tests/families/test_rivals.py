"""Fits of the rival families and of effects: outside figures, limits and invariances."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support import KIDNEY, MGUS, glass

import survmix
from survmix import datasets, distributions
from survmix.families import Baseline, make_family

NEW = ["gamma", "gengamma", "gompertz", "burr", "expweibull", "frechet", "birnbaum_saunders"]
EFFECTS = ["time", "hazard", "odds", "probit"]
seeds = st.integers(0, 10**6)


def sample(seed, n=70):
    rng = np.random.default_rng(seed)
    x, end = rng.integers(-3, 4, n) / 2, rng.uniform(1, 8, n)
    time = np.exp(0.3 * x + 0.4 * rng.logistic(size=n)) * rng.weibull(3, n)
    frame = pd.DataFrame({"t": np.minimum(time, end), "d": time < end, "x": x})
    return frame.assign(w=rng.integers(0, 4, n))


def quietly(*args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", survmix.ConvergenceWarning)
        return survmix.fit(*args, **options)


# flexsurvreg and flexsurvspline of flexsurv 2.3.2 and flexsurvcure 1.3.3, refitted to convergence.
# The frailty models, and those of mgus2, come from direct maximisation with SciPy.
@pytest.mark.parametrize(
    ("data", "formula", "options", "llf"),
    [
        ("mgus2", MGUS, {"family": "gengamma"}, -5480.9684),
        ("kidney", KIDNEY, {"family": "gengamma"}, -331.9697),
        ("kidney", KIDNEY, {"family": "gamma"}, -337.0170),
        ("kidney", KIDNEY, {"family": "gompertz"}, -336.5531),
        ("kidney", KIDNEY, {"family": "weibull", "effects": "hazard"}, -336.5542),
        ("kidney", KIDNEY, {"family": "loglogistic", "effects": "odds"}, -332.7175),
        ("kidney", KIDNEY, {"family": "spline", "knots": 1}, -334.7906),
        ("kidney", KIDNEY, {"family": "spline", "knots": 3, "effects": "hazard"}, -331.4465),
        ("kidney", KIDNEY, {"family": "spline", "knots": 2, "effects": "odds"}, -328.0746),
        ("kidney", KIDNEY, {"family": "spline", "knots": 2, "effects": "probit"}, -329.1209),
        (
            "colon",
            "Surv(time, status) ~ node4 + sex",
            {"family": "lognormal", "cure": "~ node4"},
            -3982.0467,
        ),
        (
            "colon",
            "Surv(time, status) ~ node4 + sex",
            {"family": "lognormal", "cure": "~ node4", "cure_type": "nonmixture"},
            -3981.9432,
        ),
        ("mgus2", MGUS, {"family": "hmw", "effects": "hazard"}, -5489.2119),
        (
            "kidney",
            KIDNEY + " + frailty(id)",
            {"family": "weibull", "effects": "hazard"},
            -332.1878,
        ),
        (
            "kidney",
            KIDNEY + " + frailty(id)",
            {"family": "exponential", "effects": "hazard"},
            -333.2481,
        ),
        ("kidney", KIDNEY + " + frailty(id)", {"family": "lognormal"}, -331.5392),
        (
            "mgus2_causes",
            "Surv(futime, death) ~ age + sex",
            {"family": "lognormal", "background": "expected"},
            -4834.0926,
        ),
    ],
)
def test_outside_figures(data, formula, options, llf):
    fit = survmix.fit(formula, getattr(datasets, f"load_{data}")(), **options)
    assert fit.converged
    assert_allclose([fit.llf, fit.model.loglike(fit.params)], llf, atol=1e-3)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("gamma", stats.gamma),
        ("frechet", stats.invweibull),
        ("birnbaum_saunders", stats.fatiguelife),
    ],
)
def test_scipys_fits(family, law):
    x = datasets.load_fatigue()["cycles"]
    known = law.logpdf(x, *law.fit(x, floc=0)).sum()
    assert_allclose(survmix.AFT(x, family=family).fit().llf, known, atol=1e-5)


@settings(max_examples=30)
@given(seeds, st.sampled_from([*NEW, "weibull", "hmw"]), st.sampled_from(EFFECTS))
def test_units_origins_and_counts_change_nothing(seed, family, effects):
    data = sample(seed)
    other = data.loc[data.index.repeat(data["w"])].sample(frac=1, random_state=seed)
    other = other.assign(t=other["t"] * 1e6, x=2000 + 10 * other["x"])
    fit = quietly("Surv(t, d) ~ x", data, family, effects=effects, weights="w")
    moved = quietly("Surv(t, d) ~ x", other, family, effects=effects)
    assert moved.limit == fit.limit
    assert_allclose(moved.llf + other["d"].sum() * np.log(1e6), fit.llf, atol=1e-4)
    assert_allclose(
        moved.predict({"x": [2010]}, "survival", [1e6]),
        fit.predict({"x": [1]}, "survival", [1]),
        atol=1e-3,
    )


@pytest.mark.parametrize("family", ["hmw", "spline"])
def test_a_harmless_truncation_turns_no_survivor_into_a_failure(family):
    # The knots, the rule for spikes and the count of events all rest on the failures.
    for seed in range(2):
        data = sample(seed).assign(r=1e30, d=lambda frame: frame["d"] & (frame["t"] < 1.2))
        fit, other = (quietly("Surv(t, d) ~ x", data, family, rtrunc=x) for x in (None, "r"))
        assert_allclose(other.llf, fit.llf, atol=1e-6)
    with pytest.raises(survmix.NoEstimateError, match="no events"):
        survmix.fit("Surv(t, d) ~ 1", data.assign(d=False), rtrunc="r")


@pytest.mark.parametrize("effects", EFFECTS[1:])
def test_split_rows_change_nothing(effects):
    data = sample(1).assign(start=0.0)
    long = data[(data["t"] > 1) & (data["x"] >= 0)]
    split = pd.concat([data.drop(long.index), long.assign(t=1.0, d=False), long.assign(start=1.0)])
    one, other = (
        survmix.fit("Surv(start, t, d) ~ x", x, "frechet", effects=effects) for x in (data, split)
    )
    assert_allclose(other.params, one.params, rtol=1e-6)


@pytest.mark.parametrize(
    ("family", "effects"), [("weibull", "hazard"), ("loglogistic", "odds"), ("lognormal", "probit")]
)
def test_an_effect_that_only_stretches_time(family, effects):
    formula, kidney = KIDNEY + " + offset(0 * age)", datasets.load_kidney()
    time, other = (survmix.fit(formula, kidney, family, effects=x) for x in ("time", effects))
    assert_allclose(other.llf, time.llf, atol=1e-8)
    assert_allclose(other.params["sex"], -time.params["sex"] / time.params["sigma"], rtol=1e-6)
    assert_allclose(
        *(x.get_prediction(kidney.head()).summary_frame() for x in (other, time)), rtol=1e-5
    )


@pytest.mark.parametrize("family", ["gamma", "hmw", "moapr"])
@pytest.mark.parametrize(
    ("effects", "scale"),
    [
        ("hazard", lambda s: np.log(-np.log(s))),
        ("odds", lambda s: np.log(1 / s - 1)),
        ("probit", stats.norm.isf),
    ],
)
def test_a_slope_is_a_shift_on_its_scale(family, effects, scale):
    fit = survmix.fit("Surv(t, d) ~ x", sample(2), family, effects=effects)
    curves = scale(fit.predict({"x": [0, 1]}, "survival", [0.2, 1, 3]).to_numpy())
    assert_allclose(curves[:, 1] - curves[:, 0], fit.params["x"], rtol=1e-8)


def test_limits_are_named():
    pareto = stats.pareto(2).rvs(60, random_state=0)
    for x, family, limit in [(glass(), "burr", "weibull"), (1 / glass(), "expweibull", "frechet")]:
        fit, simpler = (survmix.AFT(x, family=name).fit() for name in (family, limit))
        assert fit.limit == limit and fit.converged and fit.params.iloc[-1] == np.inf
        assert_allclose([fit.llf, fit.model.loglike(fit.params)], simpler.llf, atol=1e-8)
        assert_allclose(fit.predict(kind="mean"), simpler.predict(kind="mean"), rtol=1e-7)

    fit, rate = survmix.AFT(pareto, family="burr").fit(), 1 / np.log(pareto / pareto.min()).mean()
    assert fit.limit == "pareto" and np.isnan(fit.bse["Intercept"])
    assert_allclose(fit.llf, stats.pareto(rate, scale=pareto.min()).logpdf(pareto).sum(), atol=1e-4)
    assert "Pareto" in str(fit.summary())


@pytest.mark.parametrize("family", ["gengamma", "expweibull"])
def test_an_edge_without_a_name_is_said(family):
    x = stats.powerlaw(2).rvs(40, random_state=1)
    with pytest.warns(survmix.ConvergenceWarning, match="edge with no named law"):
        fit = survmix.AFT(x, family=family).fit()
    power = -1 / np.log(x / x.max()).mean()
    gap = stats.powerlaw(power, scale=x.max()).logpdf(x).sum() - fit.llf
    # The cliff is 1 / Q^2, or alpha, of the law's spread wide. Each row loses that
    # width times the number of widths by which the last row must stay clear of it.
    width = fit.params["Q"] ** -2 if family == "gengamma" else fit.params["alpha"]
    assert width < 5e-5 and 0 < gap < 40 * width * (1 - np.log(40 * width))
    assert fit.limit is None and not fit.converged


def test_a_gompertz_law_of_any_steepness():
    for rate, shape in [(1e-12, 0.3), (1.0, -0.8)]:
        rng = np.random.default_rng(0)
        with np.errstate(invalid="ignore"):
            time = np.log1p(shape / rate * rng.exponential(size=400)) / shape
        failed = time < 100
        time = np.where(failed, time, 100.0)

        def minus_profile(a, time=time, failed=failed):
            best = failed.sum() * a / np.expm1(a * time).sum()
            return -(failed.sum() * (np.log(best) - 1) + a * time[failed].sum())

        known = optimize.minimize_scalar(minus_profile, (0.9 * shape, shape))
        fit = survmix.AFT(time, failed, family="gompertz").fit()
        assert_allclose(fit.llf, -known.fun, atol=1e-6)
        assert_allclose(fit.params["shape"] / np.exp(fit.params["Intercept"]), known.x, rtol=1e-5)
        assert 0 < fit.get_prediction().se.item() < 0.2 * fit.predict().item()
    assert fit.predict(kind="mean").item() == np.inf


@pytest.mark.parametrize("baseline", ["gamma", "expweibull"])
def test_a_generator_on_a_baseline_with_shapes(baseline):
    fit = quietly("strength ~ 1", datasets.load_glass(), make_family("harmonic", baseline))
    assert fit.llf >= survmix.AFT(glass(), family=baseline).fit().llf - 1e-4
    assert fit.params.index.is_unique
    assert_allclose(fit.model.loglike(fit.params), fit.llf, atol=1e-6)


def test_a_held_shape_searches_both_halves_of_the_mirror(tmp_path):
    x = distributions.apr(0.05, 1).rvs(300, random_state=1)
    fit = survmix.MOAPR(x).fit(fixed={"theta": 1})
    assert_allclose(fit.llf, survmix.AFT(x, family="apr").fit().llf, atol=1e-6)
    assert fit.params["alpha"] < 1

    free = survmix.HMW(glass()).fit()
    alpha, beta, rate, theta = free.params
    for fixed in ({"theta": 1 - theta}, {"lambda_": alpha * rate}, {"alpha": 1 / alpha}):
        fit = free.model.fit(fixed=fixed)
        assert_allclose(fit.params, [1 / alpha, beta, alpha * rate, 1 - theta], rtol=1e-3)
        assert_allclose([fit.llf, fit.model.loglike(fit.params)], free.llf, atol=1e-6)
        fit.save(tmp_path / "fit.json")
        assert_allclose(survmix.load(tmp_path / "fit.json").predict(), free.predict(), rtol=1e-4)


def test_the_names_of_r():
    kidney = datasets.load_kidney()
    assert survmix.fit(KIDNEY, kidney, dist="lnorm").family == "lognormal"
    assert survmix.fit(KIDNEY, kidney, "weibullPH").params.equals(
        survmix.fit(KIDNEY, kidney, effects="hazard").params
    )


def test_ones_own_baseline_may_share_a_name_with_a_family():
    own = Baseline(
        "burr", lambda z: 2 * np.logaddexp(0, z), lambda z: np.log(2) - np.logaddexp(0, -z)
    )
    mine, held = survmix.AFT(glass(), family=own), survmix.AFT(glass(), family="burr")
    assert_allclose(mine.fit().llf, held.fit(fixed={"k": 2}).llf, atol=1e-8)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (KIDNEY, {"family": "spline", "effects": "time"}, "own scale"),
        (KIDNEY, {"knots": 2}, "family='spline'"),
        (KIDNEY, {"cure_type": "nonmixture"}, "cure=True"),
        (KIDNEY, {"cure": 0.3}, "fixed="),
        (KIDNEY, {"effects": "risk"}, "kind of effects"),
        (KIDNEY, {"family": "gamma", "dist": "gamma"}, "one of them"),
        (KIDNEY + " - 1", {"effects": "odds"}, "must keep it"),
        (KIDNEY + " + frailty(id)", {"background": "age / 1e5"}, "cannot be combined"),
        (KIDNEY + " + frailty(id)", {"ancillary": {"frailty_variance": "~ sex"}}, "one variance"),
        (KIDNEY, {"family": "spline", "knots": [1, 50]}, "between the first and last"),
        (KIDNEY, {"family": "spline", "knots": 1.5}, "number of inner knots"),
    ],
)
def test_what_cannot_be_combined_is_refused(formula, options, message):
    with pytest.raises(survmix.ParameterError, match=message):
        survmix.fit(formula, datasets.load_kidney(), **options)
