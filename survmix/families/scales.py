"""The papers' ways to write a baseline's location and sigma."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..numerics.derivatives import Value
from .records import SIGMA, Parameter, unbounded

_BETA, _LAMBDA = Parameter("beta"), Parameter("lambda_")
_LOG_ROOT_2 = 0.5 * np.log(2.0)


class Scale(NamedTuple):
    """Parameters that stand for the location and sigma, in that order."""

    parameters: tuple[Parameter, ...]
    #: (*parameters) -> (location, log sigma)
    read: Callable[..., tuple[Value, ...]]
    #: (location, log sigma) -> the parameters on their link scales
    write: Callable[[Value, Value], tuple[Value, ...]]
    #: The parameter that, when fixed, adds its log to z instead of fixing the location.
    shift: str | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters."""
        return tuple(parameter.name for parameter in self.parameters)


SCALES = {
    # z = (log t - mu) / sigma
    "location": Scale(
        (unbounded("mu"), SIGMA), lambda mu, sigma: (mu, np.log(sigma)), lambda mu, s: (mu, s)
    ),
    # exp(z) = lambda_ t^beta
    "power": Scale(
        (_LAMBDA, _BETA),
        lambda rate, beta: (-np.log(rate) / beta, -np.log(beta)),
        lambda mu, s: (-mu * np.exp(-s), -s),
        shift=_LAMBDA.name,
    ),
    # exp(z) = t^2 / (2 lambda_^2)
    "mode": Scale(
        (_LAMBDA,),
        lambda mode: (np.log(mode) + _LOG_ROOT_2, np.log(0.5)),
        lambda mu, s: (mu - _LOG_ROOT_2,),
    ),
    # exp(z) = lambda_ t
    "rate": Scale((_LAMBDA,), lambda rate: (-np.log(rate), 0.0), lambda mu, s: (-mu,)),
}
