"""Laws built by weighting a hazard or a density."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..distributions.any_law import law_of
from ..distributions.definitions import first_step, limit_of
from ..distributions.density_tail import DensityTail
from ..distributions.frozen import FrozenDistribution
from ..distributions.spelling import Call
from ..errors import ParameterError, check_count, warn
from ..numerics.arguments import Curve, check_number
from ..numerics.arrays import Array, Mask
from ..numerics.power_laws import mend_origin
from .law import HazardDefinition, as_law, integrated, mended, typical_age, whole_life
from .sources import Rate, as_rate
from .weight_functions import Weight, raw_log_weight

__all__ = ["marshall_olkin_weight", "rao_law", "weighted_law"]


def marshall_olkin_weight(source: object, tilt: float, *, row: object = None) -> Weight:
    """Return the weight 1 / (1 - (1 - tilt) S(x)), which gives a law its Marshall-Olkin tilt.

    Parameters
    ----------
    source : distribution, fitted result, callable or KernelHazard
        What has the survival function S.
    tilt : float
        Positive. The weighted law has `tilt` times the odds of survival.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    callable
        The weight function.

    Examples
    --------
    >>> law = survmix.distributions.exponential(1)
    >>> print(survmix.aging.marshall_olkin_weight(law, tilt=4)(0).round(6))
    0.25
    """
    tilt, rate = check_number("tilt", tilt, above=0), as_rate(source, row)
    law = as_law(rate)

    def log(t: Array) -> Array:
        with np.errstate(all="ignore"):
            survival = law.logsf(t)
            return np.asarray(-np.log(tilt * np.exp(survival) - np.expm1(survival)))

    return Weight(log, format(Call("marshall_olkin_weight", (rate.law or source, tilt))))


def times_weight(log_f: Curve, weight: object, rate: Rate, repeat: int = 1) -> Curve:
    """Return the log of a function times a power of the weight. NaN marks a bad factor."""
    log_w = raw_log_weight(weight)
    if rate.lower == 0 and callable(weight) and not isinstance(weight, Weight):
        log_w = mend_origin(log_w, typical_age(rate))[0]

    def log(t: Array) -> Array:
        with np.errstate(all="ignore"):
            base, factor = log_f(t), repeat * log_w(t)
            found = np.where((factor == -np.inf) & (t > 0), -np.inf, base + factor)
            found[(base == -np.inf) & (t > 0) & ~np.isnan(factor)] = -np.inf
            clash = (t == rate.lower) & np.isinf(base) & (base == -factor)
            if clash.any():  # 0 times infinity at the first age: take the limit
                near = rate.lower + first_step(rate.lower) * np.array([1.0, 4.0])
                found[clash] = limit_of(*(log_f(near) + repeat * log_w(near)))
        return found

    return log


def announced(law: FrozenDistribution) -> FrozenDistribution:
    """Return the law, with a warning if it is defective."""
    if law.defective:
        warn(
            f"The {law.name} law is defective: its hazard has a finite integral, so it never fails "
            f"with probability {law.defect:.4g}. Its `defect` holds that number. A weight that "
            "falls more slowly gives a proper law."
        )
    return law


def weighted_law(
    source: object, weight: object, *, repeat: int = 1, row: object = None
) -> FrozenDistribution:
    """Return the distribution whose hazard is w(x) h(x).

    Parameters
    ----------
    source : distribution, fitted result, callable or KernelHazard
        What has the hazard h.
    weight : callable or float
        The weight w. A number gives proportional hazards.
    repeat : int
        How often the hazard is multiplied by the weight.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    Law
        If it may never fail, there is a warning, and its ``defect`` is that probability.

    Examples
    --------
    >>> law = survmix.distributions.exponential(1)
    >>> print(survmix.aging.weighted_law(law, lambda t: t).cumulative_hazard(3).round(6))
    4.5
    """
    check_count("repeat", repeat)
    rate = mended(as_rate(source, row))
    log = times_weight(rate.log, weight, rate, repeat)
    call = Call(
        "weighted_law", (rate.law or source, weight), {"repeat": repeat} if repeat > 1 else {}
    )
    return announced(law_of(integrated(replace(rate, log=log, law=None)), "weighted", call))


def rao_law(source: object, weight: object, *, row: object = None) -> FrozenDistribution:
    """Return Rao's weighted distribution, whose density is w(x) f(x) / E w(X).

    Parameters
    ----------
    source : distribution, fitted result, callable or KernelHazard
        What has the density f. For a kernel estimate the result is conditional on failure within
        the grid, and for a defective law on failure at all.
    weight : callable
        The weight w. Its expectation must be positive and finite.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    Law
        The distribution.

    Examples
    --------
    >>> law = survmix.distributions.exponential(1)
    >>> print(survmix.aging.rao_law(law, lambda t: t).mean().round(6))
    2.0
    """
    rate = as_rate(source, row)
    log_f = times_weight(mended(replace(rate, log=_log_density(rate))).log, weight, rate)
    end = min(rate.upper, rate.last)
    shape = replace(rate, log=log_f, upper=end, first=0.0, last=np.inf, law=None)
    law = _Normalised(shape)
    definition = HazardDefinition(replace(shape, log=law.log_hazard), law.log_cumhaz, far=6.5)
    return law_of(definition, "Rao-weighted", Call("rao_law", (rate.law or source, weight)))


def _log_density(rate: Rate) -> Curve:
    """Return the log density. If it is costly far out, it is 0 where no weight can revive it."""
    law, horizon = as_law(rate).single(), min(rate.upper, rate.last)
    with np.errstate(all="ignore"):
        if horizon == np.inf and law.far < 20:
            horizon = float(law.solve(np.array(np.log(2000.0))))

    def log(t: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(t > horizon, -np.inf, law.log_density(np.clip(t, rate.lower, horizon)))

    return log


class _Normalised:
    """The hazard and its integral for a density that is proportional to exp(`shape.log`)."""

    def __init__(self, shape: Rate) -> None:
        self._shape, self._tail = shape, DensityTail(shape.log, 1, shape.lower, shape.upper)
        self._integral, self._beyond = whole_life(shape, both=True)
        self._log_total = float(np.logaddexp(self._integral.log_total, self._beyond))
        if not np.isfinite(self._log_total):
            raise ParameterError(
                f"The weight's expectation is {'infinite' if self._log_total > 0 else '0'}, so "
                "Rao's distribution does not exist. Use a weight with a positive, finite "
                "expectation."
            )

    def _log_after(self, t: Array) -> tuple[Array, Mask]:
        """Return the log survival, and where the integral has run out and cannot give it."""
        integral = self._integral
        found = np.logaddexp(integral.log_from(np.minimum(t, integral.top)), self._beyond)
        found -= self._log_total
        return found, (t > integral.top) | (found < -750)

    def log_cumhaz(self, t: Array) -> Array:
        """Return the log of the cumulative hazard at a vector of ages."""
        before = self._integral.log_to(np.minimum(t, self._integral.top)) - self._log_total
        after, far = self._log_after(t)
        if far.any():
            after[far] = self._tail.log_mass_and_rate(t[far])[0] - self._log_total
        early = np.where(before < -37, before, np.log(-np.log1p(-np.exp(before))))
        return np.where(before < -1, early, np.log(-after))

    def log_hazard(self, t: Array) -> Array:
        """Return the log of the hazard."""
        with np.errstate(all="ignore"):
            ages = np.maximum(t, self._shape.lower).ravel()
            after, far = self._log_after(ages)
            found = self._shape.log(ages) - self._log_total - after
            if far.any():
                found[far] = self._tail.log_mass_and_rate(ages[far])[1]
        return np.where(t < self._shape.lower, -np.inf, found.reshape(np.shape(t)))
