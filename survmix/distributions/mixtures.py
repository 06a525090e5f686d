"""Arithmetic, geometric and power-mean mixtures of two densities."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import elementwise

from ..errors import ParameterError
from ..families.records import Parameter
from ..numerics.special import log1mexp
from .definitions import Definition, Frozen, Function, signed_sum
from .objects import Distribution, FrozenDistribution

_WEIGHT = Parameter("theta", valid=(0.0, 1.0), closed=True)
_POWER = Parameter("alpha", closed=True)


class _Mixture(Definition):
    """The power mean of two densities, as the arithmetic mean times a bounded ratio."""

    def __init__(self, first: Any, second: Any, theta: float, alpha: float) -> None:
        _WEIGHT.check(theta)
        _POWER.check(alpha)
        pairs = [(Frozen(law), w) for law, w in ((first, theta), (second, 1 - theta)) if w > 0]
        self._parts, self._weights = [p for p, _ in pairs], np.array([w for _, w in pairs])
        self._alpha, self._log_norm = alpha, 0.0
        lows, highs = zip(*(part.support for part in self._parts), strict=True)
        self.support = (min(lows), max(highs)) if alpha else (max(lows), min(highs))
        self.far = min(6.5, *(part.far for part in self._parts))
        with np.errstate(all="ignore"):
            self._log_norm = float(self._log_mass(np.array([-np.inf]), np.array([np.inf]))[0])
        if not -500 < self._log_norm < np.inf:
            raise ParameterError(
                "The two densities overlap by less than 1e-217, too little to normalise their "
                "mixture."
            )

    def _log_mean(self, x: np.ndarray, alpha: float) -> np.ndarray:
        logs = np.stack([part.law.logpdf(x) for part in self._parts], axis=-1)
        if alpha == 0:
            return logs @ self._weights
        top = logs.max(axis=-1)
        inner = np.log1p(np.expm1(alpha * (logs - top[..., None])) @ self._weights) / alpha
        return np.where(np.isfinite(top), top + inner, top)

    def _log_ratio(self, x: np.ndarray) -> Any:
        return 0.0 if self._alpha == 1 else self._log_mean(x, self._alpha) - self._log_mean(x, 1.0)

    def expect(
        self, function: Function, lower: np.ndarray, upper: np.ndarray, *params: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        def weighted(sign: np.ndarray, log_size: np.ndarray, which: np.ndarray) -> tuple:
            signs, logs = function(sign, log_size, which)
            return signs, logs + self._log_ratio(sign * np.exp(log_size))

        signs, logs = zip(
            *(part.expect(weighted, lower, upper) for part in self._parts), strict=True
        )
        return signed_sum(signs, np.array(logs) + np.log(self._weights)[:, None] - self._log_norm)

    def _log_mass(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        return self.expect(lambda sign, size, _: (1.0, np.zeros_like(size)), lower, upper)[1]

    def _log_tail(self, x: np.ndarray, is_left: bool) -> np.ndarray:
        if self._alpha == 1:
            logs = [p.at("log_cdf", x) if is_left else -p.at("cumhaz", x) for p in self._parts]
            return np.logaddexp.reduce(np.stack(logs, axis=-1) + np.log(self._weights), axis=-1)
        flat = np.ravel(x)
        ends = (
            (np.full_like(flat, -np.inf), flat) if is_left else (flat, np.full_like(flat, np.inf))
        )
        return self._log_mass(*ends).reshape(np.shape(x))

    def at(self, term: str, x: np.ndarray, *params: Any) -> np.ndarray:
        x = np.asarray(x, dtype=float)
        is_left = term == "log_cdf"
        log_tail = np.array(self._log_tail(x, is_left))
        large = log_tail > -0.01
        log_tail[large] = log1mexp(-self._log_tail(x[large], not is_left))
        if term == "log_hazard":
            return self._log_mean(x, self._alpha) - self._log_norm - log_tail
        return log_tail if is_left else -log_tail

    def solve(self, log_cumhaz: np.ndarray, *params: Any) -> np.ndarray:
        def miss(y: np.ndarray, target: np.ndarray) -> np.ndarray:
            x = np.sinh(y) if self.support[0] < 0 else np.exp(y)
            return np.clip(np.log(self.at("cumhaz", x)), -800, 800) - target

        near = np.array([np.clip(part.solve(log_cumhaz), *self.support) for part in self._parts])
        near = np.clip(np.arcsinh(near) if self.support[0] < 0 else np.log(near), -700, 700)
        low, high = near.min(axis=0) - 0.01, near.max(axis=0) + 0.01
        bracket = elementwise.bracket_root(miss, low, high, args=(log_cumhaz,), maxiter=40).bracket
        root = elementwise.find_root(
            miss, bracket, args=(log_cumhaz,), tolerances={"fatol": 1e-13}
        ).x
        return np.sinh(root) if self.support[0] < 0 else np.exp(root)

    def sample(self, size: Any, rng: Any, *params: Any) -> np.ndarray:
        """Draw from the arithmetic mixture and thin by the ratio."""
        log_bound = (1 / self._alpha - 1) * np.log(self._weights.min()) if self._alpha > 1 else 0.0
        wanted, kept = int(np.prod(size)), np.empty(0)
        if self._log_norm - log_bound < -7:
            return super().sample(size, rng)
        while len(kept) < wanted:
            count = min(int(1.2 * wanted * np.exp(log_bound - self._log_norm)) + 10, 10**6)
            first, second = (part.sample(count, rng) for part in (self._parts[0], self._parts[-1]))
            x = np.where(rng.random(count) < self._weights[0], first, second)
            kept = np.r_[kept, x[np.log(rng.random(count)) < self._log_ratio(x) - log_bound]]
        return kept[:wanted].reshape(size)


def power_mean_mixture(first: Any, second: Any, theta: float, alpha: float) -> FrozenDistribution:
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
    """
    return Distribution(_Mixture(first, second, theta, alpha), name="mixture")()


def arithmetic_mixture(first: Any, second: Any, theta: float) -> FrozenDistribution:
    """Return the law with density theta f + (1 - theta) g. See `power_mean_mixture`."""
    return power_mean_mixture(first, second, theta, 1.0)


def geometric_mixture(first: Any, second: Any, theta: float) -> FrozenDistribution:
    """Return the law with density f^theta g^(1 - theta), normalised. See `power_mean_mixture`."""
    return power_mean_mixture(first, second, theta, 0.0)
