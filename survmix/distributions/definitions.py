"""What defines a distribution: its three terms at a point, and their inverse."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ..errors import ParameterError
from ..families.family import GENERATORS, evaluate, invert
from ..families.records import Generator, Parameter, Terms
from ..numerics.quadrature import integrate
from ..numerics.special import log1mexp

#: (sign of x, log |x|, the integral that each row belongs to) -> (sign, log of size)
Function = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[Any, np.ndarray]]
# Panel edges in the log of the cumulative hazard.
_EDGES = np.r_[
    -700, -350, -120, -60, -35, -20, -12, -7, -4, -2, -1, 0, 1, 2, 3, 4, 5, 6, 6.5, 8:29:2
]


class Definition:
    """A law with named parameters.

    `far` is the largest log cumulative hazard at which quantiles can be computed.
    """

    parameters: tuple[Parameter, ...] = ()
    support: tuple[float, float] = (0.0, np.inf)
    far: float = 6.5

    def at(self, term: str, x: np.ndarray, *params: Any) -> np.ndarray:
        """Return one of the `Terms`."""
        raise NotImplementedError

    def solve(self, log_cumhaz: np.ndarray, *params: Any) -> np.ndarray:
        """Return the point at which the log cumulative hazard takes the given values."""
        raise NotImplementedError

    def solve_log(self, log_cumhaz: np.ndarray, *params: Any) -> tuple[Any, np.ndarray]:
        """Return the sign of `solve` and the log of its size."""
        x = self.solve(log_cumhaz, *params)
        return np.sign(x), np.log(np.abs(x))

    def sample(self, size: Any, rng: Any, *params: Any) -> np.ndarray:
        """Return random draws."""
        return self.solve(np.log(rng.standard_exponential(size)), *params)

    def expect(
        self, function: Function, lower: np.ndarray, upper: np.ndarray, *params: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return E[function(X); lower < X <= upper] as a sign and a log, for scalar parameters.

        It is integrated over the log of the cumulative hazard beyond `lower`, whose law is the
        same for every distribution. An integrand that does not decay gives infinity.
        """
        begin, end = (self.at("cumhaz", x, *params) for x in (lower, upper))
        log_begin = np.log(begin)

        def integrand(v: np.ndarray, which: np.ndarray) -> tuple[Any, np.ndarray]:
            x = self.solve_log(np.logaddexp(log_begin[which, None], v), *params)
            sign, logs = function(*x, which)
            return sign + np.zeros_like(v), logs + v - np.exp(v)

        top = np.where(end > begin, np.minimum(np.log(end - begin), self.far), -np.inf)
        sign, log_size = integrate(
            integrand, np.minimum(_EDGES, np.maximum(top, _EDGES[0])[:, None])
        )
        everyone = np.arange(len(top))
        # Beyond the panels a tail is taken as exponential: in H on the right, in log H on the left.
        for ends, is_open in (
            ([self.far - 0.5, self.far], top == self.far),
            ([-650.0, -700.0], (begin == 0) & (end > 0)),
        ):
            v = np.tile(ends, (len(top), 1))
            signs, logs = integrand(v, everyone)
            logs, span = (logs - v, np.diff(np.exp(ends))[0]) if ends[0] > 0 else (logs, 50.0)
            rate = (logs[:, 0] - logs[:, 1]) / span
            tail = np.where(rate > 1e-11, logs[:, 1] - np.log(rate), np.inf)
            tail = np.where(is_open & (logs[:, 1] > -np.inf), tail, -np.inf)
            sign, log_size = signed_sum([sign, np.nan_to_num(signs[:, 1])], [log_size, tail])
        return sign, log_size - begin


def signed_sum(signs: Any, logs: Any) -> tuple[np.ndarray, np.ndarray]:
    """Add numbers that are held as signs and logs. Opposite infinities give NaN."""
    signs, logs = np.array(signs), np.array(logs)
    top = logs.max(axis=0)
    total = np.sum(signs * np.where(logs == top, 1.0, np.exp(logs - top)), axis=0)
    return np.sign(total), np.log(np.abs(total)) + top


def at_ends(
    term: str, x: np.ndarray, support: tuple[float, float], found: np.ndarray
) -> np.ndarray:
    """Return a term with its exact values at and beyond the ends of the support."""
    if term == "log_hazard":
        return np.where((x < support[0]) | (x == -np.inf), -np.inf, found)
    below, above = (0.0, np.inf) if term == "cumhaz" else (-np.inf, 0.0)
    return np.where(x <= support[0], below, np.where(x >= support[1], above, found))


class Frozen(Definition):
    """A frozen continuous distribution of scipy or survmix, with scalar parameters."""

    def __init__(self, law: Any) -> None:
        if not all(hasattr(law, name) for name in ("dist", "logpdf", "logsf", "isf")):
            raise ParameterError(
                "Expected a frozen continuous distribution, such as scipy.stats.gamma(2), not "
                f"{law!r}."
            )
        low, high = law.support()
        if np.ndim(low) or np.ndim(law.cdf(0.0)) or not low < high:
            raise ParameterError("The distribution needs one valid value for each parameter.")
        self.law, self.support = law, (float(low), float(high))
        self.far = law.dist.definition.far if hasattr(law, "log_hazard") else self._reach()

    def _reach(self) -> float:
        """Return how far out the quantiles hold. Some of scipy's give out at 1e-16."""
        with np.errstate(all="ignore"):
            return next((v for v in (6.5, 5.0, 4.0) if np.isfinite(self.solve(np.array(v)))), 3.3)

    def at(self, term: str, x: np.ndarray, *params: Any) -> np.ndarray:
        """Return one of the `Terms`."""
        if term == "log_hazard":
            if hasattr(self.law, "log_hazard"):
                return self.law.log_hazard(x)
            return self.law.logpdf(x) - self.law.logsf(x)
        # Each tail comes from its own function, whatever the other one loses.
        log_cdf, log_sf = self.law.logcdf(x), self.law.logsf(x)
        if term == "cumhaz":
            return -np.where(log_cdf < log_sf, log1mexp(-log_cdf), log_sf)
        return np.where(log_cdf < log_sf, log_cdf, log1mexp(-log_sf))

    def solve(self, log_cumhaz: np.ndarray, *params: Any) -> np.ndarray:
        """Return the point at which the log cumulative hazard takes the given values."""
        if hasattr(self.law, "log_hazard"):
            return self.law._solve(log_cumhaz)
        cumhaz = np.asarray(np.exp(log_cumhaz))
        left, found = cumhaz < 0.7, np.empty(np.shape(cumhaz))
        found[left] = self.law.ppf(-np.expm1(-cumhaz[left]))
        found[~left] = self.law.isf(np.exp(-cumhaz[~left]))
        return found


class Generated(Definition):
    """A generator applied to any frozen distribution."""

    def __init__(self, generator: str, baseline: Any) -> None:
        self._generator, self._base = generator, Frozen(baseline)
        self.parameters, self.support = GENERATORS[generator].shapes, self._base.support
        self.far = self._base.far - 0.5

    def at(self, term: str, x: np.ndarray, *params: Any) -> np.ndarray:
        """Return one of the `Terms`."""

        def run(generator: Generator, x: np.ndarray, *shapes: Any) -> np.ndarray:
            base = Terms(*(self._base.at(name, x) for name in Terms._fields))
            # At the start of the support, ratios of the hazard and the cdf need a finite cdf.
            base = base._replace(log_cdf=np.where(base.log_cdf > -np.inf, base.log_cdf, -1e3))
            return getattr(generator.transform(base, *shapes), term)

        return at_ends(term, x, self.support, evaluate(run, GENERATORS[self._generator], x, params))

    def solve(self, log_cumhaz: np.ndarray, *params: Any) -> np.ndarray:
        """Return the point at which the log cumulative hazard takes the given values."""
        return self._base.solve(invert(GENERATORS[self._generator], log_cumhaz, params))


class OrderStatistic(Definition):
    """The i-th smallest of n independent draws."""

    def __init__(self, law: Any, i: int, n: int) -> None:
        self._base, self._counts = Frozen(law), (i, n - i + 1)
        self.support, self.far = self._base.support, min(self._base.far, 6.5)

    def at(self, term: str, x: np.ndarray, *params: Any) -> np.ndarray:
        """Return one of the `Terms`."""
        a, b = self._counts
        log_cdf, cumhaz = self._base.at("log_cdf", x), self._base.at("cumhaz", x)
        if term == "log_cdf":
            return _log_beta_cdf(a, b, log_cdf, -cumhaz)
        log_sf = _log_beta_cdf(b, a, -cumhaz, log_cdf)
        if term == "cumhaz":
            return -log_sf
        density = ((a - 1) * log_cdf if a > 1 else 0.0) - b * cumhaz - special.betaln(a, b)
        return density + self._base.at("log_hazard", x) - log_sf

    def solve(self, log_cumhaz: np.ndarray, *params: Any) -> np.ndarray:
        """Return the point at which the log cumulative hazard takes the given values."""
        a, b = self._counts
        cumhaz = np.exp(log_cumhaz)
        left = -np.log1p(-special.betaincinv(a, b, -np.expm1(-cumhaz)))
        right = -np.log(special.betaincinv(b, a, np.exp(-cumhaz)))
        return self._base.solve(np.log(np.where(cumhaz < 0.7, left, right)))


def _log_beta_cdf(a: int, b: int, log_p: np.ndarray, log_q: np.ndarray) -> np.ndarray:
    """Return the log of the beta cdf at p = 1 - q, even where it underflows."""
    value = special.betainc(a, b, np.exp(log_p))
    series = special.hyp2f1(a + b, 1, a + 1, np.where(value > 1e-290, 0.0, np.exp(log_p)))
    tiny = a * log_p + b * log_q - np.log(a) - special.betaln(a, b) + np.log(series)
    near_one = np.log1p(-special.betainc(b, a, np.exp(log_q)))
    return np.where(value > 0.5, near_one, np.where(value > 1e-290, np.log(value), tiny))
