"""Ready-made weight functions."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.special import xlogy

from ..errors import ParameterError
from ..numerics.arguments import Curve, check_number, checked, logarithm, vectorised
from ..numerics.arrays import ArrayLike, Numbers
from ..numerics.power_laws import mend_origin

__all__ = ["exponential_weight", "power_weight"]


@dataclass(frozen=True, repr=False)
class Weight:
    """A weight function that also knows its log, so that it cannot overflow."""

    log: Curve
    #: The call that makes it.
    text: str

    def __call__(self, x: ArrayLike) -> Numbers:
        """Return the weight at each age."""
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(self.log(np.asarray(x, dtype=float))))[()]

    def __repr__(self) -> str:
        return self.text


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

    Examples
    --------
    >>> print(survmix.aging.power_weight(2)([1, 3]).round(6))
    [1. 9.]
    """
    power = check_number("power", power)
    return Weight(lambda t: xlogy(power, t), f"power_weight({power!r})")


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

    Examples
    --------
    >>> print(survmix.aging.exponential_weight(-1)(1).round(4))
    0.3679
    """
    rate = check_number("rate", rate)
    return Weight(lambda t: rate * t, f"exponential_weight({rate!r})")


def raw_log_weight(weight: object) -> Curve:
    """Return the unchecked log of None, a constant or a function."""
    if isinstance(weight, Weight):
        return weight.log
    if weight is None or isinstance(weight, Real):
        if weight is not None and not 0 <= float(weight) < np.inf:
            raise ParameterError(f"The weight is {weight}; it must be finite and not negative.")
        return logarithm(lambda t: np.full(np.shape(t), 1.0 if weight is None else float(weight)))
    return logarithm(vectorised("The weight", weight))


def log_weight(weight: object, span: float, first: float = 0.0) -> Curve:
    """Return the checked log of a weight, for ages from `first` up to about `span`."""
    log = raw_log_weight(weight)
    if callable(weight) and not isinstance(weight, Weight) and first == 0:
        log = mend_origin(log, span)[0]
    return checked("The weight", log)
