"""The law of the i-th smallest of n independent draws."""

from __future__ import annotations

import numpy as np
from scipy import special
from scipy.optimize.elementwise import find_root

from ..errors import ParameterError
from ..families.records import Parameter
from ..numerics.arrays import Array, ArrayLike, Numbers
from ..numerics.special import log_cdf_from, log_cumhaz_from
from .definitions import Definition


def read_counts(what: str, values: ArrayLike, least: Numbers = 1) -> Array:
    """Return whole numbers as floats, refusing any below `least`."""
    found = np.asarray(values)
    if found.dtype.kind not in "iu" or (found < least).any():
        raise ParameterError(
            f"{what} is {found.tolist()!r}; it must be a whole number, at least {np.max(least):g}."
        )
    return found.astype(float)


class OrderStatistic(Definition):
    """An order statistic. Its parameters are the rank, the count and those of the law drawn."""

    def __init__(self, base: Definition) -> None:
        self._base, self.support, self.marks = base, base.support, base.marks
        self.far = base.far
        # The suffix keeps the names apart if the base is itself an order statistic.
        own = (Parameter(f"{name}_{len(base.parameters)}") for name in ("rank", "count"))
        self.parameters = (*own, *base.parameters)

    def at(self, term: str, x: Array, *params: Numbers) -> Array:
        """Return one of the `Terms`, at any x."""
        rank, count, *rest = params
        a, b = rank, count - rank + 1
        log_cdf, cumhaz = self._base.at("log_cdf", x, *rest), self._base.at("cumhaz", x, *rest)
        if term == "log_cdf":
            return _log_beta_cdf(a, b, log_cdf, -cumhaz)
        log_sf = _log_beta_cdf(b, a, -cumhaz, log_cdf)
        if term == "cumhaz":
            return -log_sf
        density = np.where(a > 1, (a - 1) * log_cdf, 0.0) - b * cumhaz - special.betaln(a, b)
        # Far out the ratio is that of the b draws still alive, and the difference would cancel.
        log_ratio = np.where(cumhaz > 40 + np.log(count), np.log(b), density - log_sf)
        return np.asarray(log_ratio + self._base.log_hazard(x, *rest))

    def _base_level(self, log_cumhaz: Array, rank: Numbers, count: Numbers) -> Array:
        """Return the log cumulative hazard of the law drawn, from that of the statistic."""
        a, b, is_left = rank, count - rank + 1, log_cumhaz < np.log(0.7)
        log_chance = np.where(is_left, log_cdf_from(log_cumhaz), -np.exp(log_cumhaz))
        log_tail = _log_beta_quantile(np.where(is_left, a, b), np.where(is_left, b, a), log_chance)
        return np.where(is_left, log_cumhaz_from(log_tail), np.log(-log_tail))

    def solve(self, log_cumhaz: Array, *params: Numbers) -> Array:
        """Return the point at which the log cumulative hazard takes the given values."""
        return self._base.solve(self._base_level(log_cumhaz, *params[:2]), *params[2:])

    def solve_log(self, log_cumhaz: Array, *params: Numbers) -> tuple[Array, Array]:
        """Return the sign of `solve` and the log of its size."""
        return self._base.solve_log(self._base_level(log_cumhaz, *params[:2]), *params[2:])

    def is_heavy(self, side: int, *params: float) -> bool:
        """Tell whether a tail falls more slowly than any exponential, as that of the base does."""
        return self._base.is_heavy(side, *params[2:])


def _log_beta_cdf(a: Numbers, b: Numbers, log_p: Array, log_q: Array) -> Array:
    """Return the log of the beta cdf at p = 1 - q, even where it underflows."""
    value = special.betainc(a, b, np.exp(log_p))
    series = special.hyp2f1(a + b, 1, a + 1, np.where(value > 1e-290, 0.0, np.exp(log_p)))
    tiny = a * log_p + b * log_q - np.log(a) - special.betaln(a, b) + np.log(series)
    near_one = np.log1p(-special.betainc(b, a, np.exp(log_q)))
    return np.asarray(np.select([value > 0.5, value > 1e-290], [near_one, np.log(value)], tiny))


def _log_beta_quantile(a: Array, b: Array, log_chance: Array) -> Array:
    """Return the log of the beta quantile, even where the probability underflows."""
    a, b, log_chance = np.broadcast_arrays(a, b, log_chance)
    found = np.array(np.log(special.betaincinv(a, b, np.exp(log_chance))))
    deep = (log_chance < -100) & (log_chance > -np.inf)
    if deep.any():
        a, b, log_chance = a[deep], b[deep], log_chance[deep]

        def miss(log_p: Array, a: Array, b: Array, log_chance: Array) -> Array:
            return _log_beta_cdf(a, b, log_p, np.log(-np.expm1(log_p))) / log_chance - 1

        # The cdf lies between p^a and p^a / (a B(a, b)).
        least = (log_chance + np.log(a) + special.betaln(a, b)) / a
        bracket = (least * (1 + 1e-9), log_chance / a * (1 - 1e-9))
        found[deep] = find_root(miss, bracket, args=(a, b, log_chance)).x
    return found
