"""Summaries of replicates that may be infinite. Replicates run down the first axis."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special


def quantile(values: np.ndarray, level: Any) -> np.ndarray:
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


def percentile(values: np.ndarray, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the equal-tailed interval."""
    return quantile(values, alpha / 2), quantile(values, 1 - alpha / 2)


def spread(values: np.ndarray) -> np.ndarray:
    """Return the standard deviation, which is infinite if any replicate is."""
    if len(values) < 2:
        return np.full(values.shape[1:], np.nan)
    with np.errstate(all="ignore"):
        return np.where(np.isinf(values).any(axis=0), np.inf, values.std(axis=0, ddof=1))


def bca(
    values: np.ndarray,
    estimate: np.ndarray,
    jackknife: np.ndarray,
    counts: np.ndarray,
    alpha: float,
) -> tuple[np.ndarray, np.ndarray]:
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
        shifted = [bias + special.ndtri(level) for level in (alpha / 2, 1 - alpha / 2)]
        low, high = (
            special.ndtr(bias + z / np.maximum(1 - acceleration * z, 0.0)) for z in shifted
        )
    return quantile(values, low), quantile(values, high)
