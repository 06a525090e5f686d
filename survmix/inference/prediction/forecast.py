"""The number of failures to come among the units that are still running.

Given the parameters it is a sum of binomial counts. Their uncertainty enters as one log-normal
factor on every unit's hazard, which gives the expected count its standard error.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ...data.observations import Observations
from ...families.frailty import VARIANCE
from ...likelihood.estimate import Estimate
from ...numerics.arrays import Array, Ints
from ...numerics.counts import Counts
from ..frailties import history
from ..units import arrange
from .quantities import Condition, cumhaz

#: Units whose log hazards are this close share a binomial count, at their mean chance.
_BIN = 0.1
#: Beyond these log hazards, a unit is as good as certain to survive or to fail.
_LOG_HAZARDS = (-100.0, 100.0)


class Forecast(NamedTuple):
    """The expected number of failures, and the limits of the actual number."""

    expected: float
    lower: int
    upper: int


def running_rows(data: Observations) -> Ints:
    """Return the last row of each unit that has not failed by its end."""
    used = np.flatnonzero(data.response.counts > 0)
    if not len(used):
        return used
    arranged = arrange(data.take(used))
    rows = used[arranged.rows[arranged.units.last]]
    return np.asarray(rows[~data.response.recorded.failed[rows]])


class Fleet:
    """The units that some observations leave running, under an estimate."""

    def __init__(self, estimate: Estimate, data: Observations) -> None:
        self._estimate, self._data = estimate, data
        self._units = data.take(running_rows(data))
        law = estimate.spec.law(estimate.working, self._units.covariates)
        law.check()
        self._variance = float(np.ravel(law.values.get(VARIANCE.name, 0.0))[0])
        #: The group of each unit, if groups share a frailty.
        self._sharing = self._units.sharing if self._variance > 0 else None

    def _log_hazards(self, working: Array, horizon: float) -> Array:
        """Return the log of -log P(no failure within the horizon), for each unit."""
        response = self._units.response.recorded
        ends = response.lower + horizon
        with np.errstate(all="ignore"):
            if response.rtrunc is None:
                hazard = self._hazards(working, ends)
            else:
                # A right-truncated unit is known to fail by its truncation time.
                within, ever = (
                    -np.expm1(-self._hazards(working, np.minimum(x, response.rtrunc)))
                    for x in (ends, np.inf)
                )
                hazard = -np.log1p(-within / np.where(response.rtrunc < np.inf, ever, 1.0))
            # A unit so old that its cumulative hazard overflows fails at once.
            hazard = np.where(np.isnan(hazard), np.inf if horizon else 0.0, hazard)
            return np.clip(np.log(hazard), *_LOG_HAZARDS)

    def _hazards(self, working: Array, ends: Array) -> Array:
        """Return the cumulative hazard from each unit's age to an end, given its group's past."""
        estimate, ages = self._estimate, Condition(self._units.response.recorded.lower)
        law = estimate.spec.law(working, self._units.covariates)
        if self._sharing is None:
            return np.ravel(cumhaz(law, ends, ages))
        variance, groups = law.values[VARIANCE.name], self._sharing.groups
        events, spent = (x[groups] for x in history(estimate, self._data, working))
        gained = cumhaz(law.conditional, ends, ages)
        return np.ravel((1 / variance + events) * np.log1p(gained / (1 / variance + spent)))

    def _shared_variance(self, pull: Array) -> float:
        """Return what the frailties that units share add to the variance of the log factor."""
        if self._sharing is None:
            return 0.0
        groups, counts = self._sharing.groups, self._units.response.counts
        events = history(self._estimate, self._data, self._estimate.working)[0]
        # The pull of each pair of different units in a group. A unit's own is in its chance.
        others = np.maximum(np.bincount(groups, pull)[groups] - pull / counts, 0.0)
        return float(np.log1p(np.sum(pull * others / (1 / self._variance + events[groups]))))

    def forecast(self, horizon: float, levels: tuple[float, float]) -> Forecast:
        """Return the failures within a horizon, with their quantiles at two levels."""
        counts, estimate = self._units.response.counts, self._estimate
        logs = self._log_hazards(estimate.working, horizon)
        chances = np.where(logs > _LOG_HAZARDS[0], -np.expm1(-np.exp(logs)), 0.0)
        # Each unit's part in the change of the expected count, as all hazards grow alike.
        pull = special.softmax(np.log(counts) + logs - np.exp(logs))
        error = estimate.delta(lambda working: pull @ self._log_hazards(working, horizon))[1]
        shared = self._shared_variance(pull)
        spread = min(float(np.sqrt(error**2 + shared)), _LOG_HAZARDS[1])
        law = _mixture(counts, logs - shared / 2 * (chances > 0), spread)
        lower = law.quantile(levels[0])
        upper = law.quantile(levels[1]) if levels[1] < 1 else int(np.ceil(counts.sum()))
        return Forecast(float(counts @ chances), lower, min(upper, int(np.ceil(counts.sum()))))


def _mixture(counts: Array, logs: Array, spread: float) -> Counts:
    """Return the law of the count, if one normal term is added to all the log hazards."""
    is_possible = logs > _LOG_HAZARDS[0]
    counts, logs = counts[is_possible], logs[is_possible]
    bins = np.unique(np.round(logs / _BIN), return_inverse=True)[1]
    trials = np.bincount(bins, counts).astype(float)
    # Nodes lie so close that the counts at neighbouring ones overlap, or else very close.
    expected = float(counts @ -np.expm1(-np.exp(logs)))
    step = max(0.5 / (1 + spread * float(np.sqrt(1 + expected))), 0.01)
    z = step * np.arange(-int(5.5 / step), int(5.5 / step) + 1) if spread else np.zeros(1)
    with np.errstate(over="ignore", divide="ignore"):
        chance = np.bincount(bins, counts * -np.expm1(-np.exp(logs))) / trials
        middle = np.bincount(bins, counts * logs) / trials
        middle = np.where(chance < 0.99, np.log(-np.log1p(-np.minimum(chance, 1.0))), middle)
        chances = -np.expm1(-np.exp(middle + spread * z[:, None]))
    return Counts(np.round(trials, 9), chances, special.softmax(-z * z / 2))
