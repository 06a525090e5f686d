"""Functions of one row's values, and summaries of a column, as R has them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from ..data.columns import numbers
from ..errors import DataError
from ..numerics.arrays import Array
from .dates import day_numbers, from_day_numbers, in_units
from .levels import with_learnt_levels
from .memory import Context
from .operators import binary, ifelse, joined, truth, unified
from .values import DATE, FACTOR, LOGICAL, NUMBER, Vector, lift, made

#: The longest sequence that ``a:b`` or ``seq`` may make.
MAX_SEQUENCE = 10**7
_KELVIN_PER_EV, _ZERO_CELSIUS = 11604.518, 273.15


def elementwise(function: Callable[[Array], Array]) -> Callable[[object], Vector]:
    """Return one of NumPy's functions of a number as a function of a vector."""

    def apply(x: object) -> Vector:
        given = lift(x)
        return made(NUMBER, function(given.numbers()), given)

    return apply


def log(x: object, base: object = math.e) -> Vector:
    """Return the logarithm."""
    given, unit = lift(x), lift(base)
    # As in R, these bases are exact at their own powers, which floor() relies on.
    exact = {2: np.log2, 10: np.log10}.get(base) if isinstance(base, int) else None
    values = given.numbers()
    return made(
        NUMBER, exact(values) if exact else np.log(values) / np.log(unit.numbers()), given, unit
    )


def rounded(x: object, digits: int = 0, decimals: int = 0) -> Vector:
    """Round half to even, to R's `digits` or NumPy's `decimals`."""
    given = lift(x)
    return made(NUMBER, np.round(given.numbers(), int(digits or decimals)), given)


def arrhenius(celsius: object) -> Vector:
    """Return 1 / kT in 1 / eV, so that the term's coefficient is the activation energy in eV."""
    given = lift(celsius)
    kelvin = given.numbers() + _ZERO_CELSIUS
    if (kelvin <= 0).any():
        raise DataError(
            f"arrhenius() takes degrees Celsius, but {np.nanmin(given.numbers()):g} is at or below "
            "absolute zero (-273.15). Correct those rows."
        )
    return made(NUMBER, _KELVIN_PER_EV / kelvin, given)


def is_na(x: object) -> Vector:
    """Return whether each value is missing."""
    given = lift(x)
    return made(LOGICAL, given.gaps, given)


def is_finite(x: object) -> Vector:
    """Return whether each value is a finite number."""
    given = lift(x)
    return made(LOGICAL, np.isfinite(given.numbers()), given)


def xor(context: Context, x: object, y: object) -> Vector:
    """Return whether just one of two conditions holds."""
    return binary(context, "!=", as_logical(x), as_logical(y))


def as_logical(x: object) -> Vector:
    """Return whether each value is not zero."""
    given = lift(x)
    return made(LOGICAL, truth(given), given)


def as_character(x: object) -> Vector:
    """Return values as text."""
    return joined([lift(x)], "")


def as_numeric(context: Context, x: object, units: str | None = None) -> Vector:
    """Return numbers: a factor's codes from 1, a date's days since 1970, or what text spells."""
    given = lift(x)
    if given.kind == FACTOR:
        codes = with_learnt_levels(context, given).values
        return made(NUMBER, np.where(codes < 0, np.nan, codes + 1.0), given)
    if given.kind == DATE:
        return made(NUMBER, day_numbers(given), given)
    if given.has_levels:
        cells = pd.Series(given.array().ravel(), dtype=object)
        index = context.index if given.per_row and context.index is not None else cells.index
        given = made(NUMBER, numbers(cells, context.call, index).reshape(given.values.shape), given)
    return made(NUMBER, (given if units is None else in_units(given, units)).numbers(), given)


def as_integer(context: Context, x: object) -> Vector:
    """Return `as_numeric`, rounded toward zero."""
    return elementwise(np.trunc)(as_numeric(context, x))


def extreme(least: bool) -> Callable[..., Vector]:
    """Return ``pmin`` or ``pmax``."""

    def apply(context: Context, *columns: object, na_rm: bool = False) -> Vector:
        vectors = unified(context, columns)
        choose = (np.fmax, np.fmin)[least] if na_rm else (np.maximum, np.minimum)[least]
        values = reduce(choose, (x.values if x.kind == DATE else x.numbers() for x in vectors))
        per_row = any(x.per_row for x in vectors)
        return replace(vectors[0], values=np.asarray(values), per_row=per_row, is_whole=False)

    return apply


def fillna(context: Context, x: object, value: object) -> Vector:
    """Replace gaps. A factor stays one, with any new level last."""
    given, filling = lift(x), lift(value)
    if given.kind != FACTOR or filling.values.ndim or filling.gaps:
        found = ifelse(context, is_na(given), filling, given)
        return replace(found, is_whole=False)
    levels = list(dict.fromkeys([*given.levels, value]))
    values = np.where(given.gaps, levels.index(value), given.values)
    return replace(given, values=values, levels=levels)


def select(
    context: Context, condlist: Sequence[object], choicelist: Sequence[object], default: object = 0
) -> object:
    """Return the choice of the first condition that holds, as ``np.select`` does."""
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = ifelse(context, condition, choice, default)
    return default


def combine(context: Context, *values: object) -> Vector:
    """Join values end to end, as R's ``c`` does."""
    vectors = unified(context, values or [[]])
    joint = np.concatenate([vector.values.ravel() for vector in vectors])
    return replace(vectors[0], values=joint, per_row=False)


def seq(
    from_: float = 1,
    to: float | None = None,
    by: float | None = None,
    length_out: int | None = None,
) -> Vector:
    """Return evenly spaced numbers."""
    start, end = (1, from_) if to is None and length_out is None else (from_, to)
    if by is None and end is not None:
        by = (end - start) / max(length_out - 1, 1) if length_out else 1 if end >= start else -1
    step = 1 if by is None else by
    count = length_out or int(np.floor(((end or 0) - start) / step + 1e-10)) + 1
    if not 0 < count <= MAX_SEQUENCE:
        raise ValueError(f"a sequence must have from 1 to {MAX_SEQUENCE:,} values")
    return lift(start + step * np.arange(count))


def summary(function: Callable[[Array], object], keeps_kind: bool = True) -> Callable[..., object]:
    """Return a function of all of a column's values. It skips gaps unless ``na.rm=FALSE``."""

    def apply(context: Context, x: object, *, na_rm: bool = True) -> object:
        given = combine(context, x)
        is_date = given.kind == DATE
        values = day_numbers(given) if is_date else given.numbers()
        values = values[~given.gaps] if na_rm else values
        found = lift(function(values) if len(values) else np.nan)
        return from_day_numbers(found) if is_date and keeps_kind else found

    return apply


def overall(function: Callable[[Array], object]) -> Callable[..., object]:
    """Return a summary that takes any number of columns and values, as ``min`` does."""

    def apply(context: Context, *values: object, na_rm: bool = True) -> object:
        return summary(function)(context, combine(context, *values), na_rm=na_rm)

    return apply


def quantile(
    context: Context, x: object, probs: object = (0, 0.25, 0.5, 0.75, 1), na_rm: bool = True
) -> object:
    """Return quantiles by R's default rule, which is also NumPy's."""
    shares = lift(probs).numbers()
    return summary(lambda values: np.quantile(values, shares))(context, x, na_rm=na_rm)
