"""Failures and time at risk between any ages, from which a hazard is smoothed."""

from __future__ import annotations

import numpy as np

from ..data.response import Response
from ..errors import DataError
from ..numerics.arrays import Array, Ints
from .curves import SurvivalCurve, survival_curve
from .maximum import Spans
from .product_limit import sort_keys


class _Ages:
    """Sorted ages with optional weights."""

    def __init__(self, ages: Array, weights: Array | None) -> None:
        self.ages, self.weights = ages, weights
        self._later = None if weights is None else np.append(np.cumsum(weights[::-1])[::-1], 0.0)

    def weight_from(self, place: Ints) -> Array:
        """Return the weight from each place on."""
        return np.asarray(len(self.ages) - place if self._later is None else self._later[place])

    def time_before(self, edges: Array) -> Array:
        """Sum, over the ages, the part of each cell that lies before the age."""
        place = np.searchsorted(self.ages, edges)
        later, is_held = self.weight_from(place), np.diff(place) > 0
        inside = np.zeros(len(is_held))
        if is_held.any():
            terms = self.ages if self.weights is None else self.ages * self.weights
            inside[is_held] = np.add.reduceat(terms[: place[-1]], place[:-1][is_held])
        inside = np.maximum(inside + np.diff(later) * edges[:-1], 0.0)
        return np.asarray(inside + later[1:] * np.diff(edges))


class Lifetimes:
    """Exact and right-censored rows in order, with tied failures pooled.

    `times` are the distinct failure times and `deaths` the weight that fails at each. `worth` is
    the number of independent failures that a unit of weight stands for.
    """

    def __init__(self, rows: Response) -> None:
        # With the status in the last bit, one plain sort puts failures before tied censorings.
        keys, weights = sort_keys(rows.lower), rows.weights
        keys |= ~rows.failed
        if weights is None:
            keys.sort()
        else:
            order = np.argsort(keys)
            keys, weights = keys[order], weights[order]
        place = np.flatnonzero((keys.astype(np.uint8) & 1) == 0)
        keys >>= np.uint64(1)
        self.exits = keys.view(float)
        self._exits, self._entries = _Ages(self.exits, weights), None
        if rows.entry is not None:
            order = np.argsort(rows.entry)
            self._entries = _Ages(
                rows.entry[order], None if weights is None else rows.counts[order]
            )
        self.start = 0.0 if self._entries is None else float(self._entries.ages[0])
        self.end = float(self.exits[-1])
        self.times = self.exits.take(place)
        self.deaths = np.broadcast_to(1.0, len(place)) if weights is None else weights[place]
        self.worth = 1.0 if weights is None else _worth(self.deaths)
        self._failures = _Ages(self.times, None if weights is None else self.deaths)
        self.failures = float(self._failures.weight_from(np.array(0)))
        is_fresh = self.times[1:] != self.times[:-1]
        if not is_fresh.all():
            first = np.flatnonzero(np.concatenate([[True], is_fresh]))
            self.times, self.deaths = self.times[first], np.add.reduceat(self.deaths, first)

    def at_risk(self, t: Array) -> Array:
        """Return the weight under observation just before each age, or just after age 0."""
        t = np.maximum(t, np.finfo(float).tiny)
        left = np.searchsorted(self.exits, t)
        if self._entries is None:
            return self._exits.weight_from(left)
        entered = np.searchsorted(self._entries.ages, t)
        return (self._exits.weight_from(left) - self._entries.weight_from(entered)) * (
            entered > left
        )

    def quantiles(self, shares: Array) -> Array:
        """Return the first times by which these shares of the failures have happened."""
        failures = self._failures
        wanted = shares * self.failures * (1 - 1e-9)
        if failures.weights is None:
            return np.asarray(failures.ages[wanted.astype(int)])
        return np.asarray(failures.ages[np.searchsorted(np.cumsum(failures.weights), wanted)])

    def tally(self, edges: Array) -> tuple[Array, Array]:
        """Return the failures and the time at risk between neighbouring edges."""
        exposure = self._exits.time_before(edges)
        if self._entries is not None:
            exposure = np.maximum(exposure - self._entries.time_before(edges), 0.0)
        later = self._failures.weight_from(np.searchsorted(self._failures.ages, edges, "right"))
        return -np.diff(later), exposure

    def smooth_tally(self, edges: Array) -> tuple[Array, Array]:
        """Tally with tied failures spread over the gap before them, as ties come from rounding."""
        deaths, exposure = self.tally(edges)
        last = len(self.times) - 1
        following = np.minimum(np.searchsorted(self.times, edges, "right"), last)

        def gap(place: Ints) -> Array:
            return np.asarray(
                self.times[place] - np.where(place > 0, self.times[place - 1], self.start)
            )

        # A gap much longer than its neighbour is no rounding: nothing failed in it.
        neighbour = np.where(following < last, following + 1, max(last - 1, 0))
        width = np.minimum(gap(following), 2 * gap(neighbour))
        ahead = (self.times[following] - edges) / width
        tied = np.where(self.deaths[following] * self.worth >= 2, self.deaths[following], 0.0)
        early = tied * np.where(ahead > 0, np.maximum(1 - ahead, 0.0), 0.0)
        return np.maximum(deaths + np.diff(early), 0.0), exposure


class Intervals:
    """What the nonparametric curve implies of failures and time at risk, for any rows.

    Each step is spread at a constant hazard, from halfway to the step before to halfway to the
    next.
    """

    def __init__(self, rows: Response) -> None:
        curve, failed = survival_curve(rows), rows.take(rows.failed)
        if not len(curve.times):
            raise DataError(
                "Under this right truncation the data do not place any failure, so there is no "
                "hazard to estimate without a family. Fit a model instead."
            )
        deaths = _expected_deaths(curve, failed)
        self.worth = _worth(failed.counts) * _sharpness(rows, len(curve.times))
        # Where all fail, half a unit is left so that the hazard is finite.
        shares = np.where(curve.hazards < 1, curve.hazards, deaths / (deaths + 0.5 / self.worth))
        jumps = np.where(curve.left < curve.times, -np.log1p(-shares), curve.hazards)
        self.times, self.failures, self.at_risk = curve.times, float(deaths.sum()), curve.at_risk
        self.start, self.exits = curve.start, curve.risk.ages[1:]
        self._ages = _around_steps(curve.left, curve.times, curve.start, curve.end)
        self.end = float(self._ages[-1])
        widths, at_risk = np.diff(self._ages), deaths / jumps
        before, after = deaths[0] / curve.hazards[0], curve.at_risk(curve.end)
        self._exposure = widths * np.concatenate([[before], at_risk, [after]])
        self._deaths = np.concatenate([[0.0], deaths, [0.0]])

    def quantiles(self, shares: Array) -> Array:
        """Return the times by which these shares of the failures have happened."""
        return np.asarray(
            np.interp(shares * self.failures, np.cumsum(self._deaths)[:-1], self._ages[1:-1])
        )

    def smooth_tally(self, edges: Array) -> tuple[Array, Array]:
        """Return the failures and the time at risk between neighbouring edges."""
        deaths, exposure = (
            np.diff(np.interp(edges, self._ages, np.append(0.0, np.cumsum(values))))
            for values in (self._deaths, self._exposure)
        )
        return deaths, exposure


def _expected_deaths(curve: SurvivalCurve, failed: Response) -> Array:
    """Share each failure among the steps in its interval, in proportion to their masses."""
    first = np.searchsorted(curve.times, failed.lower, "right") - failed.exact
    stop = np.searchsorted(curve.times, failed.upper, "right")
    spans = Spans(first, stop, failed.counts, len(curve.times)).take((stop > first) & (first >= 0))
    # Past a fall to 0 the steps keep their proportions, which is all that a row needs.
    hazards = np.minimum(curve.hazards, 1 - 1e-3)
    masses = hazards * np.cumprod(np.append(1.0, 1 - hazards[:-1]))
    chances = np.maximum(spans.sums(masses), 1e-10)
    return np.asarray(
        np.maximum(masses * spans.cover(spans.weights / chances), hazards * failed.counts.min())
    )


def _around_steps(left: Array, right: Array, start: float, end: float) -> Array:
    """Return the ends of the range, and between them the edges of a stretch around each step."""
    reach = (left[1:] - right[:-1]) / 2
    before, after = (reach[0], reach[-1]) if len(reach) else ((right[0] - start) / 2,) * 2
    first, last = max(left[0] - before, start), min(right[-1] + after, end)
    if len(reach) and first == right[0]:  # an exact time that the next interval touches
        first = max(2 * first - right[1], start)
    return np.concatenate([[start, first], right[:-1] + reach, [last, end]])


def _sharpness(rows: Response, steps: int) -> float:
    """Return roughly what share of the information in exact times the failures keep.

    A failure whose interval the other bounds cut into m parts keeps 1 / m. Where all overlap, the
    curve gathers them into few steps, whose heights vary as counts of about three failures do.
    """
    bounds, failed = np.union1d(rows.lower, rows.upper), rows.take(rows.failed)
    parts = np.searchsorted(bounds, failed.upper) - np.searchsorted(bounds, failed.lower)
    kept = np.average(1 / np.maximum(parts, 1), weights=failed.counts)
    return float(np.clip(3 * steps / (failed.counts.sum() * _worth(failed.counts)), kept, 1.0))


def _worth(weights: Array) -> float:
    """Return 1 for counts. Fractional weights are scaled to Kish's effective number of rows."""
    return float(weights.sum() / (weights @ weights)) if (weights % 1).any() else 1.0


Tallies = Lifetimes | Intervals
