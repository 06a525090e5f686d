"""Splines: their knots, their special cases, and a survival that never rises."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize
from support import INTERVALS, KIDNEY, mixed

import survmix
from survmix import datasets


def knots_of(fit):
    return np.array(fit.record.spec.family.options.knots)


def two_clusters(seed, n=60):
    """Failures early and late with none between, where a free spline turns back."""
    rng = np.random.default_rng(seed)
    time = np.exp(rng.normal(4 * rng.integers(2, size=n), 0.25))
    return pd.DataFrame({"t": time, "d": rng.random(n) < 0.85, "x": rng.normal(size=n)})


def columns(y, knots):
    """Royston and Parmar's columns and their derivatives, as they print them."""
    first, *inner, last = knots

    def curve(knot, power):
        share = (last - knot) / (last - first)
        past = [np.maximum(y - k, 0) ** power for k in (knot, first, last)]
        return past[0] - share * past[1] - (1 - share) * past[2]

    return (
        np.column_stack([y**0, y, *(curve(k, 3) for k in inner)]),
        np.column_stack([0 * y, y**0, *(3 * curve(k, 2) for k in inner)]),
    )


@pytest.mark.parametrize(
    ("effects", "family"), [("hazard", "weibull"), ("odds", "loglogistic"), ("probit", "lognormal")]
)
def test_without_inner_knots_it_is_a_plain_family(effects, family):
    data, options = mixed(), dict(entry="entry", rtrunc="limit", weights="w")
    spline = survmix.fit(INTERVALS, data, "spline", knots=0, effects=effects, **options)
    plain = survmix.fit(INTERVALS, data, family, **options)
    assert_allclose(spline.llf, plain.llf, atol=1e-8)
    assert_allclose(spline.params["gamma1"], 1 / plain.params["sigma"], rtol=1e-6)
    for kind in ("median", "mean"):
        found, known = (
            x.get_prediction(data.head(), kind).summary_frame() for x in (spline, plain)
        )
        assert_allclose(found, known, rtol=1e-5)


def test_where_the_knots_lie():
    kidney = datasets.load_kidney()
    y = np.log(kidney["time"][kidney["status"] == 1])
    assert_allclose(
        knots_of(survmix.fit(KIDNEY, kidney, "spline")), np.quantile(y, [0, 1 / 3, 2 / 3, 1])
    )
    given = survmix.fit(KIDNEY, kidney, "spline", knots=[100, 20])
    assert_allclose(np.exp(knots_of(given)), [2, 20, 100, 562])
    tied = survmix.AFT([1] * 30 + [2, 3, 4, 5, 6, 7], family="spline").fit()
    assert_allclose(np.exp(knots_of(tied)), [1, 3, 5, 7])
    with pytest.raises(survmix.NoEstimateError, match="4 distinct failure times"):
        survmix.AFT([1, 2, 3] * 5, family="spline")


def test_the_best_spline_that_does_not_rise():
    data = two_clusters(0)
    fit = survmix.fit("Surv(t, d) ~ 1", data, "spline", knots=3)
    assert fit.converged and "would let survival rise" in " ".join(fit.summary().notes)
    y, knots = np.log(data["t"].to_numpy()), knots_of(fit)
    (level, slope), grid = columns(y, knots), columns(np.linspace(*knots[[0, -1]], 3000), knots)[1]

    @np.errstate(over="ignore")
    def minus_llf(gamma):
        log_hazard = level @ gamma + np.log(np.maximum(slope @ gamma, 1e-12)) - y
        return np.exp(level @ gamma).sum() - log_hazard[data["d"]].sum()

    known = optimize.minimize(
        minus_llf,
        [-2, 0.5, 0, 0, 0],
        method="SLSQP",
        constraints=optimize.LinearConstraint(grid, 0, np.inf),
        options={"ftol": 1e-12, "maxiter": 1000},
    )
    assert_allclose([fit.llf, -minus_llf(fit.params.to_numpy())], -known.fun, atol=1e-3)


@settings(max_examples=12)
@given(
    st.integers(0, 10**6),
    st.integers(1, 5),
    st.sampled_from(["hazard", "odds", "probit"]),
    st.sampled_from([None, {"gamma1": "~ x"}]),
)
def test_survival_never_rises_in_any_unit(seed, knots, effects, ancillary):
    data = two_clusters(seed).assign(w=np.arange(60) % 3 + 1)
    options = dict(family="spline", knots=knots, effects=effects, ancillary=ancillary)
    fit = survmix.fit("Surv(t, d) ~ x", data, weights="w", **options)
    curves = fit.predict(data, "cumulative_hazard", np.geomspace(1e-3, 1e5, 400)).to_numpy()
    assert (np.diff(curves, axis=0) >= -1e-12 * curves[1:]).all()
    quantiles = fit.predict(data.head(1), "quantile", q=[0.01, 0.3, 0.8]).to_numpy().ravel()
    assert_allclose(fit.predict(data.head(1), "cdf", quantiles).T, [[0.01, 0.3, 0.8]], rtol=1e-7)
    other = data.loc[data.index.repeat(data["w"])].assign(t=lambda frame: frame["t"] * 1e4)
    moved = survmix.fit("Surv(t, d) ~ x", other, **options)
    assert_allclose(moved.llf + other["d"].sum() * np.log(1e4), fit.llf, atol=1e-4)


def test_a_changing_effect_without_a_main_one_is_said_to_depend_on_the_unit():
    kidney, changing = datasets.load_kidney(), {"ancillary": {"gamma1": "~ sex"}}
    with pytest.warns(survmix.SurvmixWarning, match="unit of time"):
        survmix.fit("Surv(time, status) ~ age", kidney, "spline", **changing)
    # Another coding of the covariate will do as its main effect, and warnings are errors here.
    recoded = survmix.fit("Surv(time, status) ~ C(sex)", kidney, "spline", **changing)
    idle = "Surv(time, status) ~ sex + nil"
    held = survmix.fit(idle, kidney.assign(nil=0.0), "spline", fixed={"nil": 0}, **changing)
    assert_allclose(held.llf, recoded.llf)


def test_an_effect_that_changes_with_time():
    kidney = datasets.load_kidney()
    fit = survmix.fit(KIDNEY, kidney, "spline", ancillary={"gamma1": "~ sex"})
    curves = np.log(fit.predict({"age": 40, "sex": [1, 2]}, "cumulative_hazard", [10, 100]))
    expected = fit.params["sex"] + fit.params["gamma1:sex"] * np.log([10, 100])
    assert_allclose(curves[1] - curves[0], expected, rtol=1e-8)
