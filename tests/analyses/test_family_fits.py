"""Fitting many models: the lists, the weights, the averages and what lies beyond the data."""

import pickle
from functools import cache

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import KIDNEY

import survmix
from survmix.analyses import same_rows
from survmix.analyses.averaging import mixture_quantile
from survmix.analyses.candidates import STANDARD, list_candidates
from survmix.analyses.selection import fit_dataset
from survmix.formula.dataset import read_formula

kidney, lung = survmix.datasets.load_kidney(), survmix.datasets.load_lung()
PLAIN, NEW = "Surv(time, status) ~ 1", kidney.iloc[[0, 2]]


@cache
def usual():
    return survmix.fit_families(KIDNEY, kidney)


@cache
def three():
    return survmix.fit_families(KIDNEY, kidney, ["weibull", "lognormal", "loglogistic"])


def test_the_fits_are_kept_with_their_ranking():
    fits = usual()
    assert list(fits) == list(fits.table.index) and len(fits) == 11
    assert {"gamma", "gengamma", "gompertz", "spline"} < set(fits)
    assert fits.best is fits["lognormal"] and fits["gengamma"].aic == fits.table["AIC"]["gengamma"]
    assert_allclose(fits["weibull"].params, survmix.fit(KIDNEY, kidney).params)
    pd.testing.assert_frame_equal(survmix.compare(fits), fits.table)
    assert str(pickle.loads(pickle.dumps(fits))) == str(fits)
    with pytest.raises(KeyError, match="Did you mean 'gengamma'"):
        fits["gengama"]


def test_the_named_lists():
    def labels(formula, families, **shared):
        return {x.label for x in list_candidates(families, read_formula(formula, kidney), shared)}

    assert labels(KIDNEY, ["standard", "hmw"]) == {*STANDARD, "hmw"}
    bare, full = labels("time ~ 1", "all"), labels(KIDNEY, "all")
    assert len(bare) == len(survmix.families.family.FAMILIES) + 8
    assert {"spline (1 knot, odds)", "spline (3 knots, probit)", "burr"} < bare
    assert {"hmw (odds)", "gompertz (time)", "gamma (hazard)", "gengamma (cure)"} < full - bare
    assert "hmw (odds)" not in labels(KIDNEY, "all", effects="hazard")


def test_one_model_under_several_names_is_listed_once():
    models = [
        "weibull",
        "weibullPH",
        {"family": "spline", "knots": 0},
        {"family": "gengamma", "fixed": {"Q": 1}},
        {"effects": "odds"},
        {"effects": "hazard", "ancillary": {"sigma": "~ sex"}},
        {"ancillary": {"sigma": "~ sex"}, "label": "by sex"},
    ]
    fits = survmix.fit_families(KIDNEY, kidney, models)
    assert set(fits) == {"weibull", "weibull (odds)", "weibull (hazard, sigma ~ sex)", "by sex"}
    assert "weibull (hazard) is the same model as weibull" in str(fits)
    assert list(
        survmix.fit_families(PLAIN, kidney, ["gamma", {"dist": "gamma", "effects": "odds"}])
    ) == ["gamma"]


def test_a_fit_that_has_become_another_does_not_count_twice():
    table = usual().table
    assert table.loc["hmw", "weight"] == 0 and "as loglogistic" in table.loc["hmw", "note"]
    # MOAPR has become MOR, which is not in the table.
    odds = np.exp(-table["AIC"].drop("hmw") / 2)
    assert_allclose(table["weight"].drop("hmw"), odds / odds.sum())
    both = survmix.compare(usual()["hmw"], survmix.fit(KIDNEY, kidney, "hmw", effects="odds"))
    assert sorted(both["weight"]) == [0, 1]


def test_a_fit_that_did_not_converge_is_marked_quietly_and_is_never_best():
    data = kidney.assign(flag=kidney["status"] == 0)
    fits = survmix.fit_families(PLAIN, data, [{"formula": "~ flag"}, "exponential"])
    last = fits.table.iloc[-1]
    assert fits.best.family == "exponential" and last["delta_AIC"] < 0 and last["weight"] == 0
    assert last["note"].startswith("not converged: The coefficient of flag")
    none = survmix.fit_families("Surv(time, status) ~ flag", data, "weibull")
    with pytest.raises(survmix.NoEstimateError, match="No model converged"):
        none.predict()
    assert list(none.extrapolate().index) == ["weibull"]


def test_the_data_are_read_once_and_every_model_has_the_same_rows(monkeypatch):
    calls = []
    monkeypatch.setattr(
        same_rows, "read_formula", lambda *a, **k: calls.append(a) or read_formula(*a, **k)
    )
    survmix.fit_families(PLAIN, lung, ["weibull", "gamma", {"cure": True}])
    assert len(calls) == 1
    fits = survmix.fit_families(PLAIN, lung, ["gamma", {"ancillary": {"sigma": "~ wt.loss"}}])
    assert [fit.nobs for fit in fits.values()] == [214, 214]


def test_a_fit_already_made_joins_the_table_and_is_not_redone():
    made = survmix.fit(KIDNEY, kidney, effects="hazard")
    fits = fit_dataset(made.record.training, ["weibull", "gamma"], [made])
    assert list(fits) == ["weibull (hazard)", "gamma"] and fits.best is made


@pytest.mark.parametrize(
    ("families", "options", "message"),
    [
        (["weibul"], {}, "Did you mean 'weibull'"),
        ([], {}, "is empty"),
        ([{"subset": "sex == 1"}], {}, "option of one model"),
        (None, {"family": "gamma"}, "families once"),
        (["gamma", {"formula": "age ~ 1"}], {}, "different data"),
        (["spline"], {"effects": "time"}, "No family could be fitted"),
    ],
)
def test_bad_lists_are_refused(families, options, message):
    with pytest.raises(survmix.SurvmixError, match=message):
        survmix.fit_families(PLAIN, kidney, families, **options)


def test_compare_does_not_mix_fits_with_and_without_a_background(tmp_path):
    mgus2, formula = survmix.datasets.load_mgus2_causes(), "Surv(futime, death) ~ 1"
    plain, net = survmix.fit(formula, mgus2), survmix.fit(formula, mgus2, background="expected")
    net.save(tmp_path / "net.json")
    for other in (net, survmix.load(tmp_path / "net.json")):
        with pytest.raises(survmix.DataError, match="background"):
            survmix.compare(plain, other)
    fits = survmix.fit_families(formula, mgus2, ["weibull", "gamma"], background="expected")
    assert fits["weibull"].llf == net.llf and fits.plot_survival().get_ylabel() == "Net survival"


def test_workers_change_nothing():
    with joblib.parallel_config(backend="threading"):
        fits = survmix.fit_families(KIDNEY, kidney, list(three()), n_jobs=2)
    pd.testing.assert_frame_equal(fits.table, three().table)


@pytest.mark.parametrize("kind", ["survival", "restricted_mean"])
def test_averages_include_the_disagreement(kind):
    fits, times = three(), [100, 1500]
    each = [fit.get_prediction(NEW, kind, times) for fit in fits.values()]
    weights = fits.table["weight"].to_numpy()
    values, errors = np.array([x.predicted for x in each]), np.array([x.se for x in each])
    mean, average = np.tensordot(weights, values, 1), fits.get_prediction(NEW, kind, times)
    assert_allclose(fits.predict(NEW, kind, times), mean)
    assert_allclose(average.se**2, np.tensordot(weights, errors**2 + (values - mean) ** 2, 1))

    def link(x):
        return -np.log(-np.log(x)) if kind == "survival" else np.log(x)

    tables = [x.summary_frame() for x in each]
    for side, end, area in (("two-sided", "ci_upper", 0.975), ("lower", "ci_lower", 0.05)):
        limit = link(average.conf_int(side=side)[end])
        scores = [
            (limit - link(x["predicted"])) / (link(x["ci_upper"]) - link(x["predicted"]))
            for x in tables
        ]
        assert_allclose(weights @ stats.norm.cdf(np.array(scores) * 1.959964), area, rtol=1e-5)


@settings(max_examples=20)
@given(st.integers(0, 999), st.floats(0.001, 0.999))
def test_a_mixtures_quantile_has_its_share_below_it(seed, share):
    rng = np.random.default_rng(seed)
    weights, centres, errors = rng.dirichlet(np.ones(4)), 9 * rng.normal(size=4), rng.random(4)
    found = mixture_quantile(share, weights, centres, errors)
    assert_allclose(weights @ stats.norm.cdf(found, centres, errors), share, atol=1e-8)


def test_an_infinite_average_names_its_cause():
    fits = survmix.fit_families(PLAIN, kidney, ["lognormal", "frechet"])
    with pytest.warns(survmix.SurvmixWarning, match="infinite where that of 'frechet'"):
        assert fits.predict(kind="mean").item() == np.inf
    with pytest.raises(survmix.ParameterError, match="cannot be averaged"):
        fits.predict(kind="lp")


def test_the_table_at_a_horizon_is_of_each_groups_mean_curve():
    fits, women = three(), kidney[kidney["sex"] == 2]
    table = fits.extrapolate(2000, by="sex").loc["sex = 2"]
    for name, fit in fits.items():
        line = table.loc[name]
        curve = fit.predict(women, "survival", [line["median"], 2000]).mean(axis=1)
        assert_allclose(curve, [0.5, line["survival"]], rtol=1e-6)
        assert_allclose(
            line["restricted_mean"], fit.predict(women, "rmst", 2000).mean(axis=1), 1e-6
        )
    expected = fits.predict(women, "rmst", 2000).mean(axis=1)
    assert_allclose(table.loc["average", "restricted_mean"], expected, rtol=1e-6)


def test_the_table_is_the_same_for_counts_and_for_repeated_rows():
    data, models = (
        kidney.assign(n=np.arange(76) % 3),
        ["weibull", {"cure": True, "fixed": {"cure": 0.6}}],
    )
    counted = survmix.fit_families(KIDNEY, data, models, weights="n").extrapolate(900, given=10)
    repeated = survmix.fit_families(KIDNEY, data.loc[data.index.repeat(data["n"])], models)
    assert_allclose(counted, repeated.extrapolate(900, given=10), rtol=1e-5)
    assert counted["median"].iloc[1] == np.inf


def test_the_plots_run_out_to_the_horizon():
    fits = usual()
    panels = fits.plot_survival(by="sex", until=2000)
    lines = {line.get_label(): line.get_xydata().T for line in panels[0].lines}
    assert set(lines) == {*fits, "Kaplan-Meier"} - {"hmw"} and panels[1].get_xlim() == (0, 2000)
    times, drawn = lines["gamma"]
    men = kidney[kidney["sex"] == 1]
    assert_allclose(drawn, fits["gamma"].predict(men, "survival", times).mean(axis=1), atol=1e-9)
    labels = [line.get_label() for line in fits.plot_hazard(until=900, models=2).lines]
    assert labels == ["Kernel estimate", "lognormal", "loglogistic"]
    with pytest.raises(survmix.ParameterError, match="until is -1"):
        fits.plot_survival(until=-1)


@pytest.mark.parametrize("rows", [slice(None, None, -1), slice(10, None)], ids=["turned", "cut"])
def test_groups_do_not_depend_on_the_labels_of_the_rows(rows):
    data = survmix.datasets.load_kidney()[rows]
    tables, curves = [], []
    for frame in (data, data.reset_index(drop=True)):
        fits = survmix.fit_families("Surv(time, status) ~ sex", frame, ["weibull"])
        tables.append(fits.extrapolate(700, by="sex"))
        curves.append(fits.plot_survival(by="sex")[0].lines[0].get_xydata())
    assert_allclose(*tables)
    assert_allclose(*curves)


def test_an_averaged_difference_is_the_difference_of_the_averages():
    fits = survmix.fit_families(KIDNEY, survmix.datasets.load_kidney(), ["weibull", "lognormal"])
    woman, man = {"age": 45, "sex": 2}, {"age": 45, "sex": 1}
    gain = fits.contrast(woman, man, "restricted_mean", 300, contrast="difference").summary_frame()
    first, second = (np.ravel(fits.predict(row, "restricted_mean", 300)) for row in (woman, man))
    assert_allclose(gain["predicted"], first - second)
    own = pd.concat(
        fits[name]
        .contrast(woman, man, "restricted_mean", 300, contrast="difference")
        .summary_frame()
        for name in fits.weights.index
    )
    spread = own["se"] ** 2 + (own["predicted"] - gain["predicted"].item()) ** 2
    assert_allclose(gain["se"] ** 2, fits.weights.to_numpy() @ spread)
