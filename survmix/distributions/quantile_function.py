"""A lifetime that is known only by its quantile function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import ParameterError
from ..numerics.arguments import Curve, checked, logarithm, vectorised
from ..numerics.arrays import Array, ArrayLike
from ..numerics.inverse import Inverse
from ..numerics.power_laws import TINY, mend_origin
from ..numerics.running_integral import Integral
from ..numerics.slopes import log_derivative
from .foreign import ForeignDefinition, Methods

# Below this probability Q(u) - Q(0) may cancel, and is found from the slope.
_EARLY = 2.0**-14
_LAST = 1 - 2.0**-46


@dataclass(frozen=True)
class QuantileFunction:
    """A lifetime known only by its quantile function. It goes wherever a law is taken.

    Parameters
    ----------
    function : callable
        Q(u), increasing on [0, 1) and not negative.
    derivative : callable, optional
        The quantile density q(u). By default Q is differentiated numerically, which needs it to
        be smooth.

    Examples
    --------
    >>> pareto = survmix.aging.QuantileFunction(lambda u: 3 * (1 - u) ** (-1 / 3))
    >>> print(survmix.aging.failure_rate(pareto, [4, 6]).round(6))
    [0.75 0.5 ]
    """

    function: Callable[..., ArrayLike]
    derivative: Callable[..., ArrayLike] | None = None


def read_quantiles(source: QuantileFunction) -> tuple[Curve, Curve]:
    """Return Q and the log of its slope, as checked functions of arrays."""
    what = "The quantile function"
    age = vectorised(what, source.function)
    if source.derivative is None:
        return age, log_derivative(what, age, 0.0, 1.0, 0.5)
    given = logarithm(vectorised("The derivative", source.derivative))
    return age, checked("The derivative", mend_origin(given, 0.5)[0])


def first_age(age: Curve, start: float = 0.0) -> float:
    """Return the least lifetime, from the ages along a path that begins at `start`."""
    ages = age(start + np.array([0.0, 1e-300]))
    first = ages[1] if np.isnan(ages[0]) else ages[0]
    if not 0 <= first < np.inf:
        raise ParameterError(
            f"The lifetime's quantile at 0 is {first:g}, but must be 0 or more. Correct the "
            "quantile function or the transform."
        )
    return float(first)


class _Inverted:
    """The density and probabilities of a quantile function."""

    def __init__(self, source: QuantileFunction) -> None:
        self._age, self._log_slope = read_quantiles(source)
        self._log_slope(np.linspace(0, 1, 65)[1:-1])  # refuses a function that falls
        last = float(self._age(np.array(1.0)))
        self.support = first_age(self._age), last if last < np.inf else np.inf
        self._inverse = Inverse(self._log_rise, np.array([_EARLY, 0.02, 0.5, 0.98]), TINY, _LAST)

    @cached_property
    def _early(self) -> Integral:
        return Integral(self._log_slope, 0.0, _EARLY, TINY)

    def _log_rise(self, u: Array) -> Array:
        """Return the log of Q(u) - Q(0)."""
        found, early = np.asarray(np.log(self._age(u) - self.support[0])), u < _EARLY
        if early.any():
            found[early] = self._early.log_to(u[early])
        return found

    def cdf(self, x: Array) -> Array:
        """Return the probability of failure by each age."""
        found, later = np.zeros(x.shape), x > self.support[0]
        if later.any():
            found[later] = self._inverse(np.log(np.minimum(x[later] - self.support[0], 1e308)))
        return np.where(found <= TINY, 0.0, np.where(found >= _LAST, 1.0, found))

    def sf(self, x: Array) -> Array:
        """Return the probability of survival."""
        return 1 - self.cdf(x)

    def logpdf(self, x: Array) -> Array:
        """Return the log density, or NaN where no float is a probability fine enough."""
        u = self.cdf(x)
        found, known = np.full(x.shape, np.nan), ((u > 0) | (x == self.support[0])) & (u < 1)
        found[known] = -self._log_slope(u[known])
        return found

    def ppf(self, u: Array) -> Array:
        """Return the age by which this share fails."""
        return np.asarray(self.support[0] + np.exp(self._log_rise(u)))

    def isf(self, share: Array) -> Array:
        """Return the age that this share survives."""
        return self._age(1 - share)


class QuantileDefinition(ForeignDefinition):
    """The law of a quantile function.

    No float lies close enough to 1 to reach far into its right tail, which is an extrapolation.
    """

    far, trusted, floor = 6.5, (1e-280, 2e-6), -13.0

    def __init__(self, source: QuantileFunction) -> None:
        law = _Inverted(source)
        super().__init__(Methods(law.logpdf, law.cdf, law.sf, law.ppf, law.isf), law.support)
