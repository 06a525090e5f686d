"""Alpha power: F = (alpha^G - 1) / (alpha - 1)."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from ..numerics.special import log_cdf_from, log_exprel, log_softplus, softplus
from .records import Coordinate, Parameter, Placement, Step, Terms, from_log_odds, starts_at

#: The largest log(alpha) that the search visits. Not far above it, alpha overflows.
LARGEST = 700.0


def log_odds(base: Terms, a: Value) -> tuple[Value, Value]:
    """Return the log odds of failure and the log of their derivative, for a = log(alpha)."""
    failed, alive = log_exprel(a * np.expm1(-base.cumhaz)), a * np.exp(-base.cumhaz)
    rest = log_exprel(alive)
    odds = base.log_cdf + base.cumhaz + failed - rest
    return odds, base.log_hazard - base.log_cdf - failed - rest + alive + log_exprel(-a)


def _transform(base: Terms, alpha: Value) -> Terms:
    return from_log_odds(*log_odds(base, np.log(alpha)))


def _log_share(log_p: Array, log_q: Array, a: Numbers) -> Array:
    """Return the log of log(q + p exp(a)) / a, where p + q = 1."""
    x = np.exp(log_p) * np.expm1(a)
    near = log_p + log_exprel(a) + np.where(x == 0, 0.0, np.log(np.log1p(x) / x))
    return np.asarray(np.where(np.abs(x) < 0.5, near, np.log(np.logaddexp(log_q, log_p + a) / a)))


def invert(log_cumhaz: Array, alpha: Numbers) -> Array:
    """Return the baseline's log cumulative hazard."""
    a, log_cdf, log_sf = np.log(alpha), log_cdf_from(log_cumhaz), -np.exp(log_cumhaz)
    return log_softplus(_log_share(log_cdf, log_sf, a) - _log_share(log_sf, log_cdf, -a))


def _placement(x: Value) -> Placement:
    # The median's u is about log(a) for large a and 1 / |a| for very negative a.
    return Placement((np.sinh(x),), np.log(softplus(x)))


ALPHA_POWER = Step(
    "alpha_power",
    _transform,
    invert,
    shapes=(Parameter("alpha"),),
    coordinates=(Coordinate(-np.arcsinh(LARGEST), np.arcsinh(LARGEST)),),
    placement=_placement,
    starts=starts_at(-5.0, -3.5, -2.0, -1.0, 0.0, 1.2, 2.5, 5.0),
    contains={"none": {"alpha": 1}},
)
