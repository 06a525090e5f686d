"""The generators, applied to any law."""

from __future__ import annotations

import numpy as np

from ..families.family import GENERATORS
from ..families.law import evaluate, invert
from ..families.records import Step, Terms
from ..numerics.arrays import Array, ArrayLike, Numbers
from .any_law import as_definition, law_of
from .definitions import Definition, at_ends
from .frozen import FrozenDistribution
from .spelling import Call


class Generated(Definition):
    """A generator applied to a law."""

    def __init__(self, generator: str, base: Definition) -> None:
        self._generator, self._base = generator, base
        self.parameters = GENERATORS[generator].shapes
        self.support, self.marks, self.far = base.support, base.marks, base.far - 0.5

    def at(self, term: str, x: Array, *params: Numbers) -> Array:
        """Return one of the `Terms`, at any x."""

        def run(generator: Step, x: Array, *shapes: Array) -> Array:
            cumhaz, log_cdf = self._base.at("cumhaz", x), self._base.at("log_cdf", x)
            log_hazard = self._base.log_hazard(x) if term == "log_hazard" else np.zeros_like(x)
            found = generator.transform(Terms(cumhaz, log_cdf, log_hazard), *shapes)
            if term == "log_hazard":
                return np.where(cumhaz == np.inf, np.inf, found.log_hazard)
            ended = np.where(cumhaz == np.inf, 1.0, np.where(log_cdf == -np.inf, -1.0, 0.0))
            return at_ends(term, ended, (-1.0, 1.0), getattr(found, term))

        return evaluate(run, GENERATORS[self._generator], x, params)

    def _base_level(self, log_cumhaz: Array, params: tuple[Numbers, ...]) -> Array:
        return invert(GENERATORS[self._generator], log_cumhaz, params)

    def solve(self, log_cumhaz: Array, *params: Numbers) -> Array:
        """Return the point at which the log cumulative hazard takes the given values."""
        return self._base.solve(self._base_level(log_cumhaz, params))

    def solve_log(self, log_cumhaz: Array, *params: Numbers) -> tuple[Array, Array]:
        """Return the sign of `solve` and the log of its size."""
        return self._base.solve_log(self._base_level(log_cumhaz, params))

    def is_heavy(self, side: int, *params: float) -> bool:
        """Tell whether a tail is heavy: the base's is, or the generator is at a corner."""
        levels = self._base_level(np.array([10.0, 11.0]), params)
        if side > 0 and not levels[1] - levels[0] < 2:
            return super().is_heavy(side, *params)
        return self._base.is_heavy(side)


def _generated(
    function: str, generator: str, baseline: object, **shapes: ArrayLike
) -> FrozenDistribution:
    definition = Generated(generator, as_definition(baseline))
    return law_of(definition, generator, Call(function, (baseline,), shapes), **shapes)


def harmonic_mixture(baseline: object, alpha: ArrayLike, theta: ArrayLike) -> FrozenDistribution:
    """Return the HMG law, with 1 / S = theta / S0 + (1 - theta) / S0^alpha.

    Parameters
    ----------
    baseline : frozen distribution
        Any continuous law, with survival function S0.
    alpha : array_like
        At least 0.
    theta : array_like
        In [0, 1].

    Returns
    -------
    FrozenDistribution

    Examples
    --------
    >>> from scipy import stats
    >>> print(survmix.distributions.harmonic_mixture(stats.expon(), 0.05, 0).mean().round(6))
    20.0
    """
    return _generated("harmonic_mixture", "harmonic", baseline, alpha=alpha, theta=theta)


def marshall_olkin(baseline: object, theta: ArrayLike) -> FrozenDistribution:
    """Return the law with F = G / (theta + (1 - theta) G), where G is the baseline's cdf.

    Examples
    --------
    >>> from scipy import stats
    >>> print(survmix.distributions.marshall_olkin(stats.norm(), theta=3).cdf(0).round(6))
    0.25
    """
    return _generated("marshall_olkin", "marshall_olkin", baseline, theta=theta)


def alpha_power(baseline: object, alpha: ArrayLike) -> FrozenDistribution:
    """Return the law with F = (alpha^G - 1) / (alpha - 1), where G is the baseline's cdf.

    Examples
    --------
    >>> from scipy import stats
    >>> print(survmix.distributions.alpha_power(stats.norm(), alpha=9).cdf(0).round(6))
    0.25
    """
    return _generated("alpha_power", "alpha_power", baseline, alpha=alpha)


def moap(baseline: object, alpha: ArrayLike, theta: ArrayLike) -> FrozenDistribution:
    """Return the MOAP-G law: `marshall_olkin` applied to `alpha_power`.

    Examples
    --------
    >>> from scipy import stats
    >>> print(survmix.distributions.moap(stats.norm(), alpha=9, theta=3).cdf(0).round(6))
    0.1
    """
    return _generated("moap", "moap", baseline, alpha=alpha, theta=theta)


def exponentiated(baseline: object, alpha: ArrayLike) -> FrozenDistribution:
    """Return the law with F = G^alpha, where G is the baseline's cdf.

    Examples
    --------
    >>> from scipy import stats
    >>> print(survmix.distributions.exponentiated(stats.uniform(), alpha=3).mean().round(6))
    0.75
    """
    return _generated("exponentiated", "exponentiated", baseline, alpha=alpha)
