"""A law of another library as a definition that is accurate in both tails."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numerics.arguments import Curve
from ..numerics.arrays import Array, Mask
from ..numerics.special import log1mexp
from .definitions import Marks
from .density_tail import DensityTail
from .numerical import NumericalDefinition

# Beyond this probability the law's own functions are not taken on trust.
_TAIL = 1e-4


class Methods(NamedTuple):
    """The functions of a law, under the names of scipy's frozen distributions."""

    logpdf: Curve
    cdf: Curve
    sf: Curve
    ppf: Curve
    isf: Curve


class ForeignDefinition(NumericalDefinition):
    """A law that is known by its `Methods`.

    Where a tail probability underflows or cancels, it is the integral of the density, and the
    quantiles of both tails are found from those probabilities.
    """

    far = 28.0
    #: The least probability, on the left and on the right, at which its own quantiles are used.
    trusted = (_TAIL, _TAIL)
    #: The log of the least probability that its own cdf and sf may get right.
    floor = -690.0

    def __init__(self, methods: Methods, support: tuple[float, float]) -> None:
        self._methods, self.support = methods, support
        self.marks = Marks(poles=support[:1])

    @cached_property
    def _seeds(self) -> Array:
        shares = np.array([_TAIL, 0.02, 0.5])
        return np.concatenate([self._methods.ppf(shares), self._methods.isf(shares[1::-1])])

    def seeds(self) -> Array:
        """Return the start of each tail, a point nearer the bulk for each, and the median."""
        return self._seeds

    @cached_property
    def _left(self) -> DensityTail:
        return self._mended_tail(-1, self._seeds, self.support)

    @cached_property
    def _right(self) -> DensityTail:
        return self._mended_tail(1, self._seeds[::-1], self.support[::-1])

    def _mended_tail(self, side: int, seeds: Array, ends: tuple[float, ...]) -> DensityTail:
        origins = [ends[1] if np.isfinite(ends[1]) else seeds[2]]
        # A tail may be simplest about its law's start, as a Weibull's is, or 0, as a Pareto's.
        if np.isinf(ends[0]) and origins[0] != 0 and side * seeds[1] > 0:
            origins.append(0.0)
        tails = [DensityTail(self._methods.logpdf, side, origin, ends[0]) for origin in origins]
        return min((tail.mended(seeds[1], seeds[0]) for tail in tails), key=lambda x: x.misfit)

    def _in_tail(self, side: int, x: Array) -> Mask:
        beyond = x > self._seeds[-1] if side > 0 else x < self._seeds[0]
        return np.asarray(beyond & (x > self.support[0]))

    def _tail(self, side: int, x: Array) -> tuple[Array, Array]:
        """Return the log probability beyond each point, and the log of the density over it.

        The second is NaN wherever the ratio of the two is as good.
        """
        probability = self._methods.sf if side > 0 else self._methods.cdf
        deep, log_rate = self._in_tail(side, x), np.full(len(x), np.nan)
        if not deep.any():
            return np.log(probability(x)), log_rate
        tail, log_mass = self._right if side > 0 else self._left, np.full(len(x), -np.inf)
        continued, asked = deep & tail.is_continued(x), np.ones(len(x), dtype=bool)
        if continued.any():
            log_mass[continued], log_rate[continued] = tail.log_mass_and_rate(x[continued])
            asked[continued] = log_mass[continued] > self.floor
        given = np.full(len(x), np.nan)
        given[asked] = probability(x[asked])
        lost = deep & _is_lost(given)
        log_mass[~lost] = np.log(given[~lost])
        if (rest := lost & ~continued).any():
            log_mass[rest], log_rate[rest] = tail.log_mass_and_rate(x[rest])
        return log_mass, log_rate

    def inside(self, term: str, x: Array) -> Array:
        """Return one of the `Terms` at a vector of points in the support."""
        if term == "log_hazard":
            found, early = self.given_log_hazard(x), self._in_tail(-1, x)
            if early.any() and (early := early & self._left.is_continued(x)).any():
                found[early] = self._left.log_density(x[early]) + self.inside("cumhaz", x[early])
            return found
        # Each tail comes from its own function, whatever the other one loses.
        found = np.empty(len(x))
        for side, rows in ((-1, x <= self._seeds[2]), (1, x > self._seeds[2])):
            if rows.any():
                own = self._tail(side, x[rows])[0]
                found[rows] = own if (term == "cumhaz") == (side > 0) else log1mexp(-own)
        return -found if term == "cumhaz" else found

    def given_log_hazard(self, x: Array) -> Array:
        """Return the log hazard, with the density left as it is near the start of the support."""
        found = np.where(x < self.support[0], -np.inf, np.inf)
        within = (x >= self.support[0]) & (x < self.support[1])
        if within.any():
            points = x[within]
            log_sf, log_rate = self._tail(1, points)
            plain = np.isnan(log_rate) & (log_sf > -np.inf)
            log_rate[plain] = self._methods.logpdf(points[plain]) - log_sf[plain]
            found[within] = log_rate
        return found

    def log_density(self, x: Array, *params: object) -> Array:
        """Return the log of the density."""
        found = np.where(np.isnan(x), np.nan, -np.inf)
        asked = np.asarray((x >= self.support[0]) & (x <= self.support[1]) & np.isfinite(x))
        for side in (-1, 1):
            if (deep := asked & self._in_tail(side, x) & (x < self.support[1])).any():
                tail = self._right if side > 0 else self._left
                deep = deep & tail.is_continued(x)
                found[deep], asked = tail.log_density(x[deep]), asked & ~deep
        found[asked] = self._methods.logpdf(x[asked])
        return found

    def search(self, log_cumhaz: Array) -> Array:
        """Return the law's own quantiles in the bulk, and search for those of the tails."""
        cumhaz, found = np.exp(log_cumhaz), np.empty(len(log_cumhaz))
        deep = (cumhaz < self.trusted[0]) | (cumhaz > -np.log(self.trusted[1]))
        left, right = ~deep & (cumhaz < 0.7), ~deep & (cumhaz >= 0.7)
        found[left] = self._methods.ppf(-np.expm1(-cumhaz[left]))
        found[right] = self._methods.isf(np.exp(-cumhaz[right]))
        if deep.any():
            found[deep] = super().search(log_cumhaz[deep])
        return found


def _is_lost(probability: Array) -> Mask:
    """Tell where a small probability has underflowed, or was computed as 1 less a large one."""
    ticks = probability * 2.0**53
    cancelled = (ticks < 1e10) & (np.abs(ticks - ticks.round()) < 1e-14 * ticks)
    return np.asarray(~(probability > 1e-300) | cancelled)
