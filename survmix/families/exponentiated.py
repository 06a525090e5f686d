"""Exponentiated: F = G^alpha."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from ..numerics.special import log1mexp, log_cdf_from, log_cumhaz_from, softplus
from .records import Coordinate, Parameter, Placement, Step, Terms, starts_at

# Beyond this cumulative hazard log G underflows, and S is alpha (1 - G) to rounding.
_FAR = 600.0


def _transform(base: Terms, alpha: Value) -> Terms:
    log_cdf, far = alpha * base.log_cdf, base.cumhaz > _FAR
    cumhaz = np.where(far, base.cumhaz - np.log(alpha), -log1mexp(-log_cdf))
    log_rate = np.log(alpha) + (log_cdf - base.log_cdf) + (cumhaz - base.cumhaz)
    return Terms(cumhaz, log_cdf, base.log_hazard + np.where(far, 0.0, log_rate))


def _invert(log_cumhaz: Array, alpha: Numbers) -> Array:
    near, cumhaz = log_cumhaz_from(log_cdf_from(log_cumhaz) / alpha), np.exp(log_cumhaz)
    return np.where(cumhaz > _FAR, np.log(cumhaz + np.log(alpha)), near)


def _placement(log_alpha: Value) -> Placement:
    return Placement((log_alpha,), np.log(softplus(log_alpha)))


EXPONENTIATED = Step(
    "exponentiated",
    _transform,
    _invert,
    shapes=(Parameter("alpha"),),
    coordinates=(Coordinate(-12.0, 500.0),),
    placement=_placement,
    starts=starts_at(-1.0, 1.0, 4.0),
    contains={"none": {"alpha": 1}},
)
