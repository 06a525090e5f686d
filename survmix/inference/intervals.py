"""The sides of an interval, and summaries of replicates that may be infinite.

Replicates run down the first axis.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import special

from ..numerics.arguments import tails
from ..numerics.arrays import Array, Numbers

Column = TypeVar("Column")


def normal_scores(alpha: float, side: str = "two-sided") -> Array:
    """Return the standard normal values at which an interval starts and ends."""
    # The upper end comes from its own tail, which a tiny alpha would otherwise round away.
    start = tails(alpha, side)[0]
    beyond = {"lower": 0.0, "upper": alpha}.get(side, start)
    return np.array([special.ndtri(start), -special.ndtri(beyond)])


def sided(interval: Callable[[float], Array], ranges: Array, alpha: float, side: str) -> Array:
    """Return limits of any side, from a function that gives two-sided ones for any alpha.

    Both limits, like both ends of the `ranges`, lie along the last axis. Missing ones stay so.
    """
    tails(alpha, side)
    if side == "two-sided":
        return interval(alpha)
    both, end = interval(2 * min(alpha, 1 - alpha)), int(side == "upper")
    found = np.where(np.isnan(both), np.nan, ranges)
    # At a level below one half, a bound lies on the far side of the estimate.
    found[..., end] = both[..., end if alpha <= 0.5 else 1 - end]
    return found


def drawn_ends(estimate: Column, low: Column, high: Column, side: str) -> tuple[Column, Column]:
    """Return the ends of a band or bar. The open end of a one-sided one is put at the estimate."""
    return (estimate if side == "upper" else low), (estimate if side == "lower" else high)


def quantile(values: Array, level: Numbers) -> Array:
    """Interpolate as `numpy.quantile` does, with a level for each column and infinities allowed."""
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    ordered = np.sort(values, axis=0)
    position = np.broadcast_to(np.nan_to_num(level) * (len(values) - 1), values.shape[1:])
    low, high = (
        np.take_along_axis(ordered, f(position).astype(int)[None], 0)[0]
        for f in (np.floor, np.ceil)
    )
    share = position % 1
    with np.errstate(invalid="ignore"):
        found = np.where(low == high, low, low * (1 - share) + high * share)
    return np.where(np.isnan(level), np.nan, found)


def percentile(values: Array, alpha: float, side: str = "two-sided") -> tuple[Array, Array]:
    """Return the interval between quantiles. The open end of a one-sided one is infinite."""
    low, high = tails(alpha, side)
    return _opened(quantile(values, low), quantile(values, high), side)


def _opened(low: Array, high: Array, side: str) -> tuple[Array, Array]:
    """Move the end that a one-sided interval lacks to infinity, for the caller to cut to range."""
    return (
        np.where((side == "upper") & ~np.isnan(low), -np.inf, low),
        np.where((side == "lower") & ~np.isnan(high), np.inf, high),
    )


def spread(values: Array) -> Array:
    """Return the standard deviation, which is infinite if any replicate is."""
    if len(values) < 2:
        return np.full(values.shape[1:], np.nan)
    with np.errstate(all="ignore"):
        return np.where(np.isinf(values).any(axis=0), np.inf, values.std(axis=0, ddof=1))


def bca(
    values: Array,
    estimate: Array,
    jackknife: Array,
    counts: Array,
    alpha: float,
    side: str = "two-sided",
) -> tuple[Array, Array]:
    """Return the bias-corrected and accelerated interval.

    Replicates equal to the estimate, as at a limit, count half below it. The acceleration is 0
    where a jackknife value is infinite.
    """
    with np.errstate(all="ignore"):
        below = np.mean((values < estimate) + 0.5 * (values == estimate), axis=0)
        bias = special.ndtri(np.clip(below, 0.5 / len(values), 1 - 0.5 / len(values)))
        gaps = np.tensordot(counts, jackknife, 1) / counts.sum() - jackknife
        gaps = gaps / np.abs(gaps).max(axis=0, initial=0.0)
        skew = np.tensordot(counts, gaps**3, 1) / (6 * np.tensordot(counts, gaps**2, 1) ** 1.5)
        acceleration = np.where(np.isfinite(skew), skew, 0.0)
        # An open end is replaced below, so any finite level serves for it.
        shifted = [bias + special.ndtri(level % 1 or 0.5) for level in tails(alpha, side)]
        low, high = (
            special.ndtr(bias + z / np.maximum(1 - acceleration * z, 0.0)) for z in shifted
        )
    return _opened(quantile(values, low), quantile(values, high), side)
