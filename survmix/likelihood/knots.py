"""Where a spline's knots lie."""

from __future__ import annotations

import numpy as np

from ..data.response import Response
from ..errors import NoEstimateError, ParameterError, check_count, listing
from ..numerics.arrays import Array, ArrayLike

DEFAULT_KNOTS = 2
MOST_KNOTS = 20


def place_knots(response: Response, knots: int | ArrayLike | None) -> tuple[float, ...]:
    """Return the log times of all knots, from the number of inner ones or from their times.

    The boundary knots lie at the first and last failure. A number of inner knots lie at equally
    spaced quantiles of the log failure times, or of the distinct ones if ties make two coincide.
    """
    knots = DEFAULT_KNOTS if knots is None else knots
    if not np.ndim(knots):
        if not hasattr(knots, "__index__"):
            raise ParameterError(
                f"knots is {knots!r}. Give the number of inner knots, or a list of their times."
            )
        check_count("knots", knots, 0)
    count = int(np.size(knots) if np.ndim(knots) else np.asarray(knots))
    if count > MOST_KNOTS:
        raise ParameterError(f"A spline takes at most {MOST_KNOTS} inner knots, not {count}.")
    times, weights = _failure_times(response.recorded, count + 2)
    y = np.log(times)
    if np.ndim(knots):
        return (float(y[0]), *np.log(_checked(knots, times)).tolist(), float(y[-1]))
    shares = np.linspace(0, 1, count + 2)
    found = _quantiles(y, weights, shares)
    if not np.all(np.diff(found) > 1e-9 * (y[-1] - y[0])):
        found = np.quantile(y, shares)
    return tuple(found.tolist())


def _failure_times(response: Response, needed: int) -> tuple[Array, Array]:
    """Return the distinct failure times with their weights. An interval counts at its middle."""
    used = response.take((response.counts > 0) & response.failed)
    middle = np.where(used.exact, used.upper, used.lower / 2 + used.upper / 2)
    # A left-censored row has no middle in log time, so its bound counts only for want of others.
    for rows in (used.lower > 0, np.ones(len(middle), dtype=bool)):
        known = np.where(used.lower > 0, middle, used.upper)[rows]
        times, which = np.unique(known, return_inverse=True)
        if len(times) >= needed:
            return times, np.bincount(which, used.counts[rows]).astype(float)
    raise NoEstimateError(
        f"A spline with {needed - 2} inner knots needs {needed} distinct failure times, and there "
        f"are {len(times)}. Use fewer knots, or a simpler family."
    )


def _quantiles(values: Array, weights: Array, shares: Array) -> Array:
    """Return R's default quantiles of sorted values that are repeated by their weights."""
    if np.any(weights % 1):
        weights = weights / weights.min()
    last = np.cumsum(weights) - 1
    ranks = np.column_stack([last - weights + 1, last]).ravel()
    return np.asarray(np.interp(shares * last[-1], ranks, np.repeat(values, 2)))


def _checked(knots: ArrayLike, times: Array) -> Array:
    try:
        inner = np.sort(np.asarray(knots, dtype=float).ravel())
    except (TypeError, ValueError):
        raise ParameterError(f"knots is {knots!r}, but their times must be numbers.") from None
    if not np.all(np.diff(np.r_[times[0], inner, times[-1]]) > 0):
        raise ParameterError(
            f"The knots {listing(inner.tolist())} must be distinct times between the first and "
            f"last failure, {times[0]:g} and {times[-1]:g}. They are times, not R's log times."
        )
    return inner
