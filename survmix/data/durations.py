"""Durations of any kind, as days."""

from __future__ import annotations

import datetime
import re

import numpy as np
import pandas as pd

from ..errors import warn
from ..numerics.arrays import Array

_DAY = np.timedelta64(1, "D")
_SECONDS_IN_A_DAY = 86_400
_CLOCK = (
    r"^\s*(?P<sign>-)?(?:(?P<days>\d+) days?,? )?"
    r"(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?\s*$"
)
_SAYS_HOURS = re.compile(r"(?i)\bh+:mm?\b(?!:)")
_SAYS_MINUTES = re.compile(r"(?i)\bm+(?:in)?:s")


def days(column: pd.Series) -> Array:
    """Return durations as float days, with NaN for gaps.

    They may be NumPy's or Arrow's at any resolution, or objects. None passes through nanoseconds,
    which hold only 292 years.
    """
    if column.dtype.kind != "m":
        return np.array([_days_of(value) for value in column], dtype=float)
    gap = np.timedelta64("NaT")
    return np.asarray(column.to_numpy(f"m8[{column.dt.unit}]", na_value=gap) / _DAY)


def _days_of(value: pd.Timedelta | datetime.timedelta | np.timedelta64 | None) -> float:
    if value is None or pd.isna(value):
        return np.nan
    if isinstance(value, pd.Timedelta):
        value = value.to_timedelta64()
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(days=1)
    return float(value / _DAY)


def days_between(start: pd.Series, end: pd.Series) -> Array:
    """Return ``end - start`` in days, for dates from `read_dates` at any two resolutions."""
    first, last = start.to_numpy(), end.to_numpy()
    first_day, last_day = first.astype("M8[D]"), last.astype("M8[D]")
    # Whole days are subtracted apart from the time of day, so that nothing can overflow.
    return np.asarray(
        (last_day - first_day) / _DAY + ((last - last_day) - (first - first_day)) / _DAY
    )


def clock_days(text: pd.Series, name: str) -> Array:
    """Read text such as 1:12:30 or 12:30 as days, with NaN for any other cell.

    Two parts are minutes and seconds, unless the column's name says ``h:mm``.
    """
    parts = text.astype(str).str.extract(_CLOCK)
    whole, first, second, third = (
        parts[key].to_numpy(float, na_value=np.nan) for key in ("days", "first", "second", "third")
    )
    fraction = parts["fraction"].astype(object).map(_fraction).to_numpy(float)
    short = np.isnan(third) & ~np.isnan(first)
    seconds = np.where(short, 60 * first + second, 3600 * first + 60 * second + third) + fraction
    if _SAYS_HOURS.search(name):
        seconds[short] *= 60
    elif not _SAYS_MINUTES.search(name) and (doubtful := short & parts["fraction"].isna()).any():
        warn(
            f"{name!r} has {text.iloc[np.argmax(doubtful)]!r}, read as minutes and seconds and "
            "counted in days. Put mm:ss in the column's name to confirm that, or h:mm for hours "
            "and minutes."
        )
    # As Python prints them, "-1 days, 23:00:00" has a negative count of days and positive hours.
    sign, part = np.where(parts["sign"].isna(), 1.0, -1.0), seconds / _SECONDS_IN_A_DAY
    return np.asarray(np.where(np.isnan(whole), sign * part, sign * whole + part))


def _fraction(digits: object) -> float:
    return float(f"0.{digits[1:]}") if isinstance(digits, str) else 0.0
