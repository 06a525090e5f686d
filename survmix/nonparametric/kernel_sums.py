"""Nelson-Aalen increments, and their kernel sums at a given bandwidth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Ints
from .tallies import Lifetimes


class Kernel(NamedTuple):
    """The quadratic c0 + c1 u + c2 u^2 on [low, high], with u = (t - t_i) / b."""

    c0: Array
    c1: Array
    c2: Array
    low: Array
    high: Array


def kernel_at(t: Array, b: Array, ends: tuple[float, float], boundary: str) -> Kernel:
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

    def __init__(self, lifetimes: Lifetimes) -> None:
        self.lifetimes, self.times = lifetimes, lifetimes.times
        self._unit = float(self.times[len(self.times) // 2])
        self._terms = np.empty((3, len(self.times)))  # jump times age to the power 0, 1 and 2
        self.jumps, first_power, second_power = self._terms
        np.divide(lifetimes.deaths, lifetimes.at_risk(self.times), out=self.jumps)
        with np.errstate(over="ignore"):
            scaled = np.divide(self.times, self._unit, out=second_power)
            np.multiply(self.jumps, scaled, out=first_power)
            second_power *= first_power

    def _moments(self, counts: Ints) -> Array:
        """Return the sums of the terms over the first so many jumps."""
        stops = np.union1d(counts, [0])
        sums = np.zeros((3, len(stops)))
        if len(stops) > 1:
            sums[:, 1:] = np.add.reduceat(self._terms[:, : stops[-1]], stops[:-1], axis=1)
        return sums.cumsum(axis=1)[:, np.searchsorted(stops, counts)]

    @property
    def variances(self) -> Array:
        """The variance of each jump."""
        return np.asarray(self.jumps**2 / (self.lifetimes.deaths * self.lifetimes.worth))

    def smooth(self, t: Array, b: Array, kernel: Kernel) -> Array:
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

    def errors(self, t: Array, b: Array, kernel: Kernel) -> Array:
        """Return a root of the covariance of the kernel sums, with a row for each age.

        Where the jumps are many, those in a small part of the narrowest kernel act as one.
        """
        low, high = t[0] - b[0], t[-1] + b[-1]
        near = slice(np.searchsorted(self.times, low), np.searchsorted(self.times, high, "right"))
        times, variances = self.times[near], self.variances[near]
        cells = int(np.clip(20 * (high - low) / b.min(), 200, max(2e6 / len(t), 200)))
        if len(times) > cells:
            first = np.unique(np.searchsorted(times, np.linspace(low, times[-1], cells)[:-1]))
            moments, variances = (np.add.reduceat(x, first) for x in (times * variances, variances))
            times = moments / variances
        c0, c1, c2, least, most = (part[:, None] for part in kernel)
        u = (t[:, None] - times) / b[:, None]
        inside = (u >= least - 1e-12) & (u <= most + 1e-12)
        u = np.where(inside, u, 0.0)
        return np.asarray(inside * (c0 + u * (c1 + u * c2)) * np.sqrt(variances) / b[:, None])
