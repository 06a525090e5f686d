"""Dates in expressions. A difference of dates is a number of days, at any resolution."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..data.dates import read_dates
from ..data.durations import days_between
from ..errors import check_choice, listing
from ..numerics.arrays import Array
from .memory import Context
from .syntax import Node
from .tokens import words
from .values import DATE, NUMBER, Vector, as_text, lift, made

_EPOCH = Vector(DATE, np.array("1970-01-01", "M8[s]"), per_row=False)
_MICROSECONDS_IN_A_DAY = 86_400_000_000
_MOST_DAYS = 5e7  # 137,000 years, half of what microseconds hold
_UNITS = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1.0, "weeks": 7.0}
# Text is taken for dates only under an operation that makes no sense of text.
_ON_DATES = words(
    "- + < <= > >= as.Date as.numeric as.integer as.double difftime pmin pmax minimum maximum "
    "fmin fmax min max mean median quantile cut dt"
)
_PASSING_ON = frozenset(["I", "ifelse", "where", "mask", "fillna", "select"])
# Equality makes sense of text, so it is of dates only beside a date in quotes, as in '2024-03-31'.
_EQUALITIES = frozenset(["==", "!=", "in", "not in"])
_QUOTED_DATE = re.compile(r"""["']\d{4}-\d\d-\d\d["']""")


def dated_columns(node: Node, is_dated: bool = False) -> Iterator[str]:
    """Yield the columns that are to be read as dates, if they hold dates as text."""
    if node.kind == "column" and is_dated:
        yield node.label
    elif node.kind == "chain":
        operator = node.children[1].label
        is_dated = operator in _ON_DATES or (operator in _EQUALITIES and _quotes_a_date(node))
    elif node.kind == "step":
        is_dated = node.label in _ON_DATES or (is_dated and node.label in _EQUALITIES)
    elif node.kind == "attribute" and node.label not in _PASSING_ON:
        is_dated = node.label in _ON_DATES
    elif node.kind == "call" and node.function not in _PASSING_ON:
        is_told_how = node.function == "as.Date" and len(node.children) > 2
        is_dated = node.function in _ON_DATES and not is_told_how
    for child in node.children:
        yield from dated_columns(child, is_dated)


def _quotes_a_date(node: Node) -> bool:
    return any(x.kind == "literal" and _QUOTED_DATE.fullmatch(x.label) for x in node.walk())


def to_dates(vector: Vector, dayfirst: bool | None) -> Vector:
    """Return dates, or text that spells them, as dates."""
    vector = vector.inferred()
    if vector.kind == DATE:
        return vector
    if vector.gaps.all():
        return replace(Vector.blank(DATE, vector.values.shape), per_row=vector.per_row)
    if not vector.has_levels:
        raise TypeError("it mixes dates and numbers. Subtract a start date, or use as.numeric()")
    vector = vector.compact()
    cells = pd.Series(vector.levels, dtype=object)
    known = Vector.of(
        read_dates(cells, listing(vector.levels, 1).strip("'"), None, dayfirst).values
    )
    return replace(known.pick(vector.values), per_row=vector.per_row)


def same_clock(vectors: list[Vector], dayfirst: bool | None) -> list[Vector]:
    """Return operands as dates in one zone and unit. A constant takes the columns' zone."""
    dates = [to_dates(vector, dayfirst) for vector in vectors]
    zone = next((x.zone for x in dates if x.zone is not None), None)
    for i, date in enumerate(dates):
        if zone is not None and date.zone is None:
            if date.per_row and not date.gaps.all():
                raise TypeError("some dates have a time zone and some have none. Use as.Date()")
            local = Vector.of(pd.Series(date.values.ravel()).dt.tz_localize(zone))
            dates[i] = replace(date, values=local.values.reshape(date.values.shape), zone=zone)
    if len({date.values.dtype for date in dates}) > 1:
        # NumPy would take the finer unit, but nanoseconds hold only the years 1678 to 2262.
        dates = [replace(date, values=date.values.astype("M8[us]")) for date in dates]
    return dates


def elapsed(start: Vector, end: Vector) -> Array:
    """Return the days from some dates to others."""
    first, last = np.broadcast_arrays(start.values, end.values)
    return days_between(pd.Series(first.ravel()), pd.Series(last.ravel())).reshape(first.shape)


def day_numbers(dates: Vector) -> Array:
    """Return the days since 1970, which is how R counts dates."""
    return elapsed(_EPOCH, dates)


def durations(days: Array) -> np.ndarray:
    """Return days as NumPy's durations."""
    if (np.abs(days) > _MOST_DAYS).any():
        raise OverflowError(f"{np.nanmax(np.abs(days)):g} days are more than a date can hold")
    return np.asarray(np.round(days * _MICROSECONDS_IN_A_DAY)).astype("m8[us]")


def difference(start: Vector, end: Vector) -> Vector:
    """Return the duration from some dates to others."""
    return replace(made(NUMBER, elapsed(start, end), start, end), days=1.0)


def shared_unit(vectors: Iterable[Vector]) -> float | None:
    """Return the days in the unit of some durations. A plain number suits any unit."""
    units = {vector.days for vector in vectors} - {None}
    if len(units) > 1:
        raise TypeError("its durations are in different units. Give each the same `units=`")
    return next(iter(units), None)


def _in_days(duration: Vector) -> Array:
    return duration.numbers() * (duration.days or 1.0)


def shifted(dates: Vector, days: Vector, sign: int = 1) -> Vector:
    """Return dates moved by a duration, or by a number of days."""
    values = dates.values.astype("M8[us]") + durations(sign * _in_days(days))
    return replace(made(DATE, values, dates, days), zone=dates.zone)


def from_day_numbers(days: Vector) -> Vector:
    """Undo `day_numbers`."""
    return shifted(_EPOCH, days)


def in_units(duration: Vector, units: str) -> Vector:
    """Return a duration in one of R's units, or days for ``"auto"``."""
    units = next((x for x in _UNITS if units and x.startswith(units)), units)
    check_choice("unit", units, [*_UNITS, "auto"])
    days = _UNITS.get(units, 1.0)
    return replace(made(NUMBER, _in_days(duration) / days, duration), days=days)


def difftime(
    context: Context, time1: object, time2: object, tz: object = None, units: str = "days"
) -> Vector:
    """Return ``time1 - time2`` in some units."""
    if tz in _UNITS:
        raise TypeError(f"the third argument is a time zone. Write units={tz!r}")
    end, start = same_clock([lift(time1), lift(time2)], context.dayfirst)
    return in_units(difference(start, end), units)


def as_date(
    context: Context,
    x: object,
    format: str | None = None,
    origin: object = None,
    dayfirst: bool | None = None,
) -> Vector:
    """Return the day of a time, of text, or of a number of days from an origin."""
    given = lift(x).inferred()
    dayfirst = context.dayfirst if dayfirst is None else bool(dayfirst)
    if given.kind == NUMBER and format is None and not given.gaps.all():
        if origin is None:
            raise TypeError("a number of days needs an origin, as in origin='1899-12-30'")
        given = shifted(to_dates(lift(origin), dayfirst), given)
    elif given.kind != DATE and format is not None:
        given = _by_format(given.coded().compact(), format)
    elif given.kind != DATE:
        given = _in_learnt_order(context, given, dayfirst)
    local = given.values
    if given.zone is not None:
        flat = replace(given, values=local.ravel()).series()
        local = flat.dt.tz_localize(None).to_numpy().reshape(local.shape)
    return made(DATE, local.astype("M8[D]").astype("M8[us]"), given)


def _in_learnt_order(context: Context, text: Vector, dayfirst: bool | None) -> Vector:
    if dayfirst is None and text.per_row and text.has_levels:
        cells = pd.Series(text.compact().levels, dtype=object)
        if context.is_learning:
            context.recall(lambda: {"dayfirst": read_dates(cells, context.call).dayfirst})
        learnt = context.memory.states.get(context.call, {}).get("dayfirst")
        dayfirst = None if learnt is None else bool(learnt)
    return to_dates(text, dayfirst)


def _by_format(text: Vector, form: str) -> Vector:
    cells = [as_text(level).strip() for level in text.levels]
    form = form.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S").replace("%e", "%d")
    # As in R, what follows the date is ignored.
    read = pd.to_datetime(pd.Series(cells, dtype=object), format=form, errors="coerce", exact=False)
    if stray := [cell for cell, gap in zip(cells, read.isna(), strict=True) if cell and gap]:
        raise ValueError(f"{listing(stray)} is not a date of the form {form!r}")
    return replace(Vector.of(read).pick(text.values), per_row=text.per_row)
