"""What a prediction needs of a law, and the area under any such law's survival curve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import singledispatch
from typing import Protocol

import numpy as np

from ...data.observations import LOCATION
from ...families.law import Law
from ...numerics.arrays import Array, ArrayLike, Ints, Rows
from ...numerics.quadrature import integrate

# Panel edges in cumulative hazard beyond the start.
_EDGES = np.r_[1e-9, 1e-4, 0.02, 0.25, 4.0 ** np.arange(17)]


class Lifetime(Protocol):
    """Laws whose parameters are arrays, which broadcast against each other and against times."""

    def at(self, term: str, time: ArrayLike) -> Array:
        """Return the ``"cumhaz"`` or the ``"log_hazard"``, at times from 0 to infinity."""

    def at_log(self, term: str, log_time: ArrayLike) -> Array:
        """Return the ``"cumhaz"`` at log times, which may be too large for times."""

    def log_time(self, log_cumhaz: ArrayLike) -> Array:
        """Return the log time of a log cumulative hazard, or infinity if it is never reached."""

    @property
    def tail_index(self) -> Array:
        """The limit of the hazard of log time, which is 0 if a share never fails."""

    def map(self, function: Callable[[Array], Array]) -> Lifetime:
        """Return the laws with a function applied to each array of parameters."""


class Subjects(Protocol):
    """Rows or units, each of which has a law under any working vector."""

    def __len__(self) -> int: ...

    def take(self, rows: Rows) -> Subjects:
        """Return some of them."""

    def law(self, working: Array) -> Lifetime:
        """Return their laws, with working vectors down and subjects across."""


@dataclass(frozen=True)
class Scaled:
    """A law whose hazard is multiplied by a known frailty."""

    law: Law
    factor: Array

    def _scale(self, term: str, values: Array) -> Array:
        return values * self.factor if term == "cumhaz" else values + np.log(self.factor)

    def at(self, term: str, time: ArrayLike) -> Array:
        """Return the cumulative hazard or the log hazard."""
        return self._scale(term, self.law.at(term, time))

    def at_log(self, term: str, log_time: ArrayLike) -> Array:
        """Return the same, of log time."""
        return self._scale(term, self.law.at_log(term, log_time))

    def log_time(self, log_cumhaz: ArrayLike) -> Array:
        """Return the log time of a log cumulative hazard."""
        return self.law.log_time(np.subtract(log_cumhaz, np.log(self.factor)))

    @property
    def tail_index(self) -> Array:
        """The limit of the hazard of log time."""
        return self.law.tail_index * self.factor

    def map(self, function: Callable[[Array], Array]) -> Scaled:
        """Return the law with a function applied to each array."""
        return Scaled(self.law.map(function), function(self.factor))


def total(law: Lifetime) -> Array:
    """Return the cumulative hazard at the end of time."""
    return law.total if isinstance(law, Law) else law.at("cumhaz", np.inf)


@singledispatch
def log_area(law: Lifetime, low: Array, high: Array) -> Array:
    """Return the log of the area under S(t) / S(start), between two log times from the start."""
    return _integrate(law, low, high)


@log_area.register
def _share_integrals(law: Law, low: Array, high: Array) -> Array:
    """Take a stretch of time out of the integral, so that every row's mean is the same one."""
    if not (law.is_stretched and np.all(low == -np.inf) and np.all(high == np.inf)):
        return _integrate(law, low, high)
    unit = Law(law.chain, {**law.values, LOCATION: np.zeros(1)})
    area = _integrate(unit, np.array([-np.inf]), np.array([np.inf]))
    return area + law.location + np.zeros(np.broadcast_shapes(low.shape, high.shape))


def _integrate(law: Lifetime, low: Array, high: Array) -> Array:
    spent, is_unbounded = law.at_log("cumhaz", low), high == np.inf
    diverges = is_unbounded & (law.tail_index <= 1 + 1e-12) if is_unbounded.any() else False
    low, high, spent, diverges = np.broadcast_arrays(low, high, spent, diverges)
    found = np.where(diverges & (high > low), np.inf, -np.inf)
    todo = np.nonzero((high > low) & ~diverges)

    def column(x: Array) -> Array:
        return x.reshape(1, 1) if x.size == 1 else np.broadcast_to(x, found.shape)[todo][:, None]

    if len(todo[0]):
        ends = (x[todo][:, None] for x in (low, high, spent))
        found[todo] = _integrate_each(law.map(column), *ends)
    return found


def _integrate_each(law: Lifetime, low: Array, high: Array, spent: Array) -> Array:
    """Integrate survival over log time, for laws and limits that run down."""
    inner = law.log_time(np.log(spent + _EDGES))
    # Survival is 1 to rounding below the first panel, whose integral is then exp(y).
    first = np.minimum(inner[:, :1], high) - 38
    edges = np.clip(np.hstack([first, inner]), low, high)
    # A convergent integral has nothing left where its times can no longer be worked out.
    edges = np.fmax.accumulate(np.where(edges < np.inf, edges, np.nan), axis=1)

    def integrand(y: Array, which: Ints) -> tuple[float, Array]:
        some = law.map(lambda x: x if len(x) == 1 else x[which])
        return 1.0, y + spent[which] - some.at_log("cumhaz", y)

    return np.where(np.isnan(edges).any(axis=1), np.nan, integrate(integrand, edges)[1])
