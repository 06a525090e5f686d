"""Checks on the numbers and functions that a caller passes."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real

import numpy as np

from ..errors import ParameterError, check_alpha, check_choice
from .arrays import Array

Curve = Callable[[Array], Array]
SIDES = ("two-sided", "lower", "upper")


def tails(alpha: float, side: str = "two-sided") -> tuple[float, float]:
    """Return the probabilities at which an interval of level 1 - alpha starts and ends.

    A ``"lower"`` bound ends at 1 and an ``"upper"`` one starts at 0: at the end of the range.
    """
    check_alpha(alpha)
    check_choice("side", side, SIDES)
    if side == "two-sided":
        return alpha / 2, 1 - alpha / 2
    return (alpha, 1.0) if side == "lower" else (0.0, 1 - alpha)


def check_number(what: str, value: object, above: float = -np.inf) -> float:
    """Return a finite number that exceeds `above`, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not above < float(value) < np.inf:
        bound = f" above {above:g}" if above > -np.inf else ""
        raise ParameterError(f"{what} is {value!r}; it must be a finite number{bound}.")
    return float(value)


def as_floats(what: str, values: object) -> Array:
    """Return a copy as floats. Durations become days."""
    try:
        found = np.asarray(values)
        if found.dtype.kind in "Mc":
            raise TypeError
        days = found / np.timedelta64(1, "D") if found.dtype.kind == "m" else found
        return np.array(days, dtype=float)
    except (TypeError, ValueError):
        raise ParameterError(f"{what} must be a number or an array of real numbers.") from None


def read_numbers(what: str, values: object) -> Array:
    """Return a copy as finite floats. Durations become days."""
    found = as_floats(what, values)
    if not np.isfinite(found).all():
        raise ParameterError(f"{what} has missing or infinite values. Remove them.")
    return found


def vectorised(what: str, function: object) -> Curve:
    """Wrap a caller's function of one number, or of an array, to map arrays to arrays."""
    if not callable(function):
        raise ParameterError(f"{what} is {function!r}; it must be a function, like `lambda t: t`.")

    def one(value: float) -> float:
        try:
            return float(function(np.float64(value)))
        except (ArithmeticError, ValueError):  # math raises where NumPy returns inf or NaN
            return np.nan

    def call(t: Array) -> Array:
        flat = np.array(t, dtype=float).ravel()
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(function(flat.copy()), dtype=float)
            except (TypeError, ValueError):
                values = np.array([one(value) for value in flat])
            if values.ndim == 0:  # a constant, or a function that reduced the array
                values = np.array([one(value) for value in flat])
        if values.size != flat.size:
            raise ParameterError(
                f"{what} gave {values.size} values for {flat.size} ages; it must give one each."
            )
        return values.reshape(np.shape(t))

    return call


def logarithm(function: Curve) -> Curve:
    """Return the log of a function: -inf where it is 0, NaN where it is negative."""

    def call(t: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.log(function(t))

    return call


def checked(what: str, log_function: Curve) -> Curve:
    """Refuse the arguments at which a function is negative, undefined or overflows."""

    def call(t: Array) -> Array:
        values = log_function(t)
        bad = np.isnan(values)
        infinite = values == np.inf
        if infinite.any():  # a pole is infinite at one point, an overflow over a stretch
            bad[infinite] = log_function(t[infinite] * (1 - 1e-7)) == np.inf
            bad &= t > 0
        if bad.any():
            raise ParameterError(
                f"{what} is negative, undefined or too large for a float at {t[bad].min():g}. "
                "It must be a number, 0 or more, over the whole range: correct it or shorten "
                "the range."
            )
        return values

    return call


def log_product(*logs: Array) -> Array:
    """Add logs, taking 0 times infinity as 0, as an integral does."""
    with np.errstate(invalid="ignore", over="ignore"):
        total = np.asarray(sum(logs))
    return np.where(np.isnan(total), -np.inf, total)
