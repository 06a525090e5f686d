"""Dates and durations in formulas. A duration is days, wherever it stands."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import survmix
from survmix.formula.dataset import read_formula
from survmix.formula.recipe import Recipe

DAYS = np.array([40.0, 95, 130, 210, 260, 330])
START = pd.Series(pd.Timestamp("2021-03-01") + pd.to_timedelta(np.arange(6) * 17, "D"))
DATES = pd.DataFrame({"start": START, "end": START + pd.to_timedelta(DAYS, "D")})
FORMS = {
    **{unit: DATES.astype(f"M8[{unit}]") for unit in ("s", "ns")},
    "mixed": DATES.astype({"start": "M8[ms]", "end": "M8[ns]"}),
    "objects": DATES.apply(lambda x: x.dt.date),
    "arrow": DATES.astype("timestamp[s][pyarrow]"),
    "zoned": DATES.apply(lambda x: x.dt.tz_localize("Asia/Tokyo")),
    "polars": pl.from_pandas(DATES).cast(pl.Date),
    **{
        form: DATES.apply(lambda x, form=form: x.dt.strftime(form))
        for form in ("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y")
    },
}
IN_DAYS = [
    "end - start",
    "as.numeric(end - start)",
    "as.numeric(end) - as.numeric(start)",
    "as.Date(end) - as.Date(start)",
    "ifelse(end > start, end - start, 1)",
    "ifelse(end > '2020-01-31', end, start) - start",
    "pmin(end - start, 1000)",
    "pmin(end, as.Date('2030-01-01')) - start",
    "np.maximum(end, start) - start",
    "exp(log(end - start))",
    "(end + 30) - (30 + start)",
    "difftime(end, start)",
    "difftime(end, start, units='weeks') * 7",
    "as.numeric(difftime(end, start, units='hours'), units='days')",
    "as.numeric(end - start, units='mins') / 1440",
    "(end - start).dt.days",
    "(end - start).dt.total_seconds() / 86400",
    "(end - start) / np.timedelta64(1, 'D')",
    "(end - start).clip(upper=pd.Timedelta(days=999))",
]


def times(text, data, **options):
    return read_formula(f"Surv({text}) ~ 1", data, **options).observations.response.lower


@pytest.mark.parametrize("form", FORMS)
def test_a_difference_is_days_in_any_function(form):
    for text in IN_DAYS:
        assert_allclose(times(text, FORMS[form]), DAYS, rtol=1e-12, err_msg=text)


def test_long_durations_do_not_wrap():
    ends = {"start": ["1700-01-01"], "end": ["2250-01-01"], "open": ["9999-12-31"]}
    data = {x: np.array(ends[x], "M8[s]" if x == "open" else "M8[ns]") for x in ends}
    data["span"] = np.array([400_000 * 86_400], "m8[s]")
    for text in ("end - start", "pmin(end, open) - start", "as.numeric(end - start)"):
        assert times(text, data) == 200_883
    assert times("pmax(span, 1)", data) == times("span", data) == 400_000


def test_the_order_of_day_and_month_is_settled_once_and_saved():
    data = {"t": [1, 2], "a": ["01/02/2020", "03/04/2020"], "b": ["05/06/2020", "07/08/2020"]}
    with pytest.raises(survmix.DataError, match="dayfirst"):
        times("b - a", data)
    assert times("b - a", data, dayfirst=False).tolist() == [125, 126]
    for how in ("dayfirst=TRUE", "'%d/%m/%Y'", "format='%d/%m/%Y'"):
        assert times(f"as.Date(b, {how}) - as.Date(a, {how})", data).tolist() == [125, 126]
    proven = {**data, "b": ["05/06/2020", "27/08/2020"]}
    for found in (
        read_formula("t ~ I(b - a)", data, dayfirst=True),
        read_formula("t ~ I(b - a)", proven),
    ):
        saved = Recipe.from_json(json.loads(json.dumps(found.recipe.to_json())), {})
        assert saved({"a": "01/02/2020", "b": "02/02/2020"})[0].matrices["location"][0, 1] == 1


def test_gaps_in_dates_follow_the_value():
    data = {"start": "2020-01-01", "died": ["2020-01-11", None], "seen": [None, "2020-01-31"]}
    for text in (
        "ifelse(is.na(died), seen, died)",
        "pmin(died, seen, na.rm=TRUE)",
        "died.fillna(seen)",
    ):
        assert times(f"{text} - start", data).tolist() == [10, 30]
    assert times("died - start", data).tolist() == [10]


def test_dates_as_covariates_subsets_and_levels():
    data = FORMS["%d.%m.%Y"].assign(t=DAYS)
    assert times("t", data, subset="start >= '2021-04-21'").tolist() == [210, 260, 330]
    assert read_formula("t ~ C(start)", data).recipe.columns["location"].names[1].endswith(".2021]")
    found = read_formula("t ~ I(start - min(start)) + cut(start, 2)", data)
    saved = Recipe.from_json(json.loads(json.dumps(found.recipe.to_json())), {})
    assert saved(DATES[4:5])[0].matrices["location"].tolist() == [[1, 1, 68]]
    assert times("as.Date(t, origin='1899-12-30') - as.Date('1899-12-30')", data).tolist() == list(
        DAYS
    )
    for text, message in [("log(end)", "not a number"), ("pmin(end, t)", "mixes dates")]:
        with pytest.raises(survmix.FormulaError, match=message):
            times(text, DATES.assign(t=1))


def test_a_date_anywhere_in_the_formula_settles_the_order():
    data = {"a": ["01/02/2020", "03/04/2020"], "b": ["05/06/2020", "27/08/2020"]}
    found = read_formula("Surv(b - a) ~ I(a - as.Date('2020-02-01'))", data)
    assert found.rows()[0].matrices["location"][:, 1].tolist() == [0, 62]
    assert times("b - a", data, subset="a > '02/03/2020'").tolist() == [146]


@pytest.mark.parametrize("form", ["s", "%Y-%m-%d", "%d.%m.%Y", "%d %b %Y"])
def test_a_date_equals_itself_however_it_is_written(form):
    for test in ("start == '2021-03-18'", "'2021-03-18' == start", "start %in% c('2021-03-18')"):
        assert times("end - start", FORMS[form], subset=test).tolist() == [95]


@pytest.mark.parametrize(
    "text", ["pmin({}, end - start)", "{} + (end - start)", "ifelse({} > span, 1, 2)", "{} / span"]
)
def test_durations_in_different_units_are_not_mixed(text):
    data = DATES.assign(span=DATES["end"] - DATES["start"])
    with pytest.raises(survmix.FormulaError, match="different units"):
        times(text.format("difftime(end, start, units='weeks')"), data)


def test_a_duration_keeps_its_unit_through_a_choice():
    text = "start + pmin(difftime(end, start, units='weeks'), 10) - start"
    assert_allclose(times(text, DATES), np.minimum(DAYS, 70))


def test_a_star_among_dates_is_an_open_bound():
    data = {"sold": "2020-01-01", "a": ["*", "2020-01-15"], "b": ["2020-02-01", " *"]}
    found = read_formula("Surv(a - sold, b - sold, type='interval2') ~ 1", data)
    response = found.observations.response
    assert (response.lower.tolist(), response.upper.tolist()) == ([0, 14], [31, np.inf])


def test_dates_as_text_are_not_taken_for_times_or_silently_for_levels():
    data = {"t": np.arange(1, 12), "day": [f"2020-01-{day}" for day in range(10, 21)]}
    with pytest.raises(survmix.DataError, match="Subtract a start date"):
        times("day", data)
    with pytest.warns(survmix.SurvmixWarning, match="each of its 11 dates is a level"):
        read_formula("t ~ day", data)
    read_formula("t ~ C(day)", data)
