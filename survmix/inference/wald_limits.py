"""Wald limits of predictions, also where a share may never fail.

A quantile runs to infinity as it nears that share, and an interval that is symmetric in its log
would run from almost 0. So its limits are the times at which the Wald band of the cumulative hazard
crosses the quantile's level. Far from the edge the two agree.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array, Ints, Mask
from .answers import ALL, CELLS, Each, chunks
from .lifetimes import total
from .quantities import KINDS, Condition, cumhaz, log_time_of
from .queries import Query
from .questions import Question

#: The steps of the search for a crossing, in the log time that multiplies the hazard spent by e.
_LADDER = 2.0 ** np.arange(-3, 10)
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
            if isinstance(each, Each) and self._may_be_infinite(each):
                columns = np.flatnonzero(query.answered)
                cells = CELLS / (each.depth * (1 + len(self.working) / 8))
                for points, rows in chunks(*each.shape, cells=cells):
                    place = points, columns[rows]
                    found[place] = self._near_edge(each.take(points, rows), z, found[place])
        return found

    @staticmethod
    def _may_be_infinite(each: Each) -> bool:
        kind, points, _ = each.question
        return kind.is_quantile or (kind.is_area and bool(np.isinf(points).any()))

    def _least_left(self, each: Each, z: float) -> tuple[Array, Array]:
        """Return the hazard still to come, and its least with any parameter at its own limit."""
        errors = np.linalg.norm(self.axes, axis=0)
        moves = z * (self.axes.T @ self.axes)[errors > 0] / errors[errors > 0, None]
        law = each.law(np.vstack([self.working, self.working + moves, self.working - moves]))
        shape = (1 + 2 * len(moves), 1, each.shape[1])
        is_endless = np.all(total(law) == np.inf)
        left = np.broadcast_to(
            _END if is_endless else cumhaz(law, _END, each.question.given), shape
        )
        return left[0], np.fmin.reduce(left, axis=0)

    def _near_edge(self, each: Each, z: float, plain: Array) -> Array:
        """Return the limits of quantiles or means, in place of those that are symmetric."""
        kind, points, given = each.question
        left, least = self._least_left(each, z)
        if kind.is_area:
            return np.where(np.isinf(points) & (least < np.inf) & (z > 0), np.inf, plain)
        level = -np.log1p(-points) + np.zeros(each.shape)
        is_near = (left < np.inf) | (least <= level)
        which, rows = np.nonzero(is_near & (left > 0) & (level > 0) & (level < np.inf))
        if len(rows):
            remaining = Condition(given.start[rows], is_remaining=True)
            question = Question(KINDS["cumulative_hazard"], _END, remaining)
            band = _Band(self, replace(each.take(ALL, rows), question=question), z)
            time = np.exp(band.crossing(level[which, rows], left[0, rows]))
            plain[which, rows] = time + (given.start - given.origin)[rows]
        return plain


@dataclass(frozen=True)
class _Band:
    """One edge of the band of each subject's cumulative hazard, by log time since its start."""

    wald: Wald
    each: Each
    z: float

    def _excess(self, log_time: Array, rows: Ints, log_level: Array) -> Array:
        some = self.each.take(ALL, rows.astype(int))
        some = replace(some, question=some.question._replace(points=np.exp(log_time)[None]))
        value, slopes = some.slopes(self.wald.working, self.wald.axes)
        excess = value - self.z * np.linalg.norm(slopes, axis=0) - log_level
        return np.asarray(np.clip(excess[0], -1e3, 1e3))

    def crossing(self, level: Array, left: Array) -> Array:
        """Return the crossing of a level that is nearest to the estimate, or an end of time."""
        from scipy.optimize import elementwise

        law, given = self.each.law(self.wald.working), self.each.question.given
        # Where the level is never reached, the search starts from the plateau.
        middle = np.minimum(level, left / 2)
        inner, later, earlier = (
            log_time_of(law, x, given).ravel()
            for x in (np.minimum(level, (1 - 1e-6) * left), middle, middle / np.e)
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
