"""Bayes estimates and posterior risks under the common loss functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ...imports import keeping_filters
from ...numerics.arrays import Array
from .moments import Edges

#: Above this Pareto shape, a mean of draws cannot be trusted (Vehtari and others, 2024).
_HEAVY = 0.7


class InfiniteMoment(Exception):
    """A posterior mean that a loss needs is infinite."""


class Moments:
    """Posterior means of functions of one parameter. A positive one has `edges`.

    `rough` lists those that were asked for and exist, but rest on a few extreme draws.
    """

    def __init__(self, draws: Array, name: str, edges: Edges | None) -> None:
        self.draws, self._name, self.edges = draws, name, edges
        self.rough: list[str] = []

    def _check(self, what: str, log_function: Callable[[Array], Array]) -> None:
        if self.edges is not None and not self.edges.has_mean(log_function):
            raise InfiniteMoment(f"E[{what}] is infinite")
        with keeping_filters("arviz_stats.base"):
            from arviz_stats.base import array_stats

        with np.errstate(all="ignore"):
            logs = log_function(self.draws)
            sizes = np.exp(logs - logs.max())[None]
            is_rough = np.ptp(sizes) > 0 and array_stats.pareto_khat(sizes, r_eff=1, tail="right")
        if not is_rough <= _HEAVY and f"E[{what}]" not in self.rough:
            self.rough.append(f"E[{what}]")

    def power(self, order: float) -> float:
        """Return E[x^order]."""
        what = self._name if order == 1 else f"{self._name}^{order:g}"
        self._check(what, lambda x: order * np.log(np.abs(x)))
        with np.errstate(over="ignore", divide="ignore"):
            return float(np.mean(self.draws**order))

    def variance(self) -> float:
        """Return the variance."""
        self.power(2)
        return float(self.draws.var())

    def log_mean_exp(self, factor: float) -> float:
        """Return log E[exp(factor x)]."""
        self._check(f"exp({factor:g} {self._name})", lambda x: factor * x)
        return float(special.logsumexp(factor * self.draws) - np.log(len(self.draws)))


class Loss(NamedTuple):
    """A loss function, by what minimises its posterior mean and by that minimum."""

    #: (moments, constant) -> the estimate
    estimate: Callable[[Moments, float], float]
    #: (moments, constant, estimate) -> its risk
    risk: Callable[[Moments, float, float], float]
    needs_positive: bool = True


LOSSES = {
    "SELF": Loss(lambda m, c: m.power(1), lambda m, c, d: m.variance(), needs_positive=False),
    "WSELF": Loss(lambda m, c: 1 / m.power(-1), lambda m, c, d: m.power(1) - d),
    "MSELF": Loss(lambda m, c: m.power(-1) / m.power(-2), lambda m, c, d: 1 - d * m.power(-1)),
    "PLF": Loss(lambda m, c: m.power(2) ** 0.5, lambda m, c, d: 2 * (d - m.power(1))),
    "KLF": Loss(
        lambda m, c: (m.power(1) / m.power(-1)) ** 0.5, lambda m, c, d: 2 * (d * m.power(-1) - 1)
    ),
    "LINEX": Loss(
        lambda m, c: -m.log_mean_exp(-c) / c,
        lambda m, c, d: c * (m.power(1) - d),
        needs_positive=False,
    ),
    "GELF": Loss(
        lambda m, c: m.power(-c) ** (-1 / c),
        lambda m, c, d: c * float(np.log(m.draws).mean() - np.log(d)),
    ),
}


def decide(loss: Loss, moments: Moments, constant: float) -> tuple[float, float, str]:
    """Return the estimate, its risk, and the reason for any that is not a sound number."""
    if loss.needs_positive and moments.edges is None:
        return np.nan, np.nan, "this loss needs a positive parameter"
    try:
        estimate = loss.estimate(moments, constant)
    except InfiniteMoment as reason:
        return np.nan, np.nan, f"{reason}, so the posterior cannot support this loss"
    notes = []
    try:
        risk = loss.risk(moments, constant, estimate)
    except InfiniteMoment as reason:
        risk, notes = np.inf, [f"{reason}, and so is the risk"]
    if moments.rough:
        notes.append(f"a few draws dominate {' and '.join(moments.rough)}, so it is rough")
    return estimate, risk, "; ".join(notes)
