"""What defines a distribution: its three terms at a point, and their inverse."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import ParameterError
from ..families.records import Parameter
from ..numerics.arrays import Array, Ints, Numbers
from ..numerics.special import log1mexp
from .expectation import Function, expectation, signed_sum
from .spelling import Call

Size = int | tuple[int, ...]
RandomSource = np.random.Generator | np.random.RandomState


class Marks(NamedTuple):
    """The points of a law that an integral over it must respect.

    A law from a kernel estimate is known only from `first` to `last`. The hazard may have a kink
    at `knots` and be singular at `poles`.
    """

    first: float = 0.0
    last: float = np.inf
    knots: tuple[float, ...] = ()
    poles: tuple[float, ...] = ()

    def moved(self, loc: float, scale: float) -> Marks:
        """Return the marks of loc + scale X."""
        knots, poles = (tuple(loc + scale * x for x in xs) for xs in (self.knots, self.poles))
        first = loc + scale * self.first if self.last < np.inf else 0.0
        return Marks(first, loc + scale * self.last, knots, poles)

    def check_known(self, x: Array, what: str = "x") -> None:
        """Refuse ages outside the grid of an estimate."""
        if self.last < np.inf and ((x < self.first) | (x > self.last)).any():
            stray = np.nanmax(x) if (x > self.last).any() else np.nanmin(x)
            raise ParameterError(
                f"{what} reaches {stray:g}, but the kernel estimate covers only {self.first:g} "
                f"to {self.last:g}. Stay within that range, or estimate on a wider `grid`."
            )


def joined(parts: Iterable[tuple[Marks, tuple[float, float]]]) -> Marks:
    """Return the marks of a law that is built from others, given their marks and supports."""
    marks, supports = zip(*parts, strict=True)
    first, last = max(m.first for m in marks), min(m.last for m in marks)
    if first >= last:
        raise ParameterError("The kernel estimates have no ages in common. Use one `grid` for all.")
    poles = {x for m, ends in zip(marks, supports, strict=True) for x in (*m.poles, *ends)}
    return Marks(first, last, tuple(x for m in marks for x in m.knots), tuple(sorted(poles)))


class Definition:
    """A law with named parameters. A subclass gives `at` and `solve`.

    A law is defective if its cumulative hazard is finite at infinity. The rest of its probability
    lies there, and `solve` gives infinity for it.

    `far` is the largest log cumulative hazard at which quantiles can be computed.
    """

    parameters: tuple[Parameter, ...] = ()
    support: tuple[float, float] = (0.0, np.inf)
    far: float = 6.5
    marks: Marks = Marks()

    def at(self, term: str, x: Array, *params: Numbers) -> Array:
        """Return one of the `Terms`, at any x."""
        raise NotImplementedError

    def solve(self, log_cumhaz: Array, *params: Numbers) -> Array:
        """Return the point at which the log cumulative hazard takes the given values."""
        raise NotImplementedError

    def solve_log(self, log_cumhaz: Array, *params: Numbers) -> tuple[Array, Array]:
        """Return the sign of `solve` and the log of its size."""
        x = self.solve(log_cumhaz, *params)
        return np.sign(x), np.log(np.abs(x))

    def spelling(self, frozen: Call) -> Call:
        """Return the call that makes a law, given the one that froze its distribution."""
        return frozen

    def total(self, *params: Numbers) -> Array:
        """Return the cumulative hazard at infinity, or NaN if the law is not known that far."""
        if self.marks.last < np.inf:
            return np.array(np.nan)
        return self.at("cumhaz", np.array(np.inf), *params)

    def log_cumhaz(self, x: Array, *params: Numbers) -> Array:
        """Return the log of the cumulative hazard, even where that underflows."""
        found = np.log(self.at("cumhaz", x, *params))
        lost = found < -690
        return np.where(lost, self.at("log_cdf", x, *params), found) if lost.any() else found

    def log_hazard(self, x: Array, *params: Numbers) -> Array:
        """Return the log hazard. Where it is 0 times infinity at the start, return its limit."""
        found, low = self.at("log_hazard", x, *params), self.support[0]
        unsettled = np.isnan(found) & (x == low)
        if unsettled.any():
            step = first_step(low)
            inner, outer = (
                self.at("log_hazard", np.array(low + k * step), *params) for k in (1, 4)
            )
            found = np.where(unsettled, limit_of(inner, outer), found)
        return np.where((x < low) | (x == -np.inf), -np.inf, found)

    def given_log_hazard(self, x: Array) -> Array:
        """Return the log hazard as its source gives it, for a caller that checks and mends it."""
        return self.log_hazard(x)

    def log_density(self, x: Array, *params: Numbers) -> Array:
        """Return the log of the density."""
        cumhaz = self.at("cumhaz", x, *params)
        found = self.log_hazard(x, *params) - cumhaz
        return np.where((cumhaz == np.inf) | (x == np.inf), -np.inf, found)

    def sample(self, size: Size, rng: RandomSource, *params: Numbers) -> Array:
        """Return random draws."""
        return self.solve(np.asarray(np.log(rng.standard_exponential(size))), *params)

    def failure_quantiles(self, shares: Array, *params: float) -> Array:
        """Return the points by which these shares of the known failures have happened."""
        reachable = self.at("cumhaz", np.array(self.marks.last), *params)
        return self.solve(np.log(-np.log1p(shares * np.expm1(-reachable))), *params)

    def is_heavy(self, side: int, *params: float) -> bool:
        """Tell whether the right (1) or left (-1) tail falls more slowly than any exponential."""
        if np.isfinite(self.support[side > 0]):
            return False
        # It does if the quantiles outgrow the log of the tail probability.
        ends = [self.far - 0.5, self.far] if side > 0 else [-700.0 * np.exp(-0.5), -700.0]
        growth = np.diff(self.solve_log(np.array(ends), *params)[1])[0] / 0.5
        # An exponential tail times a power, as a gamma law has, is still this far from 1.
        depth = self.far if side > 0 else 6.5
        return not growth <= 1 + max(2 * depth * np.exp(-depth), 1e-6)

    def expect(
        self, function: Function, lower: Array, upper: Array, *params: float
    ) -> tuple[Array, Array]:
        """Return E[function(X); lower < X <= upper] as a sign and a log, for scalar parameters.

        An infinite `upper` takes in the lives that never end.
        """
        if (upper == np.inf).any() and self.marks.last < np.inf:
            raise ParameterError("A kernel estimate stops at its grid, so its law has no moments.")
        log_begin, log_end = (self.log_cumhaz(x, *params) for x in (lower, upper))

        def at_level(v: Array, which: Ints) -> tuple[Numbers, Array]:
            levels = np.logaddexp(log_begin[which, None], v)
            return function(*self.solve_log(levels, *params), which)

        span = np.where(log_end > log_begin, log_end + log1mexp(log_end - log_begin), -np.inf)
        endless_sign, endless = _at_infinity(function, np.where(upper == np.inf, log_end, np.inf))
        sign, log_size = expectation(at_level, np.where(endless == np.inf, -np.inf, span), self.far)
        return signed_sum([sign, endless_sign], [log_size - np.exp(log_begin), endless])


def _at_infinity(function: Function, log_total: Array) -> tuple[Array, Array]:
    """Return the part of each expectation that comes from the lives that never end."""
    count, is_defective = len(log_total), log_total < np.inf
    if not is_defective.any():
        return np.zeros(count), np.full(count, -np.inf)
    signs, logs = function(np.ones((count, 1)), np.full((count, 1), np.inf), np.arange(count))
    return (
        np.where(is_defective, np.ravel(signs), 0.0),
        np.where(is_defective, logs[:, 0] - np.exp(log_total), -np.inf),
    )


def first_step(start: float) -> float:
    """Return a distance from the start of a support at which a function has reached its limit."""
    return max(1e-100, 1e-13 * abs(start))


def limit_of(inner: Array, outer: Array) -> Array:
    """Return the limit of a log, from its values one and four times `first_step` from the start."""
    trend = np.where(inner == -np.inf, -1.0, inner - outer)
    return np.where(np.abs(trend) < 1e-2, inner, trend * np.inf)


def at_ends(
    term: str, x: Array, support: tuple[float, float], found: Array, total: Numbers = np.inf
) -> Array:
    """Return a term with its exact values at and beyond the ends of the support.

    `total` is the cumulative hazard at the upper end.
    """
    if term == "log_hazard":
        return np.where((x < support[0]) | (x == -np.inf), -np.inf, found)
    below, above = (0.0, total) if term == "cumhaz" else (-np.inf, log1mexp(np.asarray(total)))
    return np.where(x <= support[0], below, np.where(x >= support[1], above, found))
