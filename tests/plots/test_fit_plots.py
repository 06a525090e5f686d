"""The plots of a fit, against closed forms and changes that should mean nothing."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import DATA, KIDNEY

import survmix
from survmix import DataError, SurvmixWarning, datasets

kidney = datasets.load_kidney()
turbine = pd.read_csv(DATA / "turbine_long.csv")
INSPECTED = "Surv(lower, upper, type='interval2') ~ 1"
PIECES = "Surv(start, stop, event) ~ x"


def lines(plot, *args, **options):
    """Return the labelled lines of a plot."""
    ax = plot(*args, ax=plt.Figure(layout="constrained").add_subplot(), **options)
    return {x.get_label(): x.get_xydata().T for x in ax.lines if x.get_label()[0] != "_"}


def everything(fit):
    """Return the data of each plot, and whether its x and y are times."""
    found = [(lines(fit.plot_survival), (1, 0)), (lines(fit.plot_probability), (1, 0))]
    found.append((lines(fit.plot_hazard), (1, -1)))
    kinds = ("cox_snell", "quantile", "qq", "deviance")
    found += [(lines(fit.plot_residuals, kind), (0, 0)) for kind in kinds]
    if names := fit.record.recipe.variables:
        found.append((lines(fit.plot_residuals, "martingale", names[0]), (0, 0)))
        found.append((lines(fit.plot_partial_effects, names[0]), (1, 0)))
    return found


def assert_same_plots(one, other, unit=1.0):
    for (first, powers), (second, _) in zip(everything(one), everything(other), strict=True):
        assert list(first) == list(second)
        for label, data in first.items():
            scaled = second[label] / unit ** np.array(powers, dtype=float)[:, None]
            assert_allclose(scaled, data, rtol=1e-4, atol=1e-6, err_msg=label)


def test_counts_and_a_harmless_truncation_change_no_plot_of_inspections():
    counted = survmix.fit(INSPECTED, turbine, weights="count")
    repeated = turbine.loc[turbine.index.repeat(turbine["count"])].reset_index(drop=True)
    assert_same_plots(counted, survmix.fit(INSPECTED, repeated.assign(top=1e9), rtrunc="top"))


def test_a_unit_and_a_harmless_entry_change_no_plot():
    changed = kidney.assign(time=kidney["time"] * 24, entry=1e-12)
    assert_same_plots(survmix.fit(KIDNEY, kidney), survmix.fit(KIDNEY, changed, entry="entry"), 24)


def switching(n, seed):
    """Units whose hazard is 0.02 until a random time, and 0.3 after it."""
    rng = np.random.default_rng(seed)
    switch, early, late = rng.uniform(0, 10, n), rng.exponential(50, n), rng.exponential(1 / 0.3, n)
    before = dict(start=0.0, stop=np.minimum(early, switch), event=early < switch, x=0)
    after = dict(start=switch, stop=np.minimum(switch + late, 15), event=switch + late < 15, x=1)
    rows = [pd.DataFrame(before), pd.DataFrame(after)[early >= switch]]
    return pd.concat(rows).rename_axis("unit").reset_index()


@settings(max_examples=3, phases=[Phase.generate])
@given(st.integers(0, 99), st.floats(0.1, 0.9))
def test_splitting_rows_changes_no_plot(seed, share):
    whole = switching(100, seed)
    cut = whole["start"] + share * (whole["stop"] - whole["start"])
    split = pd.concat([whole.assign(stop=cut, event=False), whole.assign(start=cut)])
    split = split.reset_index(drop=True)
    assert_same_plots(*(survmix.fit(PIECES, data, id="unit") for data in (whole, split)))


def test_a_correct_model_of_changing_covariates_lies_on_the_kaplan_meier_curve():
    data = switching(4000, 0)
    found = lines(survmix.fit(PIECES, data, "exponential", id="unit").plot_survival)
    # Up to time 10, the mean over a uniform switch s of exp(-0.02 s - 0.3 (t - s)).
    t = np.array([2.0, 5, 8])
    truth = np.exp(-0.02 * t) * (1 - t / 10 - np.expm1(-0.28 * t) / 2.8)
    assert_allclose(np.interp(t, *found["exponential"]), truth, atol=0.015)
    assert_allclose(np.interp(t, *found["Kaplan-Meier"]), truth, atol=0.015)
    with pytest.warns(SurvmixWarning, match="id="):
        lines(survmix.fit(PIECES + " + cluster(unit)", data[data["unit"] < 50]).plot_survival)


def test_curves_are_conditional_as_the_data_are():
    data = kidney.query("status == 1 and 20 < time < 300").assign(entry=20, top=300)
    fit = survmix.fit("time ~ 1", data, entry="entry", rtrunc="top", fixed={"sigma": 1.2})
    law = stats.weibull_min(1 / 1.2, scale=np.exp(fit.params["Intercept"]))
    x, y = lines(fit.plot_survival)["weibull"]
    assert_allclose(y, (law.sf(x) - law.sf(300)) / (law.sf(20) - law.sf(300)))
    x, y = lines(fit.plot_hazard)["weibull"]
    assert_allclose(y, law.pdf(x) / (law.sf(x) - law.sf(300)))
    found = lines(fit.plot_probability)
    assert_allclose(found["weibull"][1], law.cdf(found["weibull"][0]))
    assert law.cdf(20) < found["Observed"][1].min() < found["Observed"][1].max() < law.cdf(300)


def test_the_average_of_many_rows_and_its_hazard():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=3000)})
    fit = survmix.fit("t ~ x", data.assign(t=np.exp(data["x"] / 2) * rng.weibull(2, 3000)))
    x, y = lines(fit.plot_survival)["weibull"][:, 1:60:10]
    assert_allclose(y, fit.predict(data, "survival", x).mean(axis=1), atol=2e-4)
    x, y = lines(fit.plot_hazard)["weibull"][:, 1:40:10]
    density, survival = (fit.predict(data, k, x).mean(axis=1) for k in ("density", "survival"))
    assert_allclose(y, density / survival, rtol=5e-3)


def test_numbers_at_risk_and_censoring_marks():
    ax = survmix.fit(KIDNEY, kidney).plot_survival(by="sex", log_time=True)
    ax.figure.canvas.draw()
    counts = [int(text.get_text()) for text in ax.texts if text.get_text().isdigit()]
    groups = [group for _, group in kidney.groupby("sex")]
    assert counts == [(x["time"] >= tick).sum() for x in groups for tick in ax.get_xticks()]
    marks = [line.get_xdata() for line in ax.lines if line.get_marker() == "|"]
    assert_allclose(marks[1], np.unique(groups[1].query("status == 0")["time"]))
    assert (ax.get_xlabel(), ax.get_xscale()) == ("time", "log")


@pytest.mark.parametrize(
    ("family", "title", "is_straight"),
    [
        *(("exponential", "Weibull", True), ("lognormal", "log-normal", True)),
        *(("loglogistic", "log-logistic", True), ("frechet", "Fréchet", True)),
        *(("gengamma", "Weibull", False), ("hmw", "Weibull", False), ("spline", "Weibull", False)),
    ],
)
def test_a_family_is_straight_on_its_own_paper(family, title, is_straight):
    ax = survmix.fit("strength ~ 1", datasets.load_glass(), family).plot_probability()
    x, y = ax.transScale.transform(ax.lines[0].get_xydata()[40:110]).T
    assert np.allclose(np.diff(y) / np.diff(x), (y[1] - y[0]) / (x[1] - x[0])) == is_straight
    assert ax.get_ylabel() == f"Percent failed ({title} scale)"
    assert {"1", "10", "50"} <= {label.get_text() for label in ax.get_yticklabels()}


def test_everyone_has_failed_past_the_end_of_a_law_with_delayed_entry():
    rng = np.random.default_rng(0)
    time = 5 * np.sqrt(rng.uniform(size=30))
    data = pd.DataFrame({"time": time, "entry": time * rng.uniform(0, 0.9, 30), "event": 1})
    with pytest.warns(SurvmixWarning):
        fit = survmix.fit("Surv(entry, time, event) ~ 1", data, "gengamma")
    times, shares = max(lines(fit.plot_probability).values(), key=np.size)
    assert (np.diff(shares) >= 0).all()
    assert_allclose(shares[times > 5.5], 1, atol=1e-5)


def test_plotting_positions():
    # Kaplan-Meier falls from 1 to 3/4 at time 1, and on to 3/8 at time 3.
    fit = survmix.fit("Surv(t, e) ~ 1", {"t": [1, 2, 3, 4], "e": [1, 0, 1, 0]})
    assert_allclose(lines(fit.plot_probability)["Observed"], [[1, 3], [1 / 8, 7 / 16]])
    # With one inspection for each unit, the shares are the isotonic regression of those failed.
    x, y = lines(survmix.fit(INSPECTED, turbine, weights="count").plot_probability)["Observed"]
    assert_allclose(y[np.isin(x, [26, 30, 34, 46])], [18 / 81, 18 / 81, 6 / 13, 21 / 36], atol=1e-6)


@pytest.mark.parametrize(
    ("term", "scale"), [("arrhenius(temp)", "function"), ("log(temp)", "log"), ("temp", "linear")]
)
def test_life_against_stress(term, scale):
    fit = survmix.fit(f"Surv(time, status) ~ {term}", datasets.load_imotor(), "lognormal")
    ax = fit.plot_life_stress("temp", q=0.1, use=130)
    x, y = ax.lines[0].get_data()
    assert (x[0], ax.get_xscale(), ax.get_ylabel()) == (130, scale, "time")
    assert_allclose(y, fit.predict({"temp": x}, "quantile", q=0.1))
    assert len(lines(fit.plot_probability, "temp")) == 4 + 3  # none failed at the lowest


def test_a_stress_as_a_factor_has_only_its_levels():
    fit = survmix.fit(
        "Surv(time, status) ~ factor(temp)", datasets.load_imotor().query("temp > 150")
    )
    assert list(lines(fit.plot_life_stress, "temp")["50% failed"][0]) == [170, 190, 220]


@pytest.mark.parametrize(
    ("effects", "name"),
    [("hazard", "Hazard ratio"), ("odds", "Odds ratio"), ("probit", "Probit coefficient")],
)
def test_the_forest_plot_names_its_measure(effects, name):
    fit = survmix.fit(KIDNEY, kidney, effects=effects)
    ax, slopes = fit.plot_forest(), fit.params[["age", "sex"]]
    assert ax.get_xlabel() == name
    drawn = ax.containers[0].lines[0].get_xdata().astype(float)
    assert_allclose(drawn, slopes if effects == "probit" else np.exp(slopes))


@pytest.mark.parametrize(
    ("more", "options"),
    [("", {"cure": True}), ("", {"family": "spline"}), (" + frailty(id)", {"effects": "hazard"})],
)
def test_wider_models_are_drawn_as_they_predict(more, options):
    fit = survmix.fit(KIDNEY + more, kidney, **options)
    x, y = everything(fit)[0][0][fit.family]
    assert_allclose(y, fit.predict(kidney, "survival", x).mean(axis=1))


def test_net_survival_stands_alone():
    fit = survmix.fit(
        "Surv(futime, death) ~ 1", datasets.load_mgus2_causes(), background="expected"
    )
    assert list(lines(fit.plot_survival)) == ["weibull"]
    assert [ax.get_ylabel() for ax in fit.plot().flat][::3] == ["Net survival", "Excess hazard"]
    for plot in (fit.plot_probability, lambda: fit.plot_residuals("cox_snell")):
        with pytest.raises(DataError, match="background"):
            plot()
