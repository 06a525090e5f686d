"""The course of a curve over a range of ages."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import ParameterError
from ..numerics.arguments import Curve, check_number
from ..numerics.arrays import Array
from .sources import Rate

__all__ = ["Shape"]

#: A relative change below this counts as none.
FLAT = 1e-8
_KINDS = {
    (): "constant",
    (1,): "increasing",
    (-1,): "decreasing",
    (-1, 1): "bathtub",
    (1, -1): "upside-down bathtub",
}
# A wide law has its turns at ages that are nothing beside the width of its range.
_SHARES = np.r_[np.geomspace(1e-100, 1e-8, 100), np.geomspace(1e-8, 0.01, 100), 0.01:1:0.005]


class Shape(NamedTuple):
    """The course of one curve over a range.

    Attributes
    ----------
    kind : str
        "increasing", "decreasing", "constant", "bathtub" or "upside-down bathtub"; "other" if it
        turns more than once; "degenerate" if it is 0, infinite or undefined throughout.
    change_points : tuple of float
        The ages at which it turns.

    Examples
    --------
    >>> law = survmix.distributions.loglogistic(beta=2, lambda_=1)
    >>> shape = survmix.aging.classify(law).hazard
    >>> shape.kind, round(shape.change_points[0], 2)
    ('upside-down bathtub', 1.0)
    """

    kind: str
    change_points: tuple[float, ...] = ()


def ages_of(rate: Rate, low: float | None, high: float | None) -> Array:
    """Return the ages in (low, high] at which to read the curves of a hazard."""
    law = None if rate.law is None else rate.law.single()
    with np.errstate(all="ignore"):
        quantiles = np.empty(0) if law is None else law.failure_quantiles(np.r_[_SHARES, 0.999])
    if high is None:
        high = rate.last if rate.last < np.inf or law is None else float(quantiles[-1])
        if high == np.inf:
            raise ParameterError("There is no natural last age here. Give `high`.")
    low = check_number("low", rate.lower if low is None else low)
    high = check_number("high", high, above=low)
    rate.check_ages(np.array([low, high]), "The range")
    places = np.concatenate([np.linspace(0, 1, 1501)[1:-1], np.geomspace(1e-7, 0.1, 500)])
    extra = np.r_[rate.knots, quantiles if law else _early_ages(rate, low, high)]
    extra = extra[(extra > max(low * (1 + 1e-9), 1e-250)) & (extra < high)]
    ages = np.unique(np.r_[low + (high - low) * places, extra, high])
    # Before any life has a chance of ending, a hazard may rise too steeply to be integrated.
    first = quantiles[0] if law and quantiles[0] < high else 0.0
    return np.asarray(ages[(ages <= rate.lower) | (ages >= first)])


def _early_ages(rate: Rate, low: float, high: float) -> Array:
    """Return earlier ages, for as long as a hazard function gives them some chance of failure.

    Any earlier, a formula such as (1 - exp(-t)) / t would show its rounding as turns.
    """
    gaps = (high - low) * np.geomspace(1e-7, 1e-100, 1000)
    matter = np.flatnonzero(rate.log(low + gaps) + np.log(gaps) > np.log(1e-7))
    count = int(np.argmax(np.append(matter, -1) != np.arange(len(matter) + 1)))
    return low + gaps[:count]


def shape_of(log_curve: Curve, ages: Array, logs: Array) -> Shape:
    """Return the shape of a curve from its logs at increasing ages."""
    ages, logs = ages[~np.isnan(logs)], logs[~np.isnan(logs)]
    if not np.isfinite(logs).any():
        return Shape("degenerate")
    values = np.clip(logs, -1e300, 1e300).tolist()
    runs: list[int] = []
    turns, peak, trough = [], 0, 0
    for at, value in enumerate(values):
        peak = at if value > values[peak] else peak
        trough = at if value < values[trough] else trough
        for sign, extreme in ((1, trough), (-1, peak)):
            if runs[-1:] != [sign] and sign * (value - values[extreme]) > FLAT:
                if runs:
                    turns.append(_turn(log_curve, ages[extreme - 1], ages[extreme + 1], sign))
                runs.append(sign)
                peak = trough = at
                break
    return Shape(_KINDS.get(tuple(runs), "other"), tuple(turns))


def _turn(log_curve: Curve, low: float, high: float, sign: int) -> float:
    """Close in on a minimum, or on a maximum if `sign` is -1."""
    for _ in range(6):
        ages = np.linspace(low, high, 33)
        best = int(np.argmin(np.nan_to_num(sign * log_curve(ages), nan=np.inf)))
        low, high = ages[max(best - 1, 0)], ages[min(best + 1, 32)]
    return float(ages[best])
