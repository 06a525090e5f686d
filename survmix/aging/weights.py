"""Ready-made weight functions."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import xlogy

from ..errors import ParameterError
from ..numerics.arguments import Curve, check_number, checked, logarithm, vectorised
from ..numerics.tails import mend_origin

__all__ = ["exponential_weight", "power_weight"]


@dataclass(frozen=True, repr=False)
class Weight:
    """A weight function that also knows its log, so that it cannot overflow."""

    log: Curve
    formula: str

    def __call__(self, x: Any) -> Any:
        """Return the weight at each age."""
        with np.errstate(all="ignore"):
            return np.exp(self.log(np.asarray(x, dtype=float)))[()]

    def __repr__(self) -> str:
        return f"<weight {self.formula}>"


def power_weight(power: float = 1.0) -> Weight:
    """Return the weight x^power.

    Parameters
    ----------
    power : float
        1 is length bias. A mean from age 0 needs a power above -1.

    Returns
    -------
    callable
        The weight function.
    """
    power = check_number("power", power)
    return Weight(lambda t: xlogy(power, t), f"x^{power:g}")


def exponential_weight(rate: float) -> Weight:
    """Return the weight exp(rate x).

    Parameters
    ----------
    rate : float
        A negative rate discounts later ages.

    Returns
    -------
    callable
        The weight function.
    """
    rate = check_number("rate", rate)
    return Weight(lambda t: rate * t, f"exp({rate:g} x)")


def raw_log_weight(weight: Any) -> Curve:
    """Return the unchecked log of None, a constant or a function."""
    if isinstance(weight, Weight):
        return weight.log
    if weight is None or isinstance(weight, Real):
        if weight is not None and not 0 <= float(weight) < np.inf:
            raise ParameterError(f"The weight is {weight}; it must be finite and not negative.")
        return logarithm(lambda t: np.full(np.shape(t), 1.0 if weight is None else float(weight)))
    return logarithm(vectorised("The weight", weight))


def log_weight(weight: Any, span: float, first: float = 0.0) -> Curve:
    """Return the checked log of a weight, for ages from `first` up to about `span`."""
    log = raw_log_weight(weight)
    if callable(weight) and not isinstance(weight, Weight) and first == 0:
        log = mend_origin(log, span)[0]
    return checked("The weight", log)
