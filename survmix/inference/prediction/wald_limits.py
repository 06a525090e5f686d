"""Wald limits of predictions, also near the edge at which they become infinite or zero.

There a quantity changes so fast that an interval which is symmetric in its log runs from almost 0,
and at the edge itself it has no slope to go by. So the limits come from quantities that stay
smooth. A quantile's are the times at which the band of the cumulative hazard crosses its level. A
mean is at least any restricted mean, and a cure is at most the survival at any time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...numerics.arrays import Array, Ints, Mask
from .answers import ALL, CELLS, Each, chunks
from .lifetimes import Lifetime, total
from .quantities import KINDS, Condition, Kind, cumhaz, log_time_of
from .queries import Query
from .questions import Question

#: The steps of the search for a crossing, in the log time that multiplies the hazard spent by e.
_LADDER = 2.0 ** np.arange(-3, 10)
#: The horizons that bound a mean or a cure, as multiples of the median life of those that fail.
_HORIZONS = 2.0 ** np.arange(1, 11)[:, None]
_END = np.full((1, 1), np.inf)


@dataclass(frozen=True)
class Wald:
    """A query at an estimate whose covariance has some `axes`, with its value and its error."""

    query: Query
    working: Array
    axes: Array
    linked: Array
    error: Array

    def limit(self, z: float) -> Array:
        """Return the limit that lies z standard errors above the estimate."""
        query, each = self.query, self.query.answer
        with np.errstate(all="ignore"):
            found = query.natural(self.linked + query.scale.sign * z * self.error)
            if isinstance(each, Each) and (mend := self._mender(each.question)):
                columns = np.flatnonzero(query.answered)
                cells = CELLS / (each.depth * (1 + len(self.working) / 8))
                for points, rows in chunks(*each.shape, cells=cells):
                    place = points, columns[rows]
                    found[place] = mend(each.take(points, rows), z, found[place])
        return found

    def edge(self, each: Each, z: float) -> Array:
        """Return the values on their interval scale, moved z standard errors up that scale."""
        value, slopes = each.slopes(self.working, self.axes)
        return np.asarray(value + z * np.linalg.norm(slopes, axis=0))

    def _mender(self, question: Question) -> Callable[[Each, float, Array], Array] | None:
        """Return what replaces the symmetric limits of a kind that has an edge."""
        if question.kind.is_quantile:
            return self._quantiles
        if question.kind.is_area and np.isinf(question.points).any():
            return self._means
        return self._cures if question.kind is KINDS["cure"] else None

    def _vectors(self, z: float) -> Array:
        """Return the estimate, and then the vectors with each parameter at each of its limits."""
        errors = np.linalg.norm(self.axes, axis=0)
        moves = z * (self.axes.T @ self.axes)[errors > 0] / errors[errors > 0, None]
        return np.vstack([self.working, self.working + moves, self.working - moves])

    def _nearby(self, each: Each, z: float) -> Lifetime:
        return each.law(self._vectors(z))

    def _quantiles(self, each: Each, z: float, plain: Array) -> Array:
        law, (_, points, given) = self._nearby(each, z), each.question
        if np.all(total(law) == np.inf):
            return plain
        left = cumhaz(law, _END, given) + np.zeros(each.shape[1])
        level = -np.log1p(-points) + np.zeros(each.shape)
        is_near = (left[0] < np.inf) | (np.fmin.reduce(left, axis=0) <= level)
        which, rows = np.nonzero(is_near & (left[0] > 0) & (level > 0) & (level < np.inf))
        if len(rows):
            remaining = Condition(given.start[rows], is_remaining=True)
            question = Question(KINDS["cumulative_hazard"], _END, remaining)
            band = _Band(self, replace(each.take(ALL, rows), question=question), z)
            time = np.exp(band.crossing(level[which, rows], left[0, 0, rows]))
            plain[which, rows] = time + (given.start - given.origin)[rows]
        return plain

    def _means(self, each: Each, z: float, plain: Array) -> Array:
        rows = _undecided(self._nearby(each, z).tail_index <= 1, each)
        if len(rows):
            place = np.ix_(np.isinf(each.question.points[:, 0]), rows)
            bound = np.inf if z > 0 else self._bounds(each, rows, "restricted_mean", z).max(axis=0)
            plain[place] = np.fmax(np.where(plain[place] < np.inf, plain[place], 0.0), bound)
            if z < 0:
                # Far out the band of a restricted mean misses the laws that have no plateau.
                means = each.take(place[0].ravel(), rows).values(self._vectors(z))
                least = np.fmin.reduce(each.question.kind.scale.inverse(means), axis=0)
                plain[place] = np.fmin(plain[place], least)
        return plain

    def _cures(self, each: Each, z: float, plain: Array) -> Array:
        rows = _undecided(total(self._nearby(each, z)) < np.inf, each)
        if len(rows):
            bound = 0.0 if z < 0 else self._bounds(each, rows, "survival", z).min(axis=0)
            plain[:, rows] = bound
        return plain

    def _bounds(self, each: Each, rows: Ints, name: str, z: float) -> Array:
        """Return the limits of a kind of quantity at each of the horizons."""
        some, kind = each.take(ALL, rows), KINDS[name]
        kind = kind._replace(function=partial(_at_horizons, kind), slopes=None)
        some = replace(some, question=Question(kind, _HORIZONS, some.question.given))
        return kind.scale.inverse(self.edge(some, kind.scale.sign * z))


def _undecided(is_beyond: Mask, each: Each) -> Ints:
    """Return the subjects whose nearby laws lie on both sides of an edge."""
    is_beyond = is_beyond & np.ones((1, 1, each.shape[1]), dtype=bool)
    return np.flatnonzero(is_beyond.any(axis=0) & ~is_beyond.all(axis=0))


def _at_horizons(kind: Kind, law: Lifetime, multiples: Array, given: Condition) -> Array:
    half = -np.log1p(np.expm1(-cumhaz(law, _END, given)) / 2)
    life = np.exp(log_time_of(law, half, given._replace(is_remaining=True)))
    return kind.function(law, multiples * life + given.start - given.origin, given)


@dataclass(frozen=True)
class _Band:
    """One edge of the band of each subject's cumulative hazard, by log time since its start."""

    wald: Wald
    each: Each
    z: float

    def _excess(self, log_time: Array, rows: Ints, log_level: Array) -> Array:
        some = self.each.take(ALL, rows.astype(int))
        some = replace(some, question=some.question._replace(points=np.exp(log_time)[None]))
        return np.asarray(np.clip(self.wald.edge(some, -self.z)[0] - log_level, -1e3, 1e3))

    def crossing(self, level: Array, left: Array) -> Array:
        """Return the crossing of a level that is nearest to the estimate, or an end of time."""
        from scipy.optimize import elementwise

        law, given = self.each.law(self.wald.working), self.each.question.given
        # Where the level is never reached, the search starts from the plateau.
        middle = np.minimum(level, left / 2)
        inner, later, earlier = (
            log_time_of(law, x, given).ravel()
            for x in (np.minimum(level, (1 - 1e-6) * left), middle, middle * np.exp(-1))
        )
        rows, log_level = np.arange(len(level)), np.log(level)
        way = np.where(self._excess(inner, rows, log_level) < 0, 1.0, -1.0)
        start, outer = inner.copy(), way * np.inf
        is_open: Mask = (way < 0) | (level < left)
        for step in _LADDER:
            if not len(some := rows[is_open]):
                break
            trial = np.clip(start + way * step * (later - earlier), -700, 700)[some]
            has_crossed = way[some] * self._excess(trial, some, log_level[some]) >= 0
            outer[some[has_crossed]], is_open[some[has_crossed]] = trial[has_crossed], False
            inner[some[~has_crossed]] = trial[~has_crossed]
        if len(some := rows[np.isfinite(outer)]):
            bracket = np.minimum(inner, outer)[some], np.maximum(inner, outer)[some]
            outer[some] = elementwise.find_root(
                self._excess, bracket, args=(some, log_level[some]), tolerances={"xatol": 1e-9}
            ).x
        return outer
