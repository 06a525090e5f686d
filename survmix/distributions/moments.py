"""Expectations under one law with scalar parameters, by quadrature."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .definitions import Definition, Function


class Member(NamedTuple):
    """The law of loc + scale X, where X follows a definition at scalar parameters."""

    definition: Definition
    params: tuple
    loc: float = 0.0
    scale: float = 1.0

    def _expect(self, function: Function, lower: float, upper: float) -> float:
        """Return the expectation of a function of X, given that the variable is in the range."""
        low, high = (np.array([(x - self.loc) / self.scale]) for x in (lower, upper))
        sign, log_size = self.definition.expect(function, low, high, *self.params)
        begin, end = (self.definition.at("cumhaz", x, *self.params) for x in (low, high))
        return float((sign * np.exp(log_size + begin - np.log(-np.expm1(begin - end))))[0])

    def moment(
        self, order: float, about: float = 0.0, lower: float = -np.inf, upper: float = np.inf
    ) -> float:
        """Return the moment about a point, given that the variable is in (lower, upper]."""
        centre = (about - self.loc) / self.scale
        if not np.isfinite(centre):
            return np.inf if order % 2 == 0 and np.isinf(centre) else np.nan

        def power(sign: np.ndarray, log_size: np.ndarray, _: Any) -> tuple[Any, np.ndarray]:
            if centre:
                # Far out, subtracting the centre changes nothing and exp would overflow.
                gap = sign * np.exp(log_size) - centre
                sign, log_size = (
                    np.sign(gap),
                    np.where(log_size < 700, np.log(np.abs(gap)), log_size),
                )
            return sign**order, order * log_size

        return self.scale**order * self._expect(power, lower, upper) if order else 1.0

    def central_moment(self, order: int) -> float:
        """Return the moment about the mean."""
        mean = self.moment(1)
        return 0.0 if order == 1 and np.isfinite(mean) else self.moment(order, mean)

    def mgf(self, s: float) -> float:
        """Return E[exp(s X)]."""
        if s == 0:
            return 1.0
        definition, far = self.definition, self.definition.far
        if np.isinf(definition.support[int(s > 0)]):
            # It diverges for every s if quantiles outgrow the log of the tail probability.
            ends = np.array([far - 0.5, far] if s > 0 else [-700.0 * np.exp(-0.5), -700.0])
            growth = np.diff(definition.solve_log(ends, *self.params)[1])[0] / 0.5
            if not growth <= 1 + (1e-6 if s > 0 and far > 20 else 0.02):
                return np.inf

        def exponential(sign: np.ndarray, log_size: np.ndarray, _: Any) -> tuple[Any, np.ndarray]:
            return 1.0, s * (self.loc + self.scale * sign * np.exp(log_size))

        return self._expect(exponential, -np.inf, np.inf)
