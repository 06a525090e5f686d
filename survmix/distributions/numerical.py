"""Laws without parameters, whose quantiles are found by search."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..errors import ParameterError
from ..numerics.arrays import Array, Numbers
from ..numerics.inverse import Inverse
from ..numerics.special import log1mexp
from .definitions import Definition, at_ends, joined

#: The shares of failures at which a law is first looked at.
SEED_SHARES = np.array([1e-5, 0.02, 0.5, 0.98, 1 - 1e-5])


class NumericalDefinition(Definition):
    """A law for which a subclass gives `inside` and `seeds`."""

    #: The cumulative hazard at the upper end of the support.
    final: float = np.inf

    def inside(self, term: str, x: Array) -> Array:
        """Return one of the `Terms` at a vector of points in the support."""
        raise NotImplementedError

    def seeds(self) -> Array:
        """Return a few points in the bulk of the law."""
        raise NotImplementedError

    def at(self, term: str, x: Array, *params: Numbers) -> Array:
        """Return one of the `Terms`, at any x."""
        x, (low, high) = np.asarray(x, dtype=float), self.support
        is_hazard = term == "log_hazard"
        within = (x >= low if is_hazard else x > low) & (x < high) & np.isfinite(x)
        found = np.where(x >= high, np.inf if self.final == np.inf else np.nan, np.nan)
        if within.any():
            self.marks.check_known(x[within])
            found[within] = self.inside(term, x[within])
        return at_ends(term, x, self.support, found, self.final)

    def solve(self, log_cumhaz: Array, *params: Numbers) -> Array:
        """Return the point at which the log cumulative hazard takes the given values."""
        levels, (low, high) = np.asarray(log_cumhaz, dtype=float), self.support
        self._check_reached(levels)
        found = np.where(levels == -np.inf, low, np.where(np.isnan(levels), np.nan, high))
        within = np.isfinite(levels) & ~(levels >= np.log(self.final))
        if within.any():
            found[within] = self.search(levels[within])
        return found

    def search(self, log_cumhaz: Array) -> Array:
        """Return the points for a vector of levels that the law reaches."""
        return self._inverse(log_cumhaz)

    @cached_property
    def _inverse(self) -> Inverse:
        low, high = self.support
        if self.marks.last < np.inf:
            low, high = max(low, self.marks.first), min(high, self.marks.last)
        return Inverse(self.log_cumhaz, self.seeds(), low, high)

    def _check_reached(self, levels: Array) -> None:
        end = self.marks.last
        if end < np.inf and (levels > self.log_cumhaz(np.array(end)) + 1e-9).any():
            share = np.exp(self.at("log_cdf", np.array(end)))
            raise ParameterError(
                f"The kernel estimate ends at {end:g}, where the probability of failure is only "
                f"{share:.4g}. Ask for less, or estimate on a wider `grid`."
            )


class Composite(NumericalDefinition):
    """A law that is built from others."""

    def __init__(self, parts: Sequence[Definition]) -> None:
        self.parts = tuple(parts)
        self.marks = joined((part.marks, part.support) for part in parts)
        self.far = min(part.far for part in parts)

    def seeds(self) -> Array:
        """Return a few quantiles of each part."""
        return np.concatenate([part.failure_quantiles(SEED_SHARES) for part in set(self.parts)])

    def each(self, term: str, x: Array) -> Array:
        """Return one of the `Terms` of each part, with the parts down."""
        found = {
            part: part.log_hazard(x) if term == "log_hazard" else part.at(term, x)
            for part in set(self.parts)
        }
        return np.array([found[part] for part in self.parts])


def from_tails(term: str, log_cdf: Array, log_sf: Array) -> Array:
    """Return the log cdf or the cumulative hazard, from whichever tail is the smaller."""
    if term == "cumhaz":
        return -np.where(log_cdf < log_sf, log1mexp(-log_cdf), log_sf)
    return np.where(log_cdf < log_sf, log_cdf, log1mexp(-log_sf))
