"""Fits in the hands of statsmodels, and beside those of lifelines."""

import lifelines
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.imputation import mice
from support import INTERVALS, KIDNEY, mixed

import survmix

kidney = survmix.datasets.load_kidney()
fit = survmix.fit(KIDNEY, kidney)


def their_fits(data, censoring):
    """Return lifelines' Weibull fits with delayed entry, without and with a covariate."""
    names = ["time", "seen"] if censoring == "left" else ["lower", "upper"]
    method, columns = f"fit_{censoring}_censoring", [data[x] for x in names]
    return [
        getattr(lifelines.WeibullFitter(), method)(*columns, entry=data["entry"]),
        getattr(lifelines.WeibullAFTFitter(), method)(data, *names, entry_col="entry", formula="x"),
    ]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("censoring", ["left", "interval"])
def test_compare_refuses_rows_that_begin_before_their_entry(censoring):
    data = mixed(60).eval("seen = w > 1").eval("entry = 0.01 * time * (index % 2)")
    for theirs in their_fits(data, censoring):
        with pytest.raises(survmix.ParameterError, match="another likelihood"):
            survmix.compare(theirs)


@pytest.mark.filterwarnings("ignore")
def test_compare_takes_intervals_that_begin_after_their_entry():
    data = mixed(60)
    formulas = INTERVALS[:-1] + "1", INTERVALS
    for formula, theirs in zip(formulas, their_fits(data, "interval"), strict=True):
        table = survmix.compare(survmix.fit(formula, data, entry="entry"), theirs)
        assert table["delta_AIC"].max() < 1e-3


@pytest.mark.parametrize("kind", [survmix.AFT, survmix.LHMW])
def test_mice_pools_by_rubins_rules(kind):
    data = kidney[["time", "status", "age", "sex"]].astype(float)
    data.loc[::7, "age"] = np.nan
    imputations = mice.MICE(KIDNEY, kind, mice.MICEData(data), n_skip=0)
    pooled = imputations.fit(1, 3)
    slopes = np.array([(x.params["age"], x.bse["age"]) for x in imputations.results_list])
    variance = np.mean(slopes[:, 1] ** 2) + (1 + 1 / 3) * np.var(slopes[:, 0], ddof=1)
    assert_allclose([pooled.params[1], pooled.bse[1] ** 2], [slopes[:, 0].mean(), variance])
    assert "sigma" in str(pooled.summary())


def test_exog_is_another_name_for_the_new_rows():
    rows = kidney[:3]
    assert fit.predict(exog=rows).equals(fit.predict(rows))
    assert fit.get_prediction(exog=rows).se.equals(fit.get_prediction(rows).se)
    with pytest.raises(survmix.ParameterError, match="not both"):
        fit.predict(rows, exog=rows)


def test_a_summary_takes_the_callers_labels():
    summary = fit.summary(yname="<days>", xname=["one", "years", "sex", "spread"], title="Kidneys")
    assert str(summary).splitlines()[:3] == ["Kidneys", KIDNEY, "Response: <days>"]
    assert [x.index[0] for x in summary.tables] == ["one", "years", "spread"]
    assert "&lt;days&gt;" in summary.as_html()
    with pytest.raises(survmix.ParameterError, match="a label for each"):
        fit.summary(xname=["one"])


def test_k_constant(tmp_path):
    survmix.fit(KIDNEY + " - 1", kidney).save(tmp_path / "m")
    assert (fit.k_constant, survmix.load(tmp_path / "m").k_constant) == (1, 0)


@pytest.mark.parametrize(
    ("term", "first"),
    [
        ("disease", "GN-AN"),
        ("ordered_disease", "Other-PKD"),
        ("C(disease, Sum)", "GN-AN"),
        ("relevel(factor(disease), ref='PKD')", "AN-PKD"),
        ("factor(sex, labels=c('male', 'female'))", "female-male"),
    ],
)
def test_pairwise_tests_name_the_levels_that_they_compare(term, first):
    order = ["PKD", "Other", "GN", "AN"]
    data = kidney.assign(ordered_disease=pd.Categorical(kidney["disease"], order))
    found = survmix.fit(f"Surv(time, status) ~ {term}", data)
    table = found.t_test_pairwise(term).result_frame
    level = data["sex"].map({1: "male", 2: "female"}) if "sex" in term else data["disease"]
    means = found.fittedvalues.groupby(level, observed=True).mean()
    pairs = [name.split("-") for name in table.index]
    assert table.index[0] == first
    assert_allclose(table["coef"], [means[a] - means[b] for a, b in pairs])
