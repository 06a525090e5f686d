"""Data as people really have it."""

import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import survmix
from survmix import datasets

kidney = datasets.load_kidney()
FORMULA = "Surv(time, status) ~ age + disease"
BASE = survmix.fit(FORMULA, kidney)


def changed(column, values):
    data = kidney.astype(
        {column: object if any(isinstance(x, str) for x in values.values()) else float}
    )
    data.loc[list(values), column] = list(values.values())
    return data


@pytest.mark.parametrize(
    "codes",
    [
        (False, True),
        (1, 2),
        ("No", " YES"),
        ("FALSE", "true"),
        ("alive", "Dead"),
        ("censored", "failed"),
        ("0", "1"),
        (0.0, 1.0),
    ],
)
@pytest.mark.parametrize("dtype", [None, "category"])
def test_event_codings(codes, dtype):
    status = kidney["status"].map(dict(enumerate(codes)))
    fit = survmix.fit(FORMULA, kidney.assign(status=status.astype(dtype or status.dtype)))
    assert fit.llf == BASE.llf
    assert ("Events were read" in str(fit.summary())) == (str(codes[1]) not in ("1", "1.0"))


@pytest.mark.parametrize(
    ("values", "shown"),
    [({0: 2}, "0.0, 1.0, 2.0"), ({0: "relapse"}, "'relapse'"), ({0: 0.5}, "0.5")],
)
def test_ambiguous_events(values, shown):
    with pytest.raises(survmix.DataError, match=f"{shown}.*status == VALUE"):
        survmix.fit(FORMULA, changed("status", values))


def test_a_subset_of_ones_is_still_censored():
    with pytest.raises(survmix.NoEstimateError, match="no events"):
        survmix.fit("Surv(time, status) ~ 1", datasets.load_lung(), subset="status == 1")


@pytest.mark.parametrize("column", ["time", "status", "age", "disease"])
@pytest.mark.parametrize("backend", [None, "numpy_nullable", "pyarrow"])
@pytest.mark.filterwarnings("ignore:Dropped 2 rows that have a time")
def test_missing_values(column, backend):
    data = kidney.assign(**{column: kidney[column].mask(kidney.index.isin([3, 8]))}, junk=None)
    data = data.convert_dtypes(dtype_backend=backend) if backend else data
    fit = survmix.fit("Surv(time, status == 1) ~ I(age > 40) + disease", data)
    assert_allclose(
        fit.llf, survmix.fit("Surv(time, status) ~ I(age > 40) + disease", kidney.drop([3, 8])).llf
    )
    assert "(missing): 2" in " ".join(str(fit.summary()).split())
    assert fit.predict(data).isna().sum() == 2 * (column in ("age", "disease"))
    with pytest.raises(
        survmix.DataError, match=rf"'{column}' has a missing value in 2 rows \(index 3, 8\)"
    ):
        survmix.fit(FORMULA, data, missing="raise")


KINDS = {
    "nullable": kidney.convert_dtypes(),
    "arrow": kidney.convert_dtypes(dtype_backend="pyarrow"),
    "arrow dictionary": kidney.assign(
        disease=pd.arrays.ArrowExtensionArray(pa.array(kidney["disease"]).dictionary_encode())
    ),
    "unused levels": kidney.assign(
        disease=pd.Categorical(kidney["disease"], ["?", "AN", "GN", "Other", "PKD"])
    ),
    "timedelta": kidney.assign(
        time=pd.to_timedelta(kidney["time"], "D"), age=pd.to_timedelta(kidney["age"], "D")
    ),
    "arrow timedelta": kidney.assign(
        time=pd.to_timedelta(kidney["time"], "D").astype("duration[s][pyarrow]")
    ),
    "small types": kidney.astype({"age": "int8", "time": "float32", "status": "boolean"}),
    "objects": kidney.astype(object).assign(age=kidney["age"].map(decimal.Decimal)),
    "dict": {**kidney.to_dict("list"), "unused": [1]},
    "dict of series": {**dict(kidney.items()), "age": kidney["age"][::-1]},
    "polars": pl.from_pandas(kidney).with_columns(
        pl.col("disease").cast(pl.Categorical), pl.duration(days="time").alias("time")
    ),
    "repeated unused column": pd.concat([kidney, kidney["frail"]], axis=1),
}


@pytest.mark.parametrize("kind", KINDS)
def test_kinds_of_column(kind):
    fit = survmix.fit(FORMULA, KINDS[kind])
    pd.testing.assert_series_equal(fit.params, BASE.params)
    assert_allclose(BASE.predict(KINDS[kind]), BASE.predict(kidney))
    assert_allclose(fit.standardize(times=50).predicted, BASE.standardize(times=50).predicted)


def test_dates_are_subtracted_or_refused():
    data = kidney.assign(
        start=pd.Timestamp("2020-01-01"), end=lambda x: x["start"] + pd.to_timedelta(x["time"], "D")
    )
    assert_allclose(survmix.fit("Surv(end - start, status) ~ age + disease", data).llf, BASE.llf)
    with pytest.raises(survmix.DataError, match="'end' holds dates"):
        survmix.fit("Surv(end, status) ~ 1", data)


@pytest.mark.parametrize("keys", ["id", ["id", "sex"], "disease"])
def test_outputs_keep_the_index(keys):
    data = kidney.set_index(keys, drop=False)[::-1]
    before = data.copy()
    fit = survmix.fit(FORMULA, data, weights=data["sex"] * 0 + 1)
    for output in (
        fit.resid_deviance,
        fit.predict(data),
        fit.residuals("dfbeta"),
        fit.predict(data, "survival", [1]).T,
        fit.get_prediction(data).summary_frame(),
        fit.simulate(seed=0),
    ):
        assert output.index.equals(data.index)
    assert_allclose(fit.resid_deviance[::-1], BASE.resid_deviance)
    pd.testing.assert_frame_equal(data, before)


def test_separate_series_are_aligned_or_refused():
    shuffled = kidney.sample(frac=1, random_state=0)
    fit = survmix.AFT(kidney["time"], shuffled["status"], shuffled[["age", "disease"]][::-1]).fit()
    assert_allclose(fit.params, BASE.params)
    for event in (kidney["status"][1:], kidney["status"].set_axis(kidney["id"])):
        with pytest.raises(survmix.DataError, match="cannot be paired"):
            survmix.AFT(kidney["time"], event)
    with pytest.raises(survmix.DataError, match="one value for each of the 76 rows"):
        survmix.AFT(kidney["time"], [1, 0])


@pytest.mark.parametrize(
    ("left", "column", "value", "fault"),
    [
        ("time, status", "time", 0, "a failure at time zero"),
        ("time, status", "time", -2, "a negative time"),
        ("time, status", "time", np.inf, "an infinite time"),
        ("time, status", "time", "n/a", "text where a number belongs"),
        ("frail, time, status", "frail", 900, "an entry not before the exit 'time'"),
        ("frail, time, type='interval2'", "frail", 900, r"a reversed interval \(above 'time'\)"),
        ("time, status", "id", -1, "a negative or infinite weight"),
    ],
)
def test_impossible_values(left, column, value, fault):
    data = changed(column, {2: value, 5: value}).assign(
        frail=lambda x: x["frail"].where(x["frail"] == 900, 1)
    )
    with pytest.raises(
        survmix.DataError, match=rf"'{column}' has {fault} in 2 rows \(index 2, 5; values .*\). \w+"
    ):
        survmix.fit(f"Surv({left}) ~ 1", data, weights="id")


@pytest.mark.parametrize("family", ["lognormal", "hmw"])
def test_a_row_censored_at_zero_is_harmless(family):
    data = pd.concat([kidney, kidney[:1].assign(time=0, status=0)], ignore_index=True)
    fit = survmix.fit(FORMULA, data, family)
    assert_allclose(fit.params, survmix.fit(FORMULA, kidney, family).params, rtol=1e-6)
    assert (
        fit.resid_deviance.iloc[-1] == 0
        and np.isfinite(fit.model.score_obs(fit.params)[:, :5]).all()
    )


@pytest.mark.parametrize("right", ["age", "log(age)", "I(age * 2)", "sex", "sex:age"])
def test_a_stray_cell_is_shown(right):
    data = changed("sex" if right == "sex" else "age", {7: "4O"})
    with pytest.raises(survmix.DataError, match=r"1 row \(index 7; values '4O'\)"):
        survmix.fit(f"Surv(time, status) ~ {right}", data)


def test_new_data():
    new = pd.DataFrame({"age": [40, None, 50], "disease": "PKD"}, index=[9, 9, 2])
    found = BASE.predict(new, "linear")
    assert_allclose(
        found,
        BASE.params["Intercept"] + BASE.params["disease[T.PKD]"] + BASE.params["age"] * new["age"],
    )
    assert BASE.predict(new, "survival", [5]).isna().iloc[0].tolist() == [False, True, False]
    # BLAS rounds one row and three rows differently, so equality is exact only for equal shapes.
    single = BASE.predict({"age": 40, "disease": "PKD"}, "linear")[0]
    assert single == BASE.predict(new.iloc[:1], "linear").iloc[0]
    assert_allclose(single, found.iloc[0], rtol=4 * np.finfo(float).eps)
    assert BASE.predict(new[1:2]).isna().all() and BASE.predict(new[:0]).empty
    for bad, message in [
        (new.assign(disease="TB"), "level 'TB'"),
        (new[["age"]], "no column 'disease'"),
        (new.assign(age="old"), "'old'"),
    ]:
        with pytest.raises(survmix.DataError, match=message):
            BASE.predict(bad)


def test_levels_that_a_reader_took_for_numbers():
    data = kidney.assign(disease=kidney["disease"].replace({"AN": "01", "GN": "02"}))
    fit = survmix.fit("Surv(time, status) ~ C(disease)", data)
    assert fit.predict({"disease": [2, 1]}).equals(fit.predict({"disease": ["02", "01"]}))


def test_an_oversized_design_is_refused_before_it_is_built():
    data = pd.DataFrame({"t": np.arange(1.0, 100001), "id": np.arange(100000)})
    for right, message in [
        ("C(id)", "100,000 levels, above the limit of 2,000 columns"),
        ("C(id % 1001):C(id // 100)", "999,001 columns, above the limit of 2,000"),
        ("bs(id, df=90000)", "2000 columns"),
    ]:
        with pytest.raises(survmix.DataError, match=message):
            survmix.fit(f"t ~ {right}", data)
