"""Weighted arithmetic, geometric and harmonic means of a hazard."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..distributions.any_law import is_fit
from ..distributions.frozen import FrozenDistribution
from ..errors import (
    ConvergenceWarning,
    ParameterError,
    check_choice,
    check_count,
    warn,
)
from ..nonparametric.kernel import KernelHazard
from ..numerics.arguments import Curve, check_number, log_product, read_numbers, tails
from ..numerics.arrays import Array, ArrayLike, Numbers
from ..numerics.running_integral import Integral
from .sources import Rate, as_rate
from .weight_functions import log_weight

__all__ = ["aging_intensity", "confidence_band", "failure_rate", "mean_failure_rate"]

MEANS = ("arithmetic", "geometric", "harmonic")


class Means:
    """The log hazard and its log means from `start`, at ages within the range of `x`."""

    def __init__(
        self, rate: Rate, x: Array, weight: object, repeat: int = 0, start: float | None = None
    ) -> None:
        check_count("repeat", repeat, least=0)
        rate.check_ages(x)
        self.start = rate.first if start is None else check_number("start", start)
        rate.check_ages(np.array([self.start]), "start")
        if (x < self.start).any():
            raise ParameterError(f"x holds {x.min():g}, which is before start = {self.start:g}.")
        later = x[x > self.start]
        spare = self.start + min(1.0, (min(rate.upper, rate.last) - self.start) / 2)
        self._range = (later.min(), later.max()) if later.size else (spare, spare)
        self._rate, self._repeat = rate, repeat
        self._log_hazard, self._guessed = rate.mended(self._range[1])
        self._log_weight = log_weight(weight, self._range[1], self.start)
        self._integrals: dict[str, Integral] = {}

    def log_hazard(self, t: Array) -> Array:
        """Return the log of the hazard, after any repeated weighting."""
        if not self._repeat:
            return self._log_hazard(t)
        return log_product(self._log_hazard(t), self._repeat * self._log_weight(t))

    def log_mean(self, mean: str, x: Array) -> Array:
        """Return the log of a mean at a vector of ages. At `start` it is the hazard there."""
        found, later = np.empty(len(x)), x > self.start
        if not later.all():
            found[~later] = self.log_hazard(np.array([self.start]))[0]
        if later.any():
            found[later] = self._log_mean(mean, x[later])
        return found

    def _log_mean(self, mean: str, x: Array) -> Array:
        total = self._log_integral("weight", None, x)
        if (total == np.inf).any():
            raise ParameterError(
                f"The weight has an infinite integral from {self.start:g} to "
                f"{x[total == np.inf].min():g}, so it defines no mean. Use one that is "
                "integrable, such as a power above -1."
            )
        if (total == -np.inf).any():
            warn(f"The weight is 0 up to {x[total == -np.inf].max():g}, so the mean there is NaN.")
        with np.errstate(invalid="ignore", over="ignore"):
            if mean == "arithmetic":
                return self._log_integral(mean, np.positive, x) - total
            if mean == "harmonic":
                return total - self._log_integral(mean, np.negative, x)
            if self._guessed > max(1e-11 * x.min(), self.start):
                warn(
                    f"The hazard underflows below {self._guessed:g} and was extrapolated "
                    "there, so the geometric mean is approximate. Pass a distribution with "
                    "an exact `logpdf` or `log_hazard`.",
                    ConvergenceWarning,
                )
            # log h = sinh(asinh(log h)) is a difference of two smooth positive integrands.
            above = self._log_integral("above", np.arcsinh, x)
            below = self._log_integral("below", lambda log: -np.arcsinh(log), x)
            return np.asarray((np.exp(above - total) - np.exp(below - total)) / 2)

    def _log_integral(self, name: str, term: Curve | None, x: Array) -> Array:
        def integrand(t: Array) -> Array:
            weight = self._log_weight(t)
            return weight if term is None else log_product(weight, term(self.log_hazard(t)))

        if name not in self._integrals:
            (least, top), rate = self._range, self._rate
            self._integrals[name] = Integral(
                integrand, self.start, top, least, rate.knots, rate.poles
            )
        return self._integrals[name].log_to(x)


def shaped(logs: Array, like: Array) -> Numbers:
    """Return the values behind some logs, as a float or as an array shaped like the argument."""
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.exp(logs)).reshape(like.shape)[()]


def explain_zeros(rate: Rate, mean: str, x: Array, logs: Array) -> None:
    """Warn if a mean is 0 only because a kernel estimate is."""
    lost = (logs == -np.inf) & (x > rate.first)
    if rate.last < np.inf and mean != "arithmetic" and lost.any():
        warn(
            f"The {mean} mean is 0 from age {x[lost].min():g} on, because the kernel estimate "
            "reaches 0 by then. Use a wider bandwidth, a later `start` or the arithmetic mean."
        )


def failure_rate(source: object, x: ArrayLike, *, row: object = None) -> Numbers:
    """Return the hazard h(x).

    Parameters
    ----------
    source : distribution, fitted result, callable, KernelHazard or QuantileFunction
        What has the hazard. A function is read as the hazard itself.
    x : array_like
        Ages.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    float or numpy.ndarray
        Shaped like `x`.

    Examples
    --------
    >>> law = survmix.distributions.weibull(beta=2, lambda_=1)
    >>> print(survmix.aging.failure_rate(law, [1, 3]).round(6))
    [2. 6.]
    """
    ages = read_numbers("x", x)
    return shaped(Means(as_rate(source, row), ages, None).log_hazard(ages.ravel()), ages)


def mean_failure_rate(
    source: object,
    x: ArrayLike,
    mean: str = "arithmetic",
    weight: object = None,
    *,
    repeat: int = 0,
    start: float | None = None,
    row: object = None,
) -> Numbers:
    """Return the weighted mean of the hazard over the ages up to x.

    Parameters
    ----------
    source : distribution, fitted result, callable, KernelHazard or QuantileFunction
        What has the hazard. A function is read as the hazard itself.
    x : array_like
        Ages, in any order.
    mean : {"arithmetic", "geometric", "harmonic"}
        Which mean.
    weight : callable, optional
        A function of age that is not negative. By default all ages count alike.
    repeat : int
        How often the hazard is first multiplied by the weight: the mean is that of w^repeat h.
    start : float, optional
        The first age averaged. By default it is 0, or the start of a kernel estimate's grid.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    float or numpy.ndarray
        Shaped like `x`. A divergent integral gives its limit, 0 or infinity. At `start` the
        mean is the hazard there.

    See Also
    --------
    confidence_band : Intervals for a fitted result.

    Examples
    --------
    >>> law = survmix.distributions.weibull(beta=2, lambda_=1)
    >>> print(survmix.aging.mean_failure_rate(law, 3, weight=lambda t: t).round(6))
    4.0
    """
    check_choice("mean", mean, MEANS)
    rate, ages = as_rate(source, row), read_numbers("x", x)
    logs = Means(rate, ages, weight, repeat, start).log_mean(mean, ages.ravel())
    explain_zeros(rate, mean, ages.ravel(), logs)
    return shaped(logs, ages)


def aging_intensity(
    source: object,
    x: ArrayLike,
    weight: object = None,
    *,
    start: float | None = None,
    row: object = None,
) -> Numbers:
    """Return the hazard over its arithmetic mean, which exceeds 1 where that mean rises.

    Parameters
    ----------
    source, x, weight, start, row
        As in `mean_failure_rate`.

    Returns
    -------
    float or numpy.ndarray
        Shaped like `x`. It is NaN where both are 0 or both infinite, as at age 0 for most laws.

    Examples
    --------
    >>> law = survmix.distributions.weibull(beta=2, lambda_=1)
    >>> print(survmix.aging.aging_intensity(law, [1, 3]).round(6))
    [2. 2.]
    """
    ages = read_numbers("x", x)
    means, flat = Means(as_rate(source, row), ages, weight, start=start), ages.ravel()
    with np.errstate(invalid="ignore"):
        return shaped(means.log_hazard(flat) - means.log_mean("arithmetic", flat), ages)


def confidence_band(
    result: object,
    x: ArrayLike,
    function: Callable[..., Numbers] = mean_failure_rate,
    *,
    alpha: float = 0.05,
    side: str = "two-sided",
    row: object = None,
    **options: object,
) -> pd.DataFrame:
    """Return an ageing function of a fit or a kernel estimate with pointwise confidence limits.

    The limits come from the delta method on the log scale.

    Parameters
    ----------
    result : fitted result or KernelHazard
        What `survmix.fit` or `survmix.kernel_hazard` returns.
    x : array_like
        Ages, or probabilities for a quantile version.
    function : callable
        `mean_failure_rate`, `failure_rate`, `aging_intensity`, `hazard_quantile` or
        `quantile_mean_failure_rate`.
    alpha : float
        0.05 gives 95% limits.
    side : {"two-sided", "lower", "upper"}
        A one-sided bound has its other limit at the end of the range.
    row : dict, Series or DataFrame, optional
        The covariates.
    **options
        Passed to `function`, such as `mean` and `weight`.

    Returns
    -------
    pandas.DataFrame
        Columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by `x`. The last three are
        NaN where the estimate is 0 or infinite, which has no log.

    Examples
    --------
    >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass(), "weibull")
    >>> survmix.aging.confidence_band(fit, [1.5]).round(2).to_dict("records")
    [{'estimate': 0.42, 'se': 0.06, 'lower': 0.31, 'upper': 0.56}]
    """
    scores = ndtri(tails(alpha, side))
    source: FrozenDistribution | KernelHazard
    if is_fit(result):
        source, delta_method = result.distribution(row), partial(result.delta_method, row=row)
    elif isinstance(result, KernelHazard):
        as_rate(result, row)  # refuses a row
        source, delta_method = result, partial(result.delta_method)
    else:
        raise ParameterError(
            f"A band needs a fitted result or a kernel estimate, not a {type(result).__name__}. "
            "Use survmix.fit or survmix.kernel_hazard."
        )
    if not callable(function):
        raise ParameterError(f"function is {function!r}. To choose a mean, write mean=...")
    ages = read_numbers("x", x).ravel()
    estimate = np.asarray(function(source, ages, **options))
    usable, spread = (estimate > 0) & (estimate < np.inf), np.full(len(ages), np.nan)

    def statistic(law: FrozenDistribution | KernelHazard) -> Array:
        return np.log(function(law, ages[usable], **options))

    with np.errstate(all="ignore"):
        if usable.any():
            spread[usable] = delta_method(statistic)[1]
        # The open end of a one-sided band stays open where the estimate has no error.
        lower, upper = (estimate * np.exp(z * (spread + np.isinf(z))) for z in scores)
        columns = {"se": estimate * spread, "lower": lower, "upper": upper}
    return pd.DataFrame({"estimate": estimate, **columns}, index=pd.Index(ages, name="x"))
