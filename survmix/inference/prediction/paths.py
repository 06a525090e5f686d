"""Units whose covariates change: the hazard at each time uses the covariates of that time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...families.baselines import WEIBULL
from ...families.chain import Chain
from ...families.frailty import FRAILTY, VARIANCE
from ...families.law import Law
from ...families.plain import NONE
from ...numerics.arrays import Array, ArrayLike, Ints, Mask, Rows
from ..units import Runs
from .lifetimes import Lifetime, log_area
from .predictors import ModelRows

# With this baseline z is the log of the conditional cumulative hazard.
_MARGINAL = Chain(WEIBULL, (NONE, FRAILTY))


@dataclass(frozen=True)
class Pieces:
    """Laws that take over from others, so that a `shift` is added to their cumulative hazards.

    A unit keeps its frailty from piece to piece, so that is averaged out last, by `marginal`.
    `alone` holds each law as if it had applied from the start, which decides its tail.
    """

    law: Lifetime
    shift: Array
    marginal: Law | None
    alone: Lifetime

    def _cumhaz(self, own: Array) -> Array:
        # Where the law's own cumulative hazard has overflowed, so has its rise.
        summed = np.maximum(np.where(own == np.inf, np.inf, own + self.shift), 0.0)
        return summed if self.marginal is None else self.marginal.at_z("cumhaz", np.log(summed))

    def at(self, term: str, time: ArrayLike) -> Array:
        """Return the cumulative hazard or the log hazard."""
        if term == "cumhaz":
            return self._cumhaz(self.law.at(term, time))
        found = self.law.at(term, time)
        if self.marginal is None:
            return found
        variance = self.marginal.values[VARIANCE.name]
        return found - np.where(variance > 0, variance * self.at("cumhaz", time), 0.0)

    def at_log(self, term: str, log_time: ArrayLike) -> Array:
        """Return the cumulative hazard at log times."""
        return self._cumhaz(self.law.at_log(term, log_time))

    def log_time(self, log_cumhaz: ArrayLike) -> Array:
        """Return the log time of a log cumulative hazard."""
        summed = np.asarray(log_cumhaz, dtype=float)
        summed = summed if self.marginal is None else self.marginal.solve_z(summed)
        own = np.log(np.maximum(np.exp(summed) - self.shift, 0.0))
        # Far out the shift is nothing, and the exponential would overflow.
        return self.law.log_time(np.where((summed > 700) | (self.shift == 0), summed, own))

    @property
    def tail_index(self) -> Array:
        """The limit of the hazard of log time."""
        return self.alone.tail_index

    def map(self, function: Callable[[Array], Array]) -> Pieces:
        """Return the laws with a function applied to each array."""
        marginal = self.marginal and self.marginal.map(function)
        law, alone = self.law.map(function), self.alone.map(function)
        return Pieces(law, function(self.shift), marginal, alone)


@dataclass(frozen=True)
class PathLaw:
    """The laws of units. Each piece holds from its start, where so much hazard has been `spent`."""

    pieces: Pieces
    starts: Array
    spent: Array
    units: Runs

    def _current(self, marks: Array, values: ArrayLike) -> Pieces:
        """Return each unit's last piece whose mark is below a value, or else its first."""
        below = marks < self.by_piece(values)
        passed = self.units.sum(below.astype(float)).astype(int)
        return self._chosen(self.units.first + np.maximum(passed - 1, 0))

    def _chosen(self, which: Ints) -> Pieces:
        def gather(x: Array) -> Array:
            if x.shape[-1] == 1:
                return x
            depth = max(x.ndim, which.ndim)
            at = np.array(which, copy=None, ndmin=depth)
            return np.take_along_axis(np.array(x, copy=None, ndmin=depth), at, axis=-1)

        return self.pieces.map(gather)

    def by_piece(self, values: ArrayLike) -> Array:
        """Return the values of units, which run across, once for each of their pieces."""
        found = np.atleast_1d(np.asarray(values, dtype=float))
        return found if found.shape[-1] == 1 else found[..., self.units.of_row]

    def at(self, term: str, time: ArrayLike) -> Array:
        """Return the cumulative hazard or the log hazard."""
        return self._current(self.starts, time).at(term, time)

    def at_log(self, term: str, log_time: ArrayLike) -> Array:
        """Return the cumulative hazard at log times."""
        return self._current(np.log(self.starts), log_time).at_log(term, log_time)

    def log_time(self, log_cumhaz: ArrayLike) -> Array:
        """Return the log time of a log cumulative hazard."""
        return self._current(np.log(self.spent), log_cumhaz).log_time(log_cumhaz)

    @property
    def tail_index(self) -> Array:
        """The limit of the hazard of log time, under the last covariates."""
        return self._chosen(self.units.last).tail_index

    def map(self, function: Callable[[Array], Array]) -> PathLaw:
        """Return the laws with a function, which keeps the last axis, applied to each array."""
        return replace(self, pieces=self.pieces.map(function), spent=function(self.spent))


@log_area.register
def _add_pieces(law: PathLaw, low: Array, high: Array) -> Array:
    """Add the areas of the pieces, within each of which survival is smooth."""
    spent = law.by_piece(law.at_log("cumhaz", low))
    starts, stops = np.log(law.starts), np.log(_stops(law.starts, law.units))
    low, high = (np.clip(law.by_piece(x), starts, stops) for x in (low, high))
    lost = law.pieces.at_log("cumhaz", low) - spent
    areas = np.where(
        (high > low) & (lost < np.inf), log_area(law.pieces, low, high) - lost, -np.inf
    )
    return np.asarray(np.logaddexp.reduceat(areas, law.units.first, axis=-1))


def _stops(starts: Array, units: Runs) -> Array:
    stops = np.roll(starts, -1)
    stops[units.last] = np.inf
    return stops


@dataclass(frozen=True)
class Paths:
    """Units with rows of covariates in order of time, each of which holds from its start on."""

    rows: ModelRows
    starts: Array
    units: Runs

    @classmethod
    def of(cls, rows: ModelRows, starts: Array, is_first: Mask) -> Paths:
        """Drop the rows that change nothing. Each unit's first row holds from time zero."""
        is_new = is_first.copy()
        covariates = rows.covariates
        for values in (covariates.offset, *covariates.matrices.values()):
            if values is not None:
                is_new[1:] |= (values[1:] != values[:-1]).any(axis=tuple(range(1, values.ndim)))
        starts = np.where(is_first, 0.0, starts)
        return cls(rows.take(is_new), starts[is_new], Runs(is_first[is_new]))

    def __len__(self) -> int:
        return len(self.units)

    @property
    def lengths(self) -> Ints:
        """The number of rows of each unit."""
        return np.asarray(self.units.last - self.units.first + 1)

    def take(self, rows: Rows) -> Paths:
        """Return some of the units."""
        first = self.units.first[rows]
        lengths = self.units.last[rows] - first + 1
        place = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        chosen = np.repeat(first, lengths) + place
        return Paths(self.rows.take(chosen), self.starts[chosen], Runs(place == 0))

    def law(self, working: Array) -> PathLaw:
        """Return each unit's law under each vector."""
        law = alone = self.rows.law(working)
        marginal = None
        if isinstance(law, Law) and VARIANCE.name in law.values:
            marginal = Law(_MARGINAL, {VARIANCE.name: law.values[VARIANCE.name]})
            law = law.conditional
        begun, ended = (law.at("cumhaz", x) for x in (self.starts, _stops(self.starts, self.units)))
        before = self.units.before(np.where(ended == np.inf, np.inf, ended - begun))
        pieces = Pieces(law, before - begun, marginal, alone)
        return PathLaw(pieces, self.starts, pieces.at("cumhaz", self.starts), self.units)
