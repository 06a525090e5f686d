"""Recognise and read dates, as people and spreadsheets write them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import DataError, warn
from .columns import refuse

# English, German, French and Spanish. Any start of three letters or more stands for the name.
_MONTH_NAMES = (
    "january januar jänner janvier enero",
    "february februar février fevrier febrero",
    "march märz maerz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_NAME, _DAY = r"(?P<month>[^\W\d_]{3,10})\.?", r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?"
_YEAR, _GAP = r"(?P<year>\d{4}|\d\d)", r"(?:[-/ ]| de | of |, ?)"
_TIME = (
    r"(?:(?:[t :]|, | at )(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)? ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<east>\d\d)(?::?(?P<east_minutes>\d\d))?)?)?"
)
_FORMS = [
    re.compile(_WEEKDAY + form + _TIME)
    for form in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
        rf"(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<two>\d\d?)(?P=mark) ?{_YEAR}",
        rf"{_DAY}{_GAP}?{_NAME}{_GAP}?{_YEAR}",
        rf"{_NAME}{_GAP}?{_DAY}{_GAP}{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}",
    )
]
_FIRST_SHORT_YEAR = 1969  # as in R and POSIX
_SAMPLE_CELLS = 200

_Fields = dict[str, str]


class Dates(NamedTuple):
    """Dates without a zone, and the order of day and month in which they were read.

    `dayfirst` is None if it was not given and no cell needed it. Passed back to `read_dates`, it
    makes the reading of each row independent of the others.
    """

    values: pd.Series
    dayfirst: bool | None


def holds_dates(column: pd.Series) -> bool:
    """Tell whether a column is of dates, or mostly of text that has the form of a date."""
    if column.dtype.kind != "O":
        return bool(column.dtype.kind == "M")
    cells = [cell for cell in column.dropna().unique()[:_SAMPLE_CELLS] if _spelling(cell)]
    dates = sum(_fields(cell) is not None for cell in cells)
    return dates > 0 and 2 * dates >= len(cells)


def shared_order(columns: Iterable[pd.Series]) -> bool | None:
    """Return whether the day comes first, if the columns prove one order and not the other."""
    texts = (column.dropna().unique() for column in columns if column.dtype.kind == "O")
    proofs = _proofs(_fields(cell) for cells in texts for cell in cells)
    return proofs.pop() if len(proofs) == 1 else None


def read_dates(
    column: pd.Series, name: str, index: pd.Index | None = None, dayfirst: bool | None = None
) -> Dates:
    """Read text, date objects or timestamps as dates. Times with a zone are moved to UTC.

    Without `dayfirst`, the order in 01/02/2024 is learnt from cells such as 13/02/2024. `index`
    labels the rows in messages. Gaps and blanks become NaT, and any other cell is an error.
    """
    if column.dtype.kind == "M":
        return Dates(_without_zone(column), dayfirst)
    labels = column.index if index is None else index
    codes, distinct = pd.factorize(column)
    cells = list(distinct)
    fields = [_fields(cell) for cell in cells]
    if dayfirst is None:
        dayfirst = _learn_order(cells, fields, name)
    moments = [found and _moment(found, dayfirst) for found in fields]

    stray = [not moment and bool(_spelling(x)) for x, moment in zip(cells, moments, strict=True)]
    remedy = "Correct those cells, as in 2024-03-31, or make them missing."
    if dayfirst is not None:
        remedy = f"The {'day' if dayfirst else 'month'} is read first. {remedy}"
    bad = np.array([*stray, False])[codes]  # a gap has the code -1
    refuse(bad, name, "text that is not a date", labels, remedy, column.to_numpy())
    for cell, found, moment in zip(cells, fields, moments, strict=True):
        if found and len(found["year"]) == 2:
            warn(
                f"{name!r} has years of two digits, which are read as {_FIRST_SHORT_YEAR} to "
                f"{_FIRST_SHORT_YEAR + 99}: {cell!r} is {moment:%Y-%m-%d}. If that is wrong, save "
                "the years in full."
            )
            break
    return Dates(pd.Series(np.array([*moments, None], "M8[us]")[codes], column.index), dayfirst)


def _without_zone(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, np.dtype):
        return column
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_convert(None)
    return read_dates(column.astype(object), str(column.name)).values  # Arrow's dates


def _spelling(cell: object) -> str:
    """Return a cell's words. A lone star, as in an open bound, is a blank."""
    text = " ".join(str(cell).split()).lower()
    return "" if text == "*" else text


def _fields(cell: object) -> _Fields | None:
    """Split a cell that has the form of a date. Date objects print in such a form."""
    text = _spelling(cell)
    for form in _FORMS:
        if match := form.fullmatch(text):
            found = {key: part for key, part in match.groupdict().items() if part}
            month = found.get("month", "1")
            return found if month.isdecimal() or month in _MONTHS else None
    return None


def _proofs(fields: Iterable[_Fields | None]) -> set[bool]:
    """Return True if some cell is a date only with the day first, and False for the month."""
    pairs = {(int(x["one"]), int(x["two"])) for x in fields if x and "one" in x}
    return {one > two for one, two in pairs if 0 < min(one, two) <= 12 < max(one, two) <= 31}


def _learn_order(cells: list[object], fields: list[_Fields | None], name: str) -> bool | None:
    proofs = _proofs(fields)
    if len(proofs) == 1:
        return proofs.pop()
    if proofs:
        examples = {tuple(_proofs([x])): cell for cell, x in zip(cells, fields, strict=True)}
        raise DataError(
            f"{name!r} has the day first in {examples[True,]!r} and the month first in "
            f"{examples[False,]!r}. Write all of its dates in one order."
        )
    for cell, found in zip(cells, fields, strict=True):
        if found and (first := _moment(found, True)) != (second := _moment(found, False)):
            raise DataError(
                f"{name!r} has {cell!r}, which can mean {first:%Y-%m-%d} or {second:%Y-%m-%d}. "
                "Pass dayfirst=True (--dayfirst) for the first or dayfirst=False (--monthfirst) "
                "for the second. In Python, fit(), read_table() and as.Date() take it."
            )
    return None


def _moment(found: _Fields, dayfirst: bool | None) -> datetime.datetime | None:
    """Return the moment in UTC, or None if the calendar or the clock has no such one."""
    if "one" in found:
        day, month = (found["one"], found["two"]) if dayfirst else (found["two"], found["one"])
    else:
        day, month = found["day"], found["month"]
    year = int(found["year"])
    if len(found["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    hour, minute, second, east, east_minutes = (
        int(found.get(key, 0)) for key in ("hour", "minute", "second", "east", "east_minutes")
    )
    if "half" in found and hour <= 12:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    microsecond = int(found.get("fraction", "")[:6].ljust(6, "0"))
    ahead = datetime.timedelta(hours=east, minutes=east_minutes)
    try:
        local = datetime.datetime(
            year, _MONTHS.get(month) or int(month), int(day), hour, minute, second, microsecond
        )
        return local + ahead if found.get("sign") == "-" else local - ahead
    except (ValueError, OverflowError):
        return None
