"""Gompertz: the hazard of u = exp(z) is exp(shape u). With a negative shape some never fail."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from ..numerics.special import log_cdf_from, log_exprel, softplus
from .records import Baseline, Coordinate, Placement, starts_at, unbounded


def _log_cumhaz(z: Value, shape: Value) -> Value:
    growth = shape * np.exp(z)
    inside = np.where(growth < -50.0, -np.log(-shape), z + log_exprel(growth))
    return np.where(growth > 1e300, np.inf, inside)


def _invert(log_cumhaz: Array, shape: Numbers) -> Array:
    x = shape * np.exp(log_cumhaz)
    z = log_cumhaz + np.where(np.abs(x) > 0, np.log(np.log1p(x) / x), 0.0)
    return np.where((x > -1) & (x < np.inf) | np.equal(shape, 0), z, np.inf)


def _placement(x: Value) -> Placement:
    # Failures gather around u = log(shape) / shape, or before u = 1 / |shape| if it is negative.
    return Placement((np.sinh(x),), np.log1p(softplus(x)) + x - softplus(2 * x))


GOMPERTZ = Baseline(
    "gompertz",
    cumhaz=lambda z, shape: np.exp(_log_cumhaz(z, shape)),
    log_hazard=lambda z, shape: z + shape * np.exp(z),
    log_cdf=lambda z, shape: log_cdf_from(_log_cumhaz(z, shape)),
    invert=_invert,
    sigma=1.0,
    scale="rate",
    shapes=(unbounded("shape"),),
    coordinates=(Coordinate(-50.0, 300.0),),
    placement=_placement,
    starts=(*starts_at(0.0, -0.3), *starts_at(3.0, late=0)),
    total=lambda shape: np.where(shape < 0, -1 / shape, np.inf),
    contains={"exponential": {"shape": 0}},
)
