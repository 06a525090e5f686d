"""Marshall-Olkin alpha power: the Marshall-Olkin generator applied to the alpha power one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from . import alpha_power, marshall_olkin
from .baselines import WEIBULL
from .plain import ODDS
from .records import (
    Coordinate,
    Edge,
    Mirror,
    Parameter,
    Placement,
    Step,
    Terms,
    both_halves,
    from_log_odds,
    starts_at,
)


def _transform(base: Terms, alpha: Value, theta: Value) -> Terms:
    log_odds, log_slope = alpha_power.log_odds(base, np.log(alpha))
    return from_log_odds(log_odds - np.log(theta), log_slope)


def _invert(log_cumhaz: Array, alpha: Numbers, theta: Numbers) -> Array:
    return alpha_power.invert(marshall_olkin.invert(log_cumhaz, theta), alpha)


def _placement(log_a: Value, median: Value) -> Placement:
    a = np.exp(log_a)
    log_theta, log_slope = alpha_power.log_odds(WEIBULL.terms(median), a)
    return Placement((a, log_theta), median, log_slope)


def _image(alpha: Numbers, theta: Numbers) -> tuple[Numbers, ...]:
    return 0.0, 1 / alpha, alpha * theta


# Pairs of log a and the median's coordinate.
_POINTS = (
    *((0, -5), (0, -3.5), (0, 0.8), (1.5, -1), (1.7, -2), (2, 1.5), (2.4, -5)),
    *((2.4, 0), (2.4, 2.2), (3.2, -3.5), (3.2, 0.8), (4.2, -2), (5.5, 1.5), (6, 2)),
)

_HALF = Step(
    "moap",
    _transform,
    _invert,
    shapes=(Parameter("alpha", canonical=(1.0, np.inf)), marshall_olkin.THETA),
    coordinates=(
        Coordinate(-5.0, np.log(alpha_power.LARGEST)),
        marshall_olkin.MEDIAN,
    ),
    placement=_placement,
    starts=starts_at(*_POINTS),
    edges=(
        Edge(marshall_olkin.MARSHALL_OLKIN, {"alpha": 1.0}),
        Edge(ODDS, {"alpha": 1.0, "theta": 0.0}, {"location": np.inf}, either=("theta",)),
    ),
    contains={alpha_power.ALPHA_POWER.name: {"theta": 1}},
    mirror=Mirror(_image, moves=("theta",)),
)
_WHOLE = replace(
    _HALF,
    shapes=(Parameter("alpha"), marshall_olkin.THETA),
    starts=both_halves(_HALF.starts),
    # With theta held, alpha = 1 is an ordinary point between the halves.
    edges=_HALF.edges[1:],
    mirror=Mirror(_image, moves=()),
)
MOAP = replace(_HALF, whole=_WHOLE)
