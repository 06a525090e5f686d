"""Two laws whose hazard can be a bathtub."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from ..distributions.any_law import law_of
from ..distributions.frozen import FrozenDistribution
from ..distributions.spelling import Call
from ..errors import ParameterError
from ..numerics.arguments import check_number
from ..numerics.arrays import Array
from .law import HazardDefinition
from .sources import Rate

__all__ = ["additive_weibull", "kies"]

# A closed form can be followed as far out as a family's.
_FAR = 28.0


def additive_weibull(alpha: float, theta: float, beta: float, gamma: float) -> FrozenDistribution:
    """Return the additive Weibull law, with cumulative hazard alpha x^theta + beta x^gamma.

    Parameters
    ----------
    alpha, theta, beta, gamma : float
        Positive. The hazard is a bathtub if one power is below 1 and the other above.

    Returns
    -------
    Law
        The distribution.

    Examples
    --------
    >>> print(survmix.aging.additive_weibull(1, 0.5, 1, 2).hazard([0.01, 0.25, 4]).round(6))
    [5.02 1.5  8.25]
    """
    given = {"alpha": alpha, "theta": theta, "beta": beta, "gamma": gamma}
    for name, value in given.items():
        check_number(name, value, above=0)

    def log(t: Array) -> Array:
        first = np.log(alpha * theta) + xlogy(theta - 1, t)
        return np.asarray(np.logaddexp(first, np.log(beta * gamma) + xlogy(gamma - 1, t)))

    def log_cumhaz(t: Array) -> Array:
        first, second = np.log(alpha) + theta * np.log(t), np.log(beta) + gamma * np.log(t)
        return np.asarray(np.logaddexp(first, second))

    definition = HazardDefinition(Rate(log), log_cumhaz, far=_FAR)
    return law_of(definition, "additive Weibull", Call("additive_weibull", (), given))


def kies(a: float, b: float, lambda_: float, beta: float) -> FrozenDistribution:
    """Return Kies's law on (a, b), with cumulative hazard lambda_ ((x - a) / (b - x))^beta.

    Parameters
    ----------
    a, b : float
        The bounds, with 0 <= a < b.
    lambda_, beta : float
        Positive. The hazard is a bathtub if beta is below 1, and otherwise increases.

    Returns
    -------
    Law
        The distribution.

    Examples
    --------
    >>> print(survmix.aging.kies(1, 3, lambda_=0.5, beta=2).cumulative_hazard(2).round(6))
    0.5
    """
    if check_number("a", a) < 0:
        raise ParameterError(f"a is {a}; it must be 0 or more.")
    check_number("b", b, above=a)
    level = np.log(check_number("lambda_", lambda_, 0) * check_number("beta", beta, 0) * (b - a))

    def log(t: Array) -> Array:
        ages = np.clip(t, a, b)
        found = level + xlogy(beta - 1, ages - a) - xlogy(beta + 1, b - ages)
        return np.where(t < a, -np.inf, found)

    def log_cumhaz(t: Array) -> Array:
        return np.asarray(np.log(lambda_) + beta * np.log((t - a) / (b - t)))

    rate = Rate(log, float(a), float(b), poles=(float(a),))
    call = Call("kies", (), {"a": a, "b": b, "lambda_": lambda_, "beta": beta})
    return law_of(HazardDefinition(rate, log_cumhaz, far=_FAR), "Kies", call)
