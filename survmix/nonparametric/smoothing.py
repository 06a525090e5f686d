"""Nelson-Aalen increments, and their kernel sums at a given bandwidth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.response import Sample


class Kernel(NamedTuple):
    """The quadratic c0 + c1 u + c2 u^2 on [low, high], with u = (t - t_i) / b."""

    c0: np.ndarray
    c1: np.ndarray
    c2: np.ndarray
    low: np.ndarray
    high: np.ndarray


def kernel_at(t: np.ndarray, b: np.ndarray, ends: tuple[float, float], boundary: str) -> Kernel:
    """Return Müller and Wang's kernel for each age. At q = 1 it is Epanechnikov's.

    The left end wins where both are in reach, because data may exist past the right one.
    """
    left = (t - ends[0] < b) & (boundary != "none")
    right = (ends[1] - t < b) & (boundary == "both") & ~left
    q = np.where(left, t - ends[0], np.where(right, ends[1] - t, b)) / b
    scale, slope, level = 12 / (1 + q) ** 4, 1 - 2 * q, (3 * q * q - 2 * q + 1) / 2
    linear = np.where(right, -scale, scale) * (slope + level)
    return Kernel(
        scale * level, linear, scale * slope, np.where(right, -q, -1.0), np.where(right, 1.0, q)
    )


class Increments:
    """The jumps of the Nelson-Aalen estimate, with tied failures pooled."""

    def __init__(self, sample: Sample) -> None:
        # Floats that are not negative sort as their bits do, which frees the sign bit. With the
        # status in the last bit, one plain sort puts failures before tied censorings.
        keys = np.ascontiguousarray(sample.time, dtype=float).view(np.uint64) << np.uint64(1)
        keys |= sample.event == 0
        keys.sort()
        place = np.flatnonzero((keys.astype(np.uint8) & 1) == 0)
        keys >>= np.uint64(1)
        self.exits = keys.view(float)
        self.entries = np.sort(sample.entry) if sample.entry.any() else None
        self.failures = self.times = self.exits.take(place)
        deaths: np.ndarray | float = 1.0
        fresh = self.times[1:] != self.times[:-1]
        if not fresh.all():
            first = np.flatnonzero(np.concatenate([[True], fresh]))
            deaths = np.diff(first, append=len(place))
            place, self.times = place.take(first), self.times.take(first)
        entered = len(keys) if self.entries is None else np.searchsorted(self.entries, self.times)
        self._unit = float(self.times[len(self.times) // 2]) if len(self.times) else 1.0
        self._terms = np.empty((3, len(self.times)))  # jump times age to the power 0, 1 and 2
        self.jumps, first_power, second_power = self._terms
        np.divide(deaths, np.subtract(entered, place, out=place), out=self.jumps)
        with np.errstate(over="ignore"):
            scaled = np.divide(self.times, self._unit, out=second_power)
            np.multiply(self.jumps, scaled, out=first_power)
            second_power *= first_power

    def _moments(self, counts: np.ndarray) -> np.ndarray:
        """Return the sums of the terms over the first so many jumps."""
        stops = np.union1d(counts, [0])
        sums = np.zeros((3, len(stops)))
        if len(stops) > 1:
            sums[:, 1:] = np.add.reduceat(self._terms[:, : stops[-1]], stops[:-1], axis=1)
        return sums.cumsum(axis=1)[:, np.searchsorted(stops, counts)]

    def at_risk(self, t: np.ndarray) -> np.ndarray:
        """Count the rows under observation just before each age, or just after age 0."""
        t = np.maximum(t, np.finfo(float).tiny)
        entered = len(self.exits) if self.entries is None else np.searchsorted(self.entries, t)
        return entered - np.searchsorted(self.exits, t)

    def tally(self, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the failures and the time at risk between neighbouring edges."""
        exposure = _time_before(self.exits, edges)
        if self.entries is not None:
            exposure = np.maximum(exposure - _time_before(self.entries, edges), 0.0)
        return np.diff(np.searchsorted(self.failures, edges, "right")), exposure

    def smooth(self, t: np.ndarray, b: np.ndarray, kernel: Kernel) -> np.ndarray:
        """Sum the kernel over the jumps, from running moments, and clip at 0."""
        t, b = np.broadcast_arrays(t, b)
        # A failure that lies exactly on a boundary counts, however the window's edge rounds.
        slack = 4 * np.spacing(t)
        first = np.searchsorted(self.times, t - b * kernel.high - slack)
        last = np.searchsorted(self.times, t - b * kernel.low + slack, "right")
        with np.errstate(over="ignore", invalid="ignore"):
            moments = self._moments(np.array([first, last]))
            m0, m1, m2 = moments[:, 1] - moments[:, 0]
            centre, width = t / self._unit, b / self._unit
            u1 = (centre * m0 - m1) / width
            u2 = (centre * (centre * m0 - 2 * m1) + m2) / width / width
            total = np.where(last > first, kernel.c0 * m0 + kernel.c1 * u1 + kernel.c2 * u2, 0.0)
            sound = moments[0, 1] * (1 + t / b) ** 2 < 1e7 * m0
        for at in zip(*np.nonzero((last > first) & ~(sound & np.isfinite(total))), strict=True):
            window = slice(first[at], last[at])  # the moments cancel here, so sum term by term
            u = (t[at] - self.times[window]) / b[at]
            total[at] = self.jumps[window] @ (
                kernel.c0[at] + u * (kernel.c1[at] + u * kernel.c2[at])
            )
        return np.where(total > 1e-9 * m0, total, 0.0) / b


def _time_before(ages: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Sum, over sorted ages, the part of each cell that lies before the age."""
    place = np.searchsorted(ages, edges)
    count = np.diff(place)
    inside = np.zeros(len(count))
    if count.any():
        inside[count > 0] = np.add.reduceat(ages[: place[-1]], place[:-1][count > 0])
    return np.maximum(inside - count * edges[:-1], 0.0) + (len(ages) - place[1:]) * np.diff(edges)
