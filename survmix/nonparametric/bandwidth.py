"""The choice of a global or local bandwidth."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array
from .kernel_sums import Increments, kernel_at
from .pilot import pilot_hazard
from .tallies import Lifetimes

_PLACES = np.linspace(0, 1, 51)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def choose_bandwidth(increments: Increments, grid: Array, boundary: str, local: bool) -> Array:
    """Return the bandwidth at each age of the grid.

    The loss of a candidate is mostly the squared distance of its estimate from the pilot, which
    is its posterior expected error up to a constant. A tenth is the mean squared error that it
    would have were the pilot true, which rules out narrow kernels that agree by chance.
    """
    lifetimes = increments.lifetimes
    start, span = grid[0], grid[-1] - grid[0]
    ages = (start + span * _PLACES)[:, None]
    least = np.clip(2 * _resolution(lifetimes, grid) / span, 0.0, 1.0)
    least = max(least, min(0.03, (lifetimes.failures * lifetimes.worth) ** -0.4))
    fractions = np.geomspace(least, 1, 28)
    widths = span * _widest(_PLACES, boundary, local)[:, None] * fractions
    distance, error = _losses(increments, ages, widths, (start, grid[-1]), boundary)
    loss = 0.9 * distance + 0.1 * error
    places = (grid - start) / span
    widest = span * _widest(places, boundary, local)
    if not loss.any():
        return np.asarray(widest)
    if not local:
        return np.asarray(widest * fractions[loss.sum(0).argmin()])
    scale = error.min(1, keepdims=True)
    loss /= np.maximum(scale, max(1e-9 * scale.max(), 1e-100))
    pooled = _bell(_PLACES, 0.02) @ loss
    best = np.log(fractions[::-1])[pooled[:, ::-1].argmin(1)]  # the widest of equals
    fine = np.linspace(0, 1, 501)
    return np.asarray(widest * np.exp(np.interp(places, fine, _bell(fine, 0.015) @ best)))


def _resolution(lifetimes: Lifetimes, grid: Array) -> float:
    """Return the usual gap between failure times if they are much tied, or else 0."""
    if 2 * len(lifetimes.times) > lifetimes.failures * lifetimes.worth:
        return 0.0
    times = lifetimes.times[: np.searchsorted(lifetimes.times, grid[-1], "right") + 1]
    return 1.5 * float(np.median(np.diff(times))) if len(times) > 1 else np.inf


def _widest(places: Array, boundary: str, local: bool) -> Array:
    """Return the widest bandwidth, as a share of the range, that reaches only one end."""
    if not local or boundary == "none":
        return np.full(len(places), (1 - 1e-9) / 2)
    return (1 - 1e-9) * np.maximum(1 - places, places if boundary == "both" else 0.5)


def _bell(places: Array, sd: float) -> Array:
    weights = np.exp(-(((places[:, None] - _PLACES) / sd) ** 2) / 2)
    return np.asarray(weights / weights.sum(1, keepdims=True))


def _losses(
    increments: Increments,
    ages: Array,
    widths: Array,
    ends: tuple[float, float],
    boundary: str,
) -> tuple[Array, Array]:
    """Return the squared distance from the pilot and the mean squared error, free of units."""
    span = ends[1] - ends[0]
    lifetimes = increments.lifetimes
    low, high = max(ends[0] - span / 2, lifetimes.start), min(ends[1] + span / 2, lifetimes.end)
    if low >= high:
        return np.zeros(widths.shape), np.zeros(widths.shape)
    known, pilot = pilot_hazard(lifetimes, low, high)
    pilot = pilot * span
    kernel = kernel_at(ages, widths, ends, boundary)
    half = (kernel.high - kernel.low) / 2
    u = kernel.low[..., None] + half[..., None] * (1 + _NODES)
    height = kernel.c0[..., None] + u * (kernel.c1[..., None] + u * kernel.c2[..., None])
    seen = ages[..., None] - widths[..., None] * u
    mesh = np.linspace(low, high, 1025)
    at_risk = np.interp(seen, mesh, lifetimes.at_risk(mesh) * lifetimes.worth, left=0, right=0)
    mass = height * np.interp(seen, known, pilot) * (at_risk > 0)
    target = np.interp(ages, known, pilot)
    bias = mass @ _WEIGHTS * half - target
    variance = (height * mass / np.maximum(at_risk, 1)) @ _WEIGHTS * half * (span / widths)
    distance = (increments.smooth(ages, widths, kernel) * span - target) ** 2
    watched = lifetimes.at_risk(ages) > 0
    return distance * watched, (bias**2 + variance) * watched
