"""A change that should mean nothing changes no output, seed for seed.

The changes are a harmless truncation, another unit of time, counts in place of repeated rows, and
splitting a unit's follow-up.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import survmix

KINDS = ["complete", "right", "mixed", "inspected", "current status"]
RESPONSE = "Surv(lower, upper, type='interval2') ~ "
SEEDS = st.integers(0, 10**6)
pytestmark = pytest.mark.filterwarnings("ignore:.*replicates had no estimate")


def sample(kind, seed, n=50):
    rng = np.random.default_rng(seed)
    x = rng.integers(2, size=n) * 1.0
    time, end = np.exp(0.4 * x) * rng.weibull(1.8, n), rng.uniform(0.4, 2.5, n)
    lower, upper = np.minimum(time, end), np.where(time < end, time, np.inf)
    if kind == "complete":
        lower = upper = time
    elif kind == "mixed":
        how = np.where(time < end, rng.integers(3, size=n), 0)
        lower = np.choose(how, [lower, 0.0, 0.7 * time])
        upper = np.choose(how, [upper, 1.3 * time, 1.2 * time])
    elif kind == "inspected":
        visits = np.array([0, 0.4, 0.7, 1, 1.5, np.inf])
        lower, upper = (visits[np.searchsorted(visits, time) - i] for i in (1, 0))
    elif kind == "current status":
        end = rng.choice([0.4, 0.8, 1.2, 1.8], n)
        lower, upper = np.where(time > end, end, 0.0), np.where(time > end, np.inf, end)
    return pd.DataFrame({"lower": lower, "upper": upper, "x": x})


def of_the_sample(fit, unit=1.0):
    """Return the outputs that do not list the rows, with times in multiples of `unit`."""
    facts, shift = fit.record.facts, np.log(unit) * (fit.params.index == "Intercept")
    simulated = fit.simulate(2, seed=0).drop(columns=["entry", "rtrunc"], errors="ignore")
    simulated[simulated.columns.intersection(["time", "lower", "upper"])] /= unit
    found = {
        "parameters": fit.params - shift,
        "errors": fit.bse,
        "counts": [fit.nobs, facts.exact, facts.left, facts.interval],
        "concordance": fit.concordance_index_,
        "simulation": simulated,
        "standardised": fit.standardize(times=[0.5 * unit, unit]).summary_frame().iloc[:, -4:],
        "goodness of fit": fit.goodness_of_fit(4),
        "default goodness of fit": fit.goodness_of_fit(0),
    }
    for method in ("parametric", "nonparametric"):
        found[method] = fit.bootstrap(6, method, seed=0).params - shift
    return found


def of_each_unit(fit):
    kinds = ("deviance", "martingale", "cox_snell", "quantile", "dfbeta")
    return {kind: fit.residuals(kind, seed=0) for kind in kinds}


def assert_same(first, second):
    assert first.keys() == second.keys()
    for name, values in first.items():
        assert_allclose(second[name], values, rtol=1e-5, atol=1e-6, err_msg=name)


def outputs(fit, unit=1.0):
    return of_the_sample(fit, unit) | of_each_unit(fit)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=2)
@given(SEEDS, st.sampled_from(["1", "x"]), st.sampled_from([["rtrunc"], ["entry", "rtrunc"]]))
def test_a_harmless_truncation(kind, seed, terms, limits):
    data = sample(kind, seed).assign(entry=1e-12, rtrunc=1e3)
    plain = survmix.fit(RESPONSE + terms, data)
    truncated = survmix.fit(RESPONSE + terms, data, **{name: name for name in limits})
    assert_same(outputs(plain), outputs(truncated))


@settings(max_examples=5)
@given(
    st.sampled_from(KINDS),
    SEEDS,
    st.sampled_from([1e-6, 365.25]),
    st.sampled_from(["weibull", "lognormal"]),
)
def test_another_unit_of_time(kind, seed, unit, family):
    data = sample(kind, seed).eval("entry = 0.2 * lower * x")
    fits = (
        survmix.fit(RESPONSE + "x", frame, family, entry="entry")
        for frame in (data, data * [unit, unit, 1, unit])
    )
    assert_same(*map(outputs, fits, (1.0, unit)))


@settings(max_examples=5)
@given(st.sampled_from(KINDS), SEEDS, st.sampled_from(["1", "x"]))
def test_counts_in_place_of_repeated_rows(kind, seed, terms):
    data = sample(kind, seed).assign(count=np.random.default_rng(seed).integers(4, size=50))
    rows = data.index.repeat(data["count"])
    options = [{"data": data, "weights": "count"}, {"data": data.loc[rows]}]
    counted, repeated = (survmix.fit(RESPONSE + terms, **x) for x in options)
    assert_same(of_the_sample(repeated), of_the_sample(counted))
    each = [
        {k: x for k, x in of_each_unit(f).items() if k != "quantile"} for f in (counted, repeated)
    ]
    assert_same({name: values.loc[rows] for name, values in each[0].items()}, each[1])
    assert_allclose(*(survmix.fit(RESPONSE + terms, **x, robust=True).bse for x in options), 1e-6)
    assert counted.bic == pytest.approx(repeated.bic)


def split(data, seed):
    """Cut some rows in two while they are still known to be alive, and shuffle them all."""
    rng = np.random.default_rng(seed)
    cut = data["entry"] + rng.uniform(0.1, 0.9, len(data)) * (data["lower"] - data["entry"])
    chosen = (data["lower"] > data["entry"]) & (rng.random(len(data)) < 0.7)
    early = data.assign(lower=cut, upper=np.inf)[chosen]
    late = data.assign(entry=cut.where(chosen, data["entry"]))
    return pd.concat([early, late], ignore_index=True).sample(frac=1, random_state=seed)


def of_follow_up(data, terms, **options):
    options = {"entry": "entry", "weights": "count", **options}
    fit = survmix.fit(RESPONSE + terms, data, **options)
    return fit, outputs(fit) | {
        "BIC": fit.bic,
        "delayed entries": fit.record.facts.delayed,
        "robust errors": survmix.fit(RESPONSE + terms, data, robust=True, **options).bse,
    }


def followed(kind, seed):
    data = sample(kind, seed).eval("entry = 0.2 * lower * (index % 2)")
    return data.assign(unit=data.index + 100, count=1 + data.index % 3 // 2, pair=data.index // 2)


@settings(max_examples=6)
@given(st.sampled_from(KINDS), SEEDS)
def test_splitting_a_units_follow_up(kind, seed):
    data = followed(kind, seed)
    whole, expected = of_follow_up(data, "x")
    pieces, found = of_follow_up(split(split(data, seed), seed + 1), "x", id="unit")
    assert_same(expected, found)
    assert pieces.record.fingerprint == whole.record.fingerprint
    assert pieces.resid_deviance.index.equals(pd.Index(data["unit"], name="unit"))


@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("x", {}),
        ("x", {"family": "lognormal", "effects": "hazard", "cure": True}),
        ("x + frailty(pair)", {}),
    ],
)
def test_splitting_follow_up_along_a_path_of_covariates(terms, options):
    data = split(followed("right", 1), 0)
    data["x"] += np.random.default_rng(0).normal(0, 0.5, len(data))
    (whole, expected), (pieces, found) = (
        of_follow_up(frame, terms, id="unit", **options) for frame in (data, split(data, 1))
    )
    assert_same(expected, found)
    assert pieces.record.fingerprint == whole.record.fingerprint and pieces.nobs == 66


def plotted(fit, unit=1.0):
    """Return the distinct points of each line, band and scatter, with times in `unit`."""
    figure, axes = plt.subplots(4)
    fit.plot_survival(ax=axes[0])
    for ax, kind in zip(axes[1:], ("cox_snell", "quantile", "qq"), strict=True):
        fit.plot_residuals(kind, ax=ax)
    plt.close(figure)
    found = {}
    for i, ax in enumerate(axes):
        shapes = [x.get_xydata() for x in ax.lines] + [x.get_offsets() for x in ax.collections]
        for j, points in enumerate(shapes):
            found[f"panel {i}, shape {j}"] = np.asarray(points) / [1 if i else unit, 1]
    return found


@pytest.mark.parametrize("kind", ["right", "inspected"])
def test_no_such_change_moves_a_plot(kind):
    data, formula = followed(kind, 0).assign(entry=0.0), RESPONSE + "x"
    expected = plotted(survmix.fit(formula, data.loc[data.index.repeat(data["count"])]))
    minutes = data.assign(lower=60 * data["lower"], upper=60 * data["upper"])
    for frame, unit, options in [
        (minutes, 60, {}),
        (data.assign(entry=1e-12, limit=1e4), 1, {"entry": "entry", "rtrunc": "limit"}),
        (split(data, 0), 1, {"entry": "entry", "id": "unit"}),
    ]:
        assert_same(
            expected, plotted(survmix.fit(formula, frame, weights="count", **options), unit)
        )


@pytest.mark.parametrize(
    "output",
    [
        lambda fit: fit.bic,
        lambda fit: fit.resid_martingale,
        lambda fit: fit.simulate(),
        lambda fit: fit.goodness_of_fit(0),
        lambda fit: fit.bootstrap(2),
        lambda fit: fit.plot_survival(),
        lambda fit: fit.standardize(times=[1]),
    ],
)
def test_clusters_that_join_end_to_end_ask_for_id(output):
    data, formula = followed("right", 0), RESPONSE + "x + cluster(unit)"
    with pytest.warns(survmix.SurvmixWarning, match="join end to end.*`id=`"):
        output(survmix.fit(formula, split(data, 0), entry="entry"))
    # Any other warning is an error.
    output(survmix.fit(formula, split(data, 0), entry="entry", id="unit"))
    output(survmix.fit(formula.replace("unit", "pair"), data, entry="entry"))
