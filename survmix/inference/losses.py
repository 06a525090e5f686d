"""Bayes estimates and posterior risks under the common loss functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..imports import keeping_filters

#: Above this Pareto shape, a mean of draws cannot be trusted (Vehtari and others, 2024).
_HEAVY = 0.7


class Unsupported(Exception):
    """The draws cannot give a moment that a loss needs."""


class Moments:
    """Posterior means of functions of one parameter, refused where its tails are too heavy."""

    def __init__(self, draws: np.ndarray, name: str) -> None:
        self.draws, self._name = draws, name

    def _check(self, values: np.ndarray, what: str) -> None:
        with keeping_filters("arviz_stats.base"):
            from arviz_stats.base import array_stats

        finite = np.isfinite(values).all()
        if finite and np.ptp(values) == 0:
            return
        with np.errstate(all="ignore"):
            shapes = [
                array_stats.pareto_khat(x[None], r_eff=1, tail="right")
                for x in ([values, -values] if values.min() < 0 else [values])
                if finite
            ]
        if not finite or not max(shapes) <= _HEAVY:
            raise Unsupported(
                f"the draws cannot support E[{what}]: its tail is too heavy, and it may be infinite"
            )

    def power(self, order: float) -> float:
        """Return E[x^order], on a scale where it cannot overflow."""
        with np.errstate(all="ignore"):
            values = self.draws**order
            self._check(values / np.median(np.abs(values)), f"{self._name}^{order:g}")
        return float(values.mean())

    def log_mean_exp(self, factor: float) -> float:
        """Return log E[exp(factor x)]."""
        logs = factor * self.draws
        self._check(np.exp(logs - logs.max()), f"exp({factor:g} {self._name})")
        return float(special.logsumexp(logs) - np.log(len(logs)))


def _squared(m: Moments, _: float) -> tuple[float, float]:
    mean = m.power(1)
    try:
        m.power(2)
    except Unsupported:
        return mean, np.nan
    return mean, float(m.draws.var())


def _weighted(m: Moments, _: float) -> tuple[float, float]:
    return 1 / m.power(-1), m.power(1) - 1 / m.power(-1)


def _modified(m: Moments, _: float) -> tuple[float, float]:
    return m.power(-1) / m.power(-2), 1 - m.power(-1) ** 2 / m.power(-2)


def _precautionary(m: Moments, _: float) -> tuple[float, float]:
    return m.power(2) ** 0.5, 2 * (m.power(2) ** 0.5 - m.power(1))


def _k(m: Moments, _: float) -> tuple[float, float]:
    return (m.power(1) / m.power(-1)) ** 0.5, 2 * ((m.power(1) * m.power(-1)) ** 0.5 - 1)


def _linex(m: Moments, c: float) -> tuple[float, float]:
    estimate = -m.log_mean_exp(-c) / c
    return estimate, c * (m.power(1) - estimate)


def _entropy(m: Moments, c: float) -> tuple[float, float]:
    estimate = m.power(-c) ** (-1 / c)
    return estimate, c * float(np.log(m.draws).mean() - np.log(estimate))


class Loss(NamedTuple):
    """(moments, constant) -> (estimate, risk), and whether the parameter must be positive."""

    solve: Callable[[Moments, float], tuple[float, float]]
    needs_positive: bool = True


LOSSES = {
    "SELF": Loss(_squared, needs_positive=False),
    "WSELF": Loss(_weighted),
    "MSELF": Loss(_modified),
    "PLF": Loss(_precautionary),
    "KLF": Loss(_k),
    "LINEX": Loss(_linex, needs_positive=False),
    "GELF": Loss(_entropy),
}


def decide(
    loss: str, draws: np.ndarray, name: str, is_positive: bool, constant: float
) -> tuple[float, float, str]:
    """Return the estimate, its risk, and the reason for any that is NaN."""
    if LOSSES[loss].needs_positive and not is_positive:
        return np.nan, np.nan, "this loss needs a positive parameter"
    try:
        estimate, risk = LOSSES[loss].solve(Moments(draws, name), constant)
    except Unsupported as reason:
        return np.nan, np.nan, str(reason)
    return (
        estimate,
        risk,
        "the draws cannot support the variance: its tail is too heavy" if np.isnan(risk) else "",
    )
