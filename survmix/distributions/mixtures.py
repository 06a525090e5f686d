"""Arithmetic, geometric and power-mean mixtures of densities."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from ..errors import ParameterError
from ..families.records import Parameter
from ..numerics.arguments import check_number
from ..numerics.arrays import Array, Ints, Numbers
from ..numerics.special import log1mexp
from .any_law import as_definition, law_of
from .definitions import Definition, RandomSource, Size
from .expectation import Function, signed_sum
from .frozen import FrozenDistribution
from .numerical import Composite, from_tails
from .spelling import Call

_WEIGHT = Parameter("theta", valid=(0.0, 1.0), closed=True)
_POWER = Parameter("alpha", closed=True)


class FiniteMixture(Composite):
    """The law of a draw from one of the parts, picked with the given probabilities."""

    def __init__(self, parts: Sequence[Definition], shares: Array) -> None:
        super().__init__([part for part, share in zip(parts, shares, strict=True) if share > 0])
        self.shares = shares[shares > 0]
        self._log_shares = np.log(self.shares)[:, None]
        lows, highs = zip(*(part.support for part in self.parts), strict=True)
        self.support = (min(lows), max(highs))
        with np.errstate(all="ignore"):
            self.final = float(self.inside("cumhaz", np.array([np.inf]))[0])

    def log_survivors(self, x: Array) -> Array:
        """Return the log of each part's share of the survivors at a vector of points."""
        terms = self._log_shares - self.each("cumhaz", x)
        terms -= terms.max(axis=0)
        return np.asarray(terms - logsumexp(terms, axis=0))

    def inside(self, term: str, x: Array) -> Array:
        """Return one of the `Terms` at a vector of points in the support."""
        if term == "log_hazard":
            shares = self.log_survivors(x)
            terms = np.where(shares == -np.inf, -np.inf, shares + self.each(term, x))
            return np.where(np.isnan(shares[0]), np.inf, np.logaddexp.reduce(terms))  # none survive
        log_cdf = np.logaddexp.reduce(self._log_shares + self.each("log_cdf", x))
        log_sf = np.logaddexp.reduce(self._log_shares - self.each("cumhaz", x))
        return from_tails(term, log_cdf, log_sf)

    def log_density(self, x: Array, *params: Numbers) -> Array:
        """Return the log of the density."""
        logs = np.stack([part.log_density(x) for part in self.parts], axis=-1)
        return np.asarray(np.logaddexp.reduce(logs + self._log_shares[:, 0], axis=-1))

    def is_heavy(self, side: int, *params: float) -> bool:
        """Tell whether a tail of any part is heavy, however far out it takes over."""
        return any(part.is_heavy(side) for part in self.parts)

    def expect(
        self, function: Function, lower: Array, upper: Array, *params: float
    ) -> tuple[Array, Array]:
        """Return E[function(X); lower < X <= upper] as a sign and a log, part by part."""
        signs, logs = zip(
            *(part.expect(function, lower, upper) for part in self.parts), strict=True
        )
        return signed_sum(signs, list(np.array(logs) + self._log_shares))

    def sample(self, size: Size, rng: RandomSource, *params: Numbers) -> Array:
        """Return random draws."""
        picked = np.searchsorted(np.cumsum(self.shares[:-1]), rng.random(size), side="right")
        found = np.empty(size)
        for index, part in enumerate(self.parts):
            found[picked == index] = part.sample(int(np.sum(picked == index)), rng)
        return found


class _PowerMean(Composite):
    """The power mean of densities, as their arithmetic mixture times a bounded ratio.

    The chance of never failing counts as the density at infinity.
    """

    def __init__(self, plain: FiniteMixture, alpha: float) -> None:
        super().__init__(plain.parts)
        self._plain, self._alpha, self._log_norm = plain, alpha, 0.0
        lows, highs = zip(*(part.support for part in self.parts), strict=True)
        self.support = plain.support if alpha else (max(lows), min(highs))
        self.far = min(self.far, 6.5)
        with np.errstate(all="ignore"):
            self._log_defects = -np.array([part.total() for part in self.parts])
            self._log_norm = float(self._log_mass(np.array([-np.inf]), np.array([np.inf]))[0])
            self.final = self._log_norm - float(self._log_mean(self._log_defects, alpha))
        if not -500 < self._log_norm < np.inf:
            raise ParameterError(
                "The two densities overlap by less than 1e-217, too little to normalise their "
                "mixture."
            )

    def _log_mean(self, logs: Array, alpha: float) -> Array:
        if alpha == 0:
            return np.asarray(logs @ self._plain.shares)
        top = logs.max(axis=-1)
        inner = np.log1p(np.expm1(alpha * (logs - top[..., None])) @ self._plain.shares) / alpha
        return np.asarray(np.where(np.isfinite(top), top + inner, top))

    def _log_densities(self, x: Array) -> Array:
        return np.stack([part.log_density(x) for part in self.parts], axis=-1)

    def _log_ratio(self, x: Array) -> Array:
        """Return the log of the power mean over the arithmetic one."""
        # Past the range of floats, the ratio is taken to have reached its limit.
        logs = self._log_densities(np.clip(x, -1e300, 1e300))
        if np.isfinite(self._log_defects).any():
            logs[x == np.inf] = self._log_defects
        # Against a density that is infinite at an end of its support, the others are nothing.
        is_pole = logs == np.inf
        logs = np.where(is_pole.any(axis=-1, keepdims=True), np.where(is_pole, 0, -np.inf), logs)
        found = self._log_mean(logs, self._alpha) - self._log_mean(logs, 1.0)
        return np.where(np.isnan(found), 0.0 if self._alpha else -np.inf, found)

    def expect(
        self, function: Function, lower: Array, upper: Array, *params: float
    ) -> tuple[Array, Array]:
        def weighted(sign: Array, log_size: Array, which: Ints) -> tuple[Numbers, Array]:
            signs, logs = function(sign, log_size, which)
            ratio = self._log_ratio(sign * np.exp(log_size))
            return signs, np.where(ratio == -np.inf, -np.inf, logs + ratio)

        low, high = self.support
        lower, upper = np.maximum(lower, low), np.minimum(upper, high)
        sign, log_size = self._plain.expect(weighted, lower, upper)
        return sign, log_size - self._log_norm

    def _log_mass(self, lower: Array, upper: Array) -> Array:
        return self.expect(lambda sign, size, _: (1.0, np.zeros_like(size)), lower, upper)[1]

    def _log_tail(self, x: Array, is_left: bool) -> Array:
        endless = np.full_like(x, np.inf)
        return self._log_mass(-endless, x) if is_left else self._log_mass(x, endless)

    def log_density(self, x: Array, *params: Numbers) -> Array:
        return self._log_mean(self._log_densities(x), self._alpha) - self._log_norm

    def inside(self, term: str, x: Array) -> Array:
        is_left = term == "log_cdf"
        log_tail = self._log_tail(x, is_left)
        if (large := log_tail > -0.01).any():
            log_tail[large] = log1mexp(-self._log_tail(x[large], not is_left))
        if term == "log_hazard":
            return np.where(log_tail == -np.inf, np.inf, self.log_density(x) - log_tail)
        return log_tail if is_left else -log_tail

    def is_heavy(self, side: int, *params: float) -> bool:
        """Tell whether a tail is heavy. A geometric mean is light if any part is."""
        heavy = [part.is_heavy(side) for part in self.parts]
        return any(heavy) if self._alpha else all(heavy)

    def sample(self, size: Size, rng: RandomSource, *params: Numbers) -> Array:
        """Draw from the arithmetic mixture and thin by the ratio."""
        least = self._plain.shares.min()
        log_bound = (1 / self._alpha - 1) * np.log(least) if self._alpha > 1 else 0.0
        wanted, kept = int(np.prod(size)), np.empty(0)
        if self._log_norm - log_bound < -7:
            return super().sample(size, rng)
        while len(kept) < wanted:
            count = min(int(1.2 * wanted * np.exp(log_bound - self._log_norm)) + 10, 10**6)
            x = self._plain.sample(count, rng)
            kept = np.r_[kept, x[np.log(rng.random(count)) < self._log_ratio(x) - log_bound]]
        return kept[:wanted].reshape(size)


def _mixed(
    call: Call, first: object, second: object, theta: float, alpha: float
) -> FrozenDistribution:
    _WEIGHT.check(check_number("theta", theta))
    _POWER.check(check_number("alpha", alpha))
    plain = FiniteMixture(
        [as_definition(first), as_definition(second)], np.array([theta, 1 - theta])
    )
    return law_of(plain if alpha == 1 else _PowerMean(plain, alpha), "mixture", call)


def power_mean_mixture(
    first: object, second: object, theta: float, alpha: float
) -> FrozenDistribution:
    """Return the law with density proportional to (theta f^alpha + (1 - theta) g^alpha)^(1/alpha).

    Parameters
    ----------
    first, second : frozen distribution
        The laws with densities f and g.
    theta : float
        The weight of the first, in [0, 1].
    alpha : float
        The power. 1 gives the arithmetic mixture and 0 the geometric one.

    Returns
    -------
    FrozenDistribution

    Examples
    --------
    >>> d = survmix.distributions
    >>> law = d.power_mean_mixture(d.exponential(1), d.exponential(3), theta=0.5, alpha=2)
    >>> print(law.cdf(1).round(4))
    0.7585
    """
    call = Call("power_mean_mixture", (first, second), {"theta": theta, "alpha": alpha})
    return _mixed(call, first, second, theta, alpha)


def arithmetic_mixture(first: object, second: object, theta: float) -> FrozenDistribution:
    """Return the law with density theta f + (1 - theta) g. See `power_mean_mixture`.

    Examples
    --------
    >>> d = survmix.distributions
    >>> print(d.arithmetic_mixture(d.exponential(1), d.exponential(2), 0.5).mean().round(6))
    0.75
    """
    call = Call("arithmetic_mixture", (first, second), {"theta": theta})
    return _mixed(call, first, second, theta, 1.0)


def geometric_mixture(first: object, second: object, theta: float) -> FrozenDistribution:
    """Return the law with density f^theta g^(1 - theta), normalised. See `power_mean_mixture`.

    Examples
    --------
    >>> d = survmix.distributions
    >>> print(d.geometric_mixture(d.exponential(1), d.exponential(3), 0.5).mean().round(6))
    0.5
    """
    call = Call("geometric_mixture", (first, second), {"theta": theta})
    return _mixed(call, first, second, theta, 0.0)
