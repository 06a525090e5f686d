import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from survmix import DataError, SurvmixWarning
from survmix.data.columns import plain
from survmix.data.dates import holds_dates, read_dates, shared_order
from survmix.data.durations import clock_days, days, days_between


def read(*cells, **options):
    return read_dates(pd.Series(cells, dtype=object), "seen", **options)


@pytest.mark.parametrize(
    ("cell", "moment"),
    [
        *(
            (cell, "2021-03-14")
            for cell in (
                *("2021-03-14", "2021/3/14", "2021.03.14", "14.03.2021", "14. 3. 2021"),
                *("3/14/2021", "14-03-2021", "14 March 2021", "14-Mar-2021", "14MAR2021"),
                *("March 14th, 2021", "Mar. 14 2021", "Sunday, 14 March 2021", "2021-Mar-14"),
                *("14. März 2021", "14 de marzo de 2021", "2021年3月14日", " 2021-03-14\xa0"),
                datetime.date(2021, 3, 14),
            )
        ),
        ("2021-03-14T09:05:01.25Z", "2021-03-14 09:05:01.25"),
        ("2021-03-14 01:00:00+02:00", "2021-03-13 23:00"),
        ("2021-03-14 01:00 -0330", "2021-03-14 04:30"),
        ("3/14/2021 12:10 AM", "2021-03-14 00:10"),
        ("3/14/2021 1:10:05 p.m.", "2021-03-14 13:10:05"),
        ("14MAR2021:10:30:00", "2021-03-14 10:30"),
        ("9999-12-31", "9999-12-31"),
    ],
)
def test_spellings(cell, moment):
    assert holds_dates(pd.Series([cell, None], dtype=object))
    assert_array_equal(read(cell, None, " ").values, np.array([moment, "NaT", "NaT"], "M8[us]"))


@pytest.mark.parametrize("cells", [["a", "b"], ["1.5"], ["12:30"], ["10 lots 20"], [None], [3]])
def test_other_columns_are_not_dates(cells):
    assert not holds_dates(pd.Series(cells))


def test_the_order_is_learnt_or_asked_for():
    assert read("01/02/2024", "13/02/2024").dayfirst is True
    assert read("01/02/2024", "02/13/2024").dayfirst is False
    assert read("01/01/2024", "2024-01-02").dayfirst is None
    assert shared_order([pd.Series(["01/02/2024"]), pd.Series(["13/02/2024"])]) is True
    with pytest.raises(DataError, match=r"2024-02-01 or 2024-01-02.*--dayfirst.*--monthfirst"):
        read("01/02/2024")
    with pytest.raises(DataError, match="day first in '13/02/2024' and the month first"):
        read("13/02/2024", "02/13/2024")
    with pytest.raises(DataError, match=r"'02/13/2024'.*day is read first"):
        read("02/13/2024", dayfirst=True)


def test_stray_cells_and_short_years_are_shown():
    with pytest.raises(DataError, match=r"2 rows \(index 1, 2; values '2023-02-29', 'soon'"):
        read("2024-02-29", "2023-02-29", "soon")
    with pytest.warns(SurvmixWarning, match="'14-Mar-68' is 2068-03-14"):
        assert read("14-Mar-68", "14-Mar-69").values.dt.year.tolist() == [2068, 1969]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.dates(datetime.date(1000, 1, 1)), min_size=1, max_size=5),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y-%m-%d", "%d %B %Y", "%b %d, %Y"]),
)
def test_a_row_reads_the_same_alone(dates, form):
    dates = [datetime.date(2020, 1, 31), *dates]
    cells = [date.strftime(form) for date in dates]
    values, dayfirst = read(*cells)
    assert_array_equal(values, np.array(dates, "M8[us]"))
    assert [read(cell, dayfirst=dayfirst).values[0] for cell in cells] == values.tolist()


@pytest.mark.parametrize("dtype", ["m8[s]", "m8[us]", "duration[s][pyarrow]", object])
def test_long_durations_do_not_wrap(dtype):
    spans = np.array([datetime.timedelta(days=200_000.5), None], "m8[s]")
    column = (
        pd.Series(spans.tolist(), dtype=object)
        if dtype is object
        else pd.Series(spans).astype(dtype)
    )
    assert_array_equal(days(column), [200_000.5, np.nan])
    assert_array_equal(plain(column), [200_000.5, np.nan])


def test_distant_dates_at_any_resolution():
    start = pd.Series(np.array(["1700-01-01T06", "NaT"], "M8[ns]"))
    end = plain(pd.Series([datetime.date(9999, 12, 31)] * 2))
    whole = (datetime.date(9999, 12, 31) - datetime.date(1700, 1, 1)).days
    assert_array_equal(days_between(start, end), [whole - 0.25, np.nan])


def test_clock_readings():
    cells = pd.Series(["1:02:03", "100:00:00", "2:03.5", "2 days 00:00:01", "1:60", None])
    seconds = [3723, 360_000, 123.5, 172_801, np.nan, np.nan]
    assert_allclose(clock_days(cells, "t") * 86400, seconds)
    short = pd.Series(["12:30"])
    assert_allclose(clock_days(short, "t (mm:ss)") * 86400, 750)
    assert_allclose(clock_days(short, "t (hh:mm)") * 24, 12.5)
    with pytest.warns(SurvmixWarning, match="minutes and seconds"):
        assert_allclose(clock_days(short, "t") * 86400, 750)
