"""Residuals under any censoring and truncation.

All start from the bounds of a row's Cox-Snell residual: its cumulative hazard under the law given
that the row could be seen. Under the true model that is a censored unit exponential. The rows of
one life add up their hazards.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ...data.observations import Observations
from ...data.response import Response
from ...errors import DataError
from ...families.frailty import VARIANCE
from ...families.law import Law
from ...likelihood.estimate import Estimate
from ...numerics.arrays import Array, Ints
from ...numerics.special import log1mexp, log_exprel
from ..frailty_entry import entry_hazards
from ..units import Runs, arrange, join

KINDS = ("deviance", "martingale", "cox_snell", "quantile")
#: The relative amount by which a bound is raised to settle ties. It is far above rounding.
_NUDGE = 1e-7


def without_population(what: str, remedy: str) -> DataError:
    """Return the error for what needs a unit's whole hazard, when part of it is a background."""
    return DataError(
        f"{what} needs the population's cumulative hazard, but `background` gives only its rate "
        f"at exit. {remedy}"
    )


def normal_score(cumhaz: Array) -> Array:
    """Return the standard normal quantile that has this cumulative hazard."""
    return np.asarray(-special.ndtri_exp(-cumhaz))


class Bounds(NamedTuple):
    """The Cox-Snell residual lies in (low, high], or equals both."""

    low: Array
    high: Array

    @classmethod
    def of(cls, law: Law, response: Response) -> Bounds:
        """Return the bounds of each row."""
        entry, rtrunc = response.entry, response.rtrunc
        with np.errstate(all="ignore"):
            spent = 0.0 if entry is None else law.at("cumhaz", entry)
            low, high = (
                np.maximum(law.at("cumhaz", x) - spent, 0.0)
                for x in (response.lower, response.upper)
            )
            if rtrunc is not None:
                window = np.where(rtrunc < np.inf, law.at("cumhaz", rtrunc) - spent, np.inf)
                # A failure at the truncation time itself would have an infinite residual.
                low = np.minimum(low, window * (1 - 1e-12))
                high = np.where(response.exact, low, np.minimum(high, window))
                low, high = (
                    np.where(x < np.inf, x + log1mexp(window) - log1mexp(window - x), x)
                    for x in (low, high)
                )
        # Where a share never fails, the cumulative hazard stops short of infinity.
        return cls(low, np.where(response.recorded.failed, high, np.inf))

    @classmethod
    def of_lives(cls, law: Law, data: Observations, lives: Runs) -> Bounds:
        """Return the bounds of each life. `law` has a column for each row."""
        rows = cls.of(law, data.response) if data.sharing is None else _given_history(law, data)
        if lives.are_rows:
            return rows
        low = lives.sum(rows.low)
        return cls(low, low + lives.min(rows.high - rows.low))

    def as_response(self, weights: Array | None = None) -> Response:
        """Return the bounds as lifetimes, whose nonparametric curve should be exp(-H).

        A failure precedes a censoring that it ties with, and intervals that touch do not overlap.
        Censored bounds are raised a little, so that rounding cannot upset either.
        """
        is_exact = self.high <= self.low * (1 + 2 * _NUDGE)
        low = np.where(is_exact, self.low, self.low * (1 + 2 * _NUDGE))
        return Response(low, np.where(is_exact, low, self.high * (1 + _NUDGE)), weights=weights)

    def cox_snell(self) -> Array:
        """Return the lower bound if there is no upper one, or else the mean between them."""
        with np.errstate(all="ignore"):
            inside = -np.expm1(-log_exprel(self.high - self.low))
        return self.low + np.where(self.high < np.inf, inside, 0.0)

    def martingale(self) -> Array:
        """Return events less their expected number."""
        return (self.high < np.inf) - self.cox_snell()

    def deviance(self) -> Array:
        """Return the signed root of twice what a row gains from its own factor on the hazard."""
        low, gap = self.low, self.high - self.low
        with np.errstate(all="ignore"):
            best = np.where(gap > 0, np.log1p(gap / low) / gap, 1 / low)
            inside = np.log(best) - (best - 1) * low + log_exprel(-best * gap) - log_exprel(-gap)
            gain = np.select([self.high == np.inf, low == 0], [low, -log1mexp(gap)], inside)
        return _signed_root(self.martingale(), gain)

    def draw(self, rng: np.random.Generator) -> Array:
        """Return a draw from the unit exponential law between the bounds."""
        with np.errstate(invalid="ignore"):
            return self.low - np.log1p(rng.random(self.low.shape) * np.expm1(self.low - self.high))

    def quantile(self, rng: np.random.Generator) -> Array:
        """Return randomised quantile residuals, standard normal under the true model."""
        return normal_score(self.draw(rng))


def _signed_root(sign: Array, gain: Array) -> Array:
    return np.asarray(np.sign(sign) * np.sqrt(2 * np.maximum(gain, 0.0)))


def _given_history(law: Law, data: Observations) -> Bounds:
    """Return each row's bounds with the frailty averaged out, given the past of its own unit.

    After a hazard A and d failures, the frailty is gamma with shape 1/v + d and rate 1/v + A.
    A includes the hazard that the rest of the group survived in order to enter.
    """
    assert data.sharing is not None
    response, units = data.response, Runs(data.sharing.is_first)
    variance, own = law.values[VARIANCE.name], Bounds.of(law.conditional, response).low
    past = units.before(own)
    if response.entry is not None:
        past += np.add(*entry_hazards(law, data))
    with np.errstate(all="ignore"):
        spent = np.log1p(variance * own / (1 + variance * past)) / variance
    failures = units.before(1.0 * response.failed)
    low = np.where(variance > 0, spent * (1 + variance * failures), own)
    return Bounds(low, np.where(response.failed, low, np.inf))


class Residuals(NamedTuple):
    """A fit's Cox-Snell bounds for each life, and the residuals of each unit.

    Without `id` each row is a life and a unit. With it the units are in the order of their codes,
    and one has several lives only if it is followed on after a failure.

    Attributes
    ----------
    bounds : Bounds
        Those of each life.
    rows, weights : numpy.ndarray
        The training row that each life ends with, and its weight.
    units : Runs
        The lives of each unit. ``rows[units.last]`` is the row that each unit ends with.
    excess : numpy.ndarray or None
        With a background, the share of the hazard at exit that is the model's.
    """

    bounds: Bounds
    rows: Ints
    weights: Array
    units: Runs
    excess: Array | None

    @classmethod
    def of(cls, estimate: Estimate, data: Observations) -> Residuals:
        """Evaluate the estimate on its training rows."""
        if data.units is None:
            joined, units = arrange(data), Runs.of(None, len(data))
            lives, order = units, np.argsort(joined.rows)
        else:
            joined = join(data)
            lives = joined.lives
            units, order = Runs(joined.units.is_first[lives.first]), np.arange(len(lives))
        law = estimate.spec.law(estimate.working, joined.data.covariates)
        bounds = Bounds(*(x[0, order] for x in Bounds.of_lives(law, joined.data, lives)))
        response, ends = joined.data.response, lives.last[order]
        excess = None
        if response.background is not None:
            with np.errstate(all="ignore"):
                odds = law.at("log_hazard", response.lower)[0] - np.log(response.background)
            excess = np.where(response.background > 0, special.expit(odds), 1.0)[ends]
        return cls(bounds, joined.rows[ends], response.counts[ends], units, excess)

    def exponential(self, what: str) -> Bounds:
        """Return `bounds`, for a use that needs them to hold unit exponential lifetimes."""
        if self.excess is not None:
            raise without_population(what, "Use martingale or deviance residuals.")
        return self.bounds

    def cox_snell(self) -> Array:
        """Return each unit's expected number of failures."""
        return self.units.sum(self.exponential("A Cox-Snell residual").cox_snell())

    def martingale(self) -> Array:
        """Return each unit's failures less their expected number."""
        return self._failures() - self.units.sum(self.bounds.cox_snell())

    def deviance(self) -> Array:
        """Return the signed root of twice what a unit gains from its own factor on the hazard."""
        each = self.bounds.deviance() if self.excess is None else self._net_deviance(self.excess)
        if self.units.are_rows:
            return each
        seen, surplus = self._failures(), self.martingale()
        with np.errstate(all="ignore"):
            gain = special.rel_entr(seen, seen - surplus) - surplus
        poisson = _signed_root(surplus, gain)
        return np.where(self.units.first == self.units.last, each[self.units.first], poisson)

    def quantile(self, rng: np.random.Generator) -> Array:
        """Return the randomised quantile residual of each unit's first life."""
        return self.exponential("A quantile residual").quantile(rng)[self.units.first]

    def _failures(self) -> Array:
        """Return each unit's failures. With a background each counts by its excess share."""
        share = 1.0 if self.excess is None else self.excess
        return self.units.sum((self.bounds.high < np.inf) * share)

    def _net_deviance(self, excess: Array) -> Array:
        """Return each life's deviance residual when the factor acts on the excess hazard alone."""
        spent, share = self.bounds.low, (self.bounds.high < np.inf) * excess
        with np.errstate(all="ignore"):
            best = np.maximum(1 / spent - (1 - share) / share, 0.0)
            gain = np.where(share > 0, np.log1p((best - 1) * share) - (best - 1) * spent, spent)
        return _signed_root(share - spent, gain)
