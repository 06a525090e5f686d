"""One law of a definition, and its moments by quadrature."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import ParameterError
from ..numerics.arguments import Curve
from ..numerics.arrays import Array, Ints, Numbers
from .definitions import Definition, RandomSource, Size
from .expectation import Function, shifted


class Member(Definition):
    """The law of loc + scale X, where X follows a definition at scalar parameters."""

    def __init__(
        self, definition: Definition, params: tuple[float, ...], loc: float, scale: float
    ) -> None:
        self._of, self._params, self._loc, self._scale = definition, params, loc, scale
        low, high = definition.support
        self.support = (loc + scale * low, loc + scale * high)
        self.far, self.marks = definition.far, definition.marks.moved(loc, scale)

    def _standard(self, x: Numbers) -> Array:
        return np.asarray((x - self._loc) / self._scale)

    def _moved(self, sign: Array, log_size: Array) -> tuple[Array, Array]:
        return shifted(sign, log_size + np.log(self._scale), self._loc)

    def at(self, term: str, x: Array, *params: Numbers) -> Array:
        """Return one of the `Terms`, at any x."""
        found = self._of.at(term, self._standard(x), *self._params)
        return found - float(np.log(self._scale)) if term == "log_hazard" else found

    def log_density(self, x: Array, *params: Numbers) -> Array:
        """Return the log of the density."""
        return self._of.log_density(self._standard(x), *self._params) - float(np.log(self._scale))

    def solve(self, log_cumhaz: Array, *params: Numbers) -> Array:
        """Return the point at which the log cumulative hazard takes the given values."""
        return self._loc + self._scale * self._of.solve(log_cumhaz, *self._params)

    def solve_log(self, log_cumhaz: Array, *params: Numbers) -> tuple[Array, Array]:
        """Return the sign of `solve` and the log of its size."""
        return self._moved(*self._of.solve_log(log_cumhaz, *self._params))

    def sample(self, size: Size, rng: RandomSource, *params: Numbers) -> Array:
        """Return random draws."""
        return self._loc + self._scale * self._of.sample(size, rng, *self._params)

    def is_heavy(self, side: int, *params: float) -> bool:
        """Tell whether a tail falls more slowly than any exponential."""
        return self._of.is_heavy(side, *self._params)

    def expect(
        self, function: Function, lower: Array, upper: Array, *params: float
    ) -> tuple[Array, Array]:
        """Return E[function(X); lower < X <= upper] as a sign and a log."""

        def moved(sign: Array, log_size: Array, which: Ints) -> tuple[Numbers, Array]:
            return function(*self._moved(sign, log_size), which)

        return self._of.expect(moved, self._standard(lower), self._standard(upper), *self._params)

    def _average(
        self,
        function: Callable[[Array, Array], tuple[Numbers, Array]],
        lower: float = -np.inf,
        upper: float = np.inf,
        conditional: bool = True,
    ) -> float:
        """Return the expectation over a range of a function of X, before it is moved."""
        ends = self._standard(np.array([lower, upper]))
        sign, log_size = self._of.expect(
            lambda sign, log_size, _: function(sign, log_size), ends[:1], ends[1:], *self._params
        )
        if conditional and np.isfinite(ends).any():
            log_size = log_size - self._log_chance(ends)
        return float((sign * np.exp(log_size))[0])

    def _log_chance(self, ends: Array) -> float:
        """Return the log probability of a range, which takes in infinity if it reaches there."""
        begin, end = self._of.log_cumhaz(ends, *self._params)
        if ends[1] == np.inf:
            return float(-np.exp(begin))
        span = end + np.log(-np.expm1(begin - end))
        return float((span if span < -40 else np.log(-np.expm1(-np.exp(span)))) - np.exp(begin))

    def moment(
        self, order: float, about: float = 0.0, lower: float = -np.inf, upper: float = np.inf
    ) -> float:
        """Return the moment about a point, given that the variable is in (lower, upper]."""
        if order == 0:
            return 1.0
        if (order < 0 or order % 1) and max(lower, self.support[0]) < about:
            raise ParameterError(
                f"The law takes negative values, so it has no moment of order {order:g}. Ask for "
                "a whole order, or for truncated_moment(order, lower=0)."
            )
        centre = float(self._standard(about))
        if not np.isfinite(centre):
            return np.inf if order % 2 == 0 and np.isinf(centre) else np.nan

        def power(sign: Array, log_size: Array) -> tuple[Array, Array]:
            sign, log_size = shifted(sign, log_size, -centre)
            return (sign if order % 2 == 1 else np.ones_like(sign)), order * (log_size + unit)

        unit = float(np.log(self._scale))
        return self._average(power, lower, upper)

    def central_moment(self, order: float) -> float:
        """Return the moment about the mean."""
        mean = self.moment(1)
        return 0.0 if order == 1 and np.isfinite(mean) else self.moment(order, mean)

    def residual_life(self, age: float) -> float:
        """Return E[X - age | X > age]."""
        x = np.array(age)
        if age < self.support[1] and self.at("cumhaz", x) > 1e8:
            # The rest of the life is lost in the rounding of the age, and is all but exponential.
            return float(np.exp(-self.log_hazard(x)))
        return self.moment(1, age, age)

    def mgf(self, s: float) -> float:
        """Return E[exp(s X)]."""
        if s == 0:
            return 1.0
        if self.marks.last == np.inf and self.is_heavy(1 if s > 0 else -1):
            return np.inf
        return self._average(lambda sign, log_size: (1.0, s * self._value(sign, log_size)))

    def _value(self, sign: Array, log_size: Array) -> Array:
        return np.asarray(self._loc + self._scale * sign * np.exp(log_size))

    def entropy(self) -> float:
        """Return the integral of -f log f, which leaves out the lives that never end."""

        def surprise(sign: Array, log_size: Array) -> tuple[Array, Array]:
            x = sign * np.exp(log_size)
            found = np.log(self._scale) - self._of.log_density(x, *self._params)
            found = np.where((x == np.inf) & is_defective, 0.0, found)
            return np.sign(found), np.log(np.abs(found))

        is_defective = self.total() < np.inf
        return self._average(surprise)

    def mean_of(self, function: Curve, lower: float, upper: float, conditional: bool) -> float:
        """Return the expectation of a caller's function over (lower, upper]."""

        def apply(sign: Array, log_size: Array) -> tuple[Array, Array]:
            x = self._value(sign, log_size)
            found = function(x)
            # A limit such as that of x exp(-x) is NaN at infinity itself.
            if (unsettled := np.isnan(found) & (log_size == np.inf)).any():
                found = np.where(unsettled, function(sign * 1e30 * self._scale), found)
            # An infinite x that is only an overflow tells nothing, so the tail is extrapolated.
            found = np.where(np.isinf(x) & (log_size < np.inf), np.inf, found)
            return np.sign(found), np.log(np.abs(found))

        return self._average(apply, lower, upper, conditional)
