"""The gamma law, and Prentice's generalised gamma: exp(Q z) / Q^2 is gamma with shape 1 / Q^2."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from ..numerics.incomplete_gamma import (
    gengamma_invert,
    gengamma_log_cdf,
    gengamma_log_hazard,
    gengamma_log_sf,
)
from .records import Baseline, Coordinate, Parameter, Placement, starts_at, unbounded

#: The largest asinh(Q), about Q = 150. The density then falls off a cliff within 1 / Q^2 of the
#: law's spread, which is finer than times are recorded, so a larger Q would only fit the rounding.
_SHARP = 5.7


def _placement(x: Value) -> Placement:
    # As |Q| grows, z / Q tends to minus an exponential variable that ends at log(Q^2) / Q^2.
    q, log_cosh = np.sinh(x), np.log(np.cosh(x))
    return Placement((q,), 2 * log_cosh * np.tanh(x) / np.cosh(x), -log_cosh)


GENGAMMA = Baseline(
    "gengamma",
    cumhaz=lambda z, q: -gengamma_log_sf(z, q),
    log_hazard=gengamma_log_hazard,
    log_cdf=gengamma_log_cdf,
    invert=gengamma_invert,
    shapes=(unbounded("Q"),),
    coordinates=(Coordinate(-_SHARP, _SHARP, thresholds=(-_SHARP, _SHARP)),),
    placement=_placement,
    starts=(*starts_at(-0.5, 0.9), *starts_at(2.0, 3.5, late=0), *starts_at(-2.0, -3.5, early=0)),
    contains={"lognormal": {"Q": 0}, "weibull": {"Q": 1}, "frechet": {"Q": -1}, "gamma": {}},
)


def _as_prentice(z: Value, shape: Value) -> tuple[Value, Value]:
    q = np.exp(-0.5 * np.log(shape))
    return (z - np.log(shape)) / q, q


def _invert(log_cumhaz: Array, shape: Numbers) -> Array:
    q = np.power(shape, -0.5)
    return np.log(shape) + q * gengamma_invert(log_cumhaz, q)


GAMMA = Baseline(
    "gamma",
    cumhaz=lambda z, shape: -gengamma_log_sf(*_as_prentice(z, shape)),
    log_hazard=lambda z, shape: gengamma_log_hazard(*_as_prentice(z, shape)) + np.log(shape) / 2,
    log_cdf=lambda z, shape: gengamma_log_cdf(*_as_prentice(z, shape)),
    invert=_invert,
    sigma=1.0,
    scale="rate",
    shapes=(Parameter("shape"),),
    coordinates=(Coordinate(-14.0, 30.0),),
    # The search moves the log of the mean.
    placement=lambda log_shape: Placement((log_shape,), log_shape),
    starts=starts_at(0.0, 2.5),
    contains={"exponential": {"shape": 1}},
)
