"""Several causes of failure."""

import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate

import survmix

mgus2 = survmix.datasets.load_mgus2_causes()
FORMULA, PLAIN = "Surv(etime, cause) ~ age + sex", "Surv(t, cause) ~ 1"
NEW = mgus2.head(3)


@cache
def weibull():
    return survmix.fit_competing(FORMULA, mgus2)


@cache
def mixed():
    models = {
        "death": {"family": "spline", "knots": 1, "formula": "~ age"},
        "pcm": {"family": "lognormal", "cure": True, "fixed": {"cure": 0.3}, "formula": "~ sex"},
    }
    return survmix.fit_competing(FORMULA, mgus2, models)


def sample(seed=0, n=120):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    lives = [2 * rng.weibull(3, n), 3 * np.exp(0.5 * x) * rng.weibull(0.7, n), rng.uniform(1, 4, n)]
    cause, t = np.array(["wear", "surge", "running"])[np.argmin(lives, 0)], np.min(lives, 0)
    entry = np.where(rng.random(n) < 0.5, t * rng.random(n) / 2, 0)
    return pd.DataFrame(
        {"t": t, "cause": cause, "x": x, "entry": entry, "w": rng.integers(1, 4, n)}
    )


def test_mgus2_agrees_with_direct_maximisation_and_quadrature():
    # Each cause's likelihood was maximised with SciPy, and its incidence integrated by quad.
    causes = weibull()
    assert_allclose([causes.llf, causes.aic], [-5905.619978, 16 + 2 * 5905.619978], atol=1e-4)
    found = causes.predict(NEW, "incidence", [12, 360], cause="pcm")
    assert_allclose(found, [[0.007324, 0.006896, 0.006679], [0.065668, 0.109340, 0.028904]], 2e-4)


def test_exponential_causes_have_closed_forms():
    data = sample()
    causes = survmix.fit_competing(PLAIN, data, "exponential")
    counts, times = data["cause"].value_counts(), np.array([0, 1e-14, 0.5, 2, np.inf])
    a, b = counts[["wear", "surge"]] / data["t"].sum()
    expected = a / (a + b) * -np.expm1(-(a + b) * times)
    for options in ({}, {"conditional_after": 30}):
        found = causes.predict(kind="incidence", times=times[::-1], cause="wear", **options)[0]
        assert_allclose(found, expected[::-1], rtol=1e-7, atol=1e-14 * bool(options))
    assert_allclose(causes.predict(kind="quantile", q=0.1), -np.log(0.9) / (a + b), rtol=1e-7)
    assert_allclose(causes.predict(kind="hazard", times=1, cause="surge"), b, rtol=1e-7)

    mean, failures = causes.get_prediction(kind="mean"), counts["wear"] + counts["surge"]
    assert_allclose([mean.predicted[0], mean.se[0]], np.array([1, failures**-0.5]) / (a + b), 1e-5)
    assert_allclose(
        causes.get_prediction(kind="mean", without="wear").se, counts["surge"] ** -0.5 / b, 1e-5
    )
    share = causes.get_prediction(kind="incidence", times=np.inf, cause="wear")
    assert_allclose(share.se, np.sqrt(a * b / (a + b) ** 2 / failures), rtol=1e-5)


def test_every_kind_follows_from_the_causes_own_laws():
    causes, row = mixed(), NEW.head(1)
    death, pcm = (fit.distribution(row) for fit in causes.values())

    def alive(t):
        return death.sf(t) * pcm.sf(t)

    def area(function, low, high):
        return integrate.fixed_quad(
            lambda y: function(np.exp(y)) * np.exp(y), *np.log([low, high]), n=400
        )[0]

    def found(kind, *times, **options):
        return np.asarray(causes.predict(row, kind, *times, **options)).item()

    assert_allclose(found("survival", 50), alive(50))
    assert_allclose(found("density", 50), (death.hazard(50) + pcm.hazard(50)) * alive(50))
    assert_allclose(alive(found("median", given=20)) / alive(20), 0.5)
    assert_allclose(found("mean"), area(alive, 1e-9, 1e4), rtol=1e-6)
    assert_allclose(found("restricted_mean", 60), area(alive, 1e-9, 60), rtol=1e-6)
    expected = area(lambda t: pcm.hazard(t) * alive(t), 20, 90) / alive(20)
    assert_allclose(found("incidence", 90, cause="pcm", given=20), expected, rtol=1e-6)
    assert_allclose(found("incidence", 90, cause="pcm", without="death"), pcm.cdf(90))
    assert found("cure") == 0 and found("mean", without=["death"]) == np.inf


def test_causes_that_each_spare_some_can_together_pass_a_quantile():
    causes = survmix.fit_competing(PLAIN, sample(), cure=True, fixed={"cure": 0.6})
    quantiles = causes.predict(kind="quantile", q=[0.1, 0.5, 0.639, 0.641])[0]
    assert_allclose(causes.predict(kind="cdf", times=quantiles)[0], [0.1, 0.5, 0.639, 0.64])
    assert quantiles.iloc[-1] == np.inf
    shares = [causes.predict(kind="incidence", times=np.inf, cause=x).iloc[0, 0] for x in causes]
    assert_allclose(sum(shares), 0.64)


@settings(max_examples=6)
@given(st.integers(0, 999), st.sampled_from(["weibull", "loglogistic", "gompertz"]))
def test_incidences_add_up_in_any_unit_and_with_counts_for_rows(seed, family):
    data, times, formula = sample(seed), np.array([0.01, 1, 50]), "Surv(entry, t, cause) ~ x"
    counted = survmix.fit_competing(formula, data, family, weights="w")
    repeated = data.loc[data.index.repeat(data["w"])].eval("t = t * 1e5\nentry = entry * 1e5")
    other, new = survmix.fit_competing(formula, repeated, family), {"x": [-2, 1]}
    parts = [counted.predict(new, "incidence", times, cause=x) for x in counted]
    assert_allclose(sum(parts), counted.predict(new, "cdf", times), rtol=1e-8)
    assert_allclose(other.predict(new, "incidence", times * 1e5, cause="wear"), parts[1], rtol=1e-4)


def test_each_cause_is_its_own_fit_on_the_rows_that_all_can_use():
    data = sample().assign(z=lambda d: d["x"].where(d.index % 7 > 0) ** 2).set_axis([0] * 120)
    causes = survmix.fit_competing(PLAIN, data, {"surge": {"formula": "~ z"}}, entry="entry")
    alone = survmix.fit("Surv(t, cause == 'wear') ~ 1", data.dropna(), entry="entry")
    assert_allclose(causes["wear"].params, alone.params)
    assert causes.nobs == 102 and causes["wear"].record.facts.dropped == 18
    assert causes.predict({"z": [1, None]}).isna().tolist() == [False, True]
    assert len(causes.predict()) == 102


@pytest.mark.parametrize(
    ("wear", "surge", "alive", "censored"),
    [
        (1, 2, 0, None),
        (1.0, 2.0, np.nan, None),
        ("it's \\ worn", 'a "surge"', None, None),
        ("A", "C", "Suspended", None),
        ("left", "right", " ", None),
        (1, 2, 9, [9]),
        ("x", "y", "withdrawn", "Withdrawn"),
    ],
)
def test_causes_are_read_however_they_are_coded(wear, surge, alive, censored):
    data = sample()
    coded = data.assign(cause=data["cause"].map({"wear": wear, "surge": surge, "running": alive}))
    for frame in (coded, coded.astype({"cause": "category"})):
        causes = survmix.fit_competing(PLAIN, frame, censored=censored)
        assert len(causes) == 2 and causes.nobs == 120
        assert_allclose(causes[wear].llf, survmix.fit("Surv(t, cause == 'wear')", data).llf)


def test_doubtful_codes_are_pointed_out():
    data = sample()
    with pytest.warns(survmix.SurvmixWarning, match="pass censored='S'"):
        survmix.fit_competing(PLAIN, data.replace({"running": "S"}))
    with pytest.warns(survmix.SurvmixWarning, match="differ only in case"):
        survmix.fit_competing(PLAIN, data.replace({"surge": "Wear"}))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("t ~ 1", {}, "names no causes"),
        ("Surv(entry, t, type='interval2') ~ 1", {}, "interval censoring"),
        (PLAIN, {"rtrunc": "t"}, "right truncation"),
        (PLAIN, {"family": {"waer": "gamma"}}, "Did you mean 'wear'"),
        (PLAIN, {"censored": "lost"}, "value in `censored`"),
        (PLAIN, {"censored": ["wear", "surge"]}, "No unit has failed"),
        (PLAIN, {"family": {"wear": {"formula": "x ~ 1"}}}, "only its covariates"),
        (PLAIN, {"family": {"wear": {"weights": "w"}}}, "option of one model"),
        (PLAIN, {"family": "hmw", "subset": "t > 2"}, "Cause '.*Too few events.*rare cause"),
    ],
)
def test_bad_input_is_refused(formula, options, message):
    with pytest.raises(survmix.SurvmixError, match=message):
        survmix.fit_competing(formula, sample(), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "cdf", "times": 1, "cause": "pcm"}, "no cdf of its own"),
        ({"kind": "incidence", "times": 1, "cause": "pcm", "without": "pcm"}, "is removed"),
        ({"without": ["pcm", "death"]}, "every cause"),
        ({"kind": "lp"}, "kind for several causes"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(survmix.ParameterError, match=message):
        weibull().predict(NEW, **options)


def test_a_robust_interval_allows_for_the_tie_between_the_causes():
    # The sum of the exponential rates is the rate of any failure, so their errors must agree.
    data = sample().assign(site=np.arange(120) // 4)
    causes = survmix.fit_competing(PLAIN, data, "exponential", cluster="site")
    alone = survmix.fit("Surv(t, cause != 'running')", data, "exponential", cluster="site")
    assert_allclose(causes.get_prediction().se, alone.get_prediction().se, rtol=1e-5)


def test_split_follow_up_changes_nothing():
    data = sample().assign(unit=range(120), entry=0.0)
    early = data.assign(t=data["t"] / 2, cause="running")
    split = pd.concat([early, data.assign(entry=early["t"])])
    whole = survmix.fit_competing("Surv(t, cause) ~ x", data)
    pieces = survmix.fit_competing("Surv(entry, t, cause) ~ x", split, id="unit")
    assert_allclose([pieces.llf, pieces.bic], [whole.llf, whole.bic])
    for ours, theirs in zip(pieces.plot().lines, whole.plot().lines, strict=True):
        assert_allclose(ours.get_xydata(), theirs.get_xydata(), atol=1e-6)


def test_the_plot_lays_the_incidences_over_aalen_johansen():
    # R 4.2, survival 3.5-3: summary(survfit(Surv(etime, factor(cause)) ~ 1), times = 120)$pstate
    causes = survmix.fit_competing("Surv(etime, cause) ~ 1", mgus2)
    lines = {line.get_label(): line.get_xydata().T for line in causes.plot().lines}
    for cause, observed in (("death", 0.5318177), ("pcm", 0.0637222)):
        times, steps = lines[f"{cause}, Aalen-Johansen"]
        assert_allclose(steps[times <= 120][-1], observed, atol=1e-6)
        times, fitted = lines[cause]
        assert_allclose(fitted, causes.predict(None, "incidence", times, cause=cause)[0], atol=1e-5)
    assert len(weibull().plot(by="sex").lines) == 8


def test_the_summary_names_each_cause():
    text = str(mixed().summary())
    assert "death: age" in text and "pcm: cure" in text and "from 'censored'" in text
    assert f"{mixed().aic:.2f}" in text and max(map(len, text.splitlines())) <= 100


def test_compare_takes_only_fits_of_the_same_causes():
    table = survmix.compare(weibull(), mixed())
    assert_allclose(table[["AIC", "BIC"]].loc["spline + lognormal"], [mixed().aic, mixed().bic])
    assert list(survmix.compare(weibull()).index) == ["weibull"]
    for other in (weibull()["pcm"], survmix.fit_competing(FORMULA, mgus2, censored="pcm")):
        with pytest.raises(survmix.DataError, match="same causes"):
            survmix.compare(weibull(), other)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("causes") / "causes.json"
    data = sample().replace({"cause": {"wear": "1", "surge": "2", "running": "0"}})
    causes = survmix.fit_competing(
        "Surv(t, cause) ~ x", data.astype({"cause": int}), {2: "gamma"}, robust=True
    )
    causes.save(path)
    return causes, path


def test_a_saved_or_pickled_fit_predicts_prints_and_compares_alike(saved):
    causes, path = saved
    for copy in (survmix.load(path), pickle.loads(pickle.dumps(causes))):
        frames = [
            x.get_prediction({"x": [0, 1]}, "incidence", [1], cause=2).summary_frame()
            for x in (copy, causes)
        ]
        assert_allclose(*frames)
        assert str(copy.summary()) == str(causes.summary()) and list(copy) == [1, 2]
        assert survmix.compare(copy, causes)["delta_AIC"].max() == 0


@pytest.mark.parametrize(
    "edit",
    [
        lambda d: d.pop("labels"),
        lambda d: d.update(labels=[1, 1]),
        lambda d: d.update(labels=[1, None]),
        lambda d: d.update(version=9),
        lambda d: d.update(root={"array": np.eye(6).tolist()}),
        lambda d: d.update(root={"array": [[1.0]]}),
        lambda d: d.update(models=[3, 4]),
        lambda d: d["models"].pop(),
        lambda d: d["models"].reverse(),
        lambda d: d["models"][1].pop("working"),
    ],
)
def test_a_damaged_file_is_refused(saved, edit, tmp_path):
    document = json.loads(saved[1].read_text())
    edit(document)
    (path := tmp_path / "damaged.json").write_text(json.dumps(document))
    with pytest.raises(survmix.DataError, match=r"damaged\.json"):
        survmix.load(path)
