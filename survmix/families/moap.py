"""Marshall-Olkin alpha power: the Marshall-Olkin generator applied to the alpha power one."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import alpha_power, marshall_olkin
from .baselines import WEIBULL
from .plain import ODDS
from .records import (
    Coordinate,
    Generator,
    Limit,
    Parameter,
    Placement,
    Terms,
    from_log_odds,
    starts_at,
)


def _transform(base: Terms, alpha: Any, theta: Any) -> Terms:
    log_odds, log_slope = alpha_power.log_odds(base, np.log(alpha))
    return from_log_odds(log_odds - np.log(theta), log_slope)


def _invert(log_cumhaz: np.ndarray, alpha: Any, theta: Any) -> np.ndarray:
    return alpha_power.invert(marshall_olkin.invert(log_cumhaz, theta), alpha)


def _frame(log_a: Any, median: Any) -> Placement:
    a = np.exp(log_a)
    log_theta, log_slope = alpha_power.log_odds(WEIBULL.terms(median), a)
    return Placement((a, log_theta), median, log_slope)


def _mirror(alpha: Any, theta: Any) -> tuple:
    flip = alpha < 1
    return 0.0, np.where(flip, 1 / alpha, alpha), np.where(flip, alpha * theta, theta)


# Pairs of log a and the median's coordinate.
_POINTS = (
    *((0, -5), (0, -3.5), (0, 0.8), (1.5, -1), (1.7, -2), (2, 1.5), (2.4, -5)),
    *((2.4, 0), (2.4, 2.2), (3.2, -3.5), (3.2, 0.8), (4.2, -2), (5.5, 1.5), (6, 2)),
)

MOAP = Generator(
    "moap",
    _transform,
    _invert,
    shapes=(Parameter("alpha", canonical=(1.0, np.inf)), marshall_olkin.THETA),
    coordinates=(
        Coordinate(-5.0, np.log(alpha_power.LARGEST)),
        marshall_olkin.MEDIAN,
    ),
    frame=_frame,
    starts=starts_at(*_POINTS),
    limits=(
        Limit(marshall_olkin.MARSHALL_OLKIN, {"alpha": 1.0}),
        Limit(ODDS, {"alpha": 1.0, "theta": 0.0}, {"location": np.inf}, either=("theta",)),
    ),
    contains=(alpha_power.ALPHA_POWER.name,),
    mirror=_mirror,
)
