"""Marshall-Olkin: the odds of failure are divided by theta."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from ..numerics.special import log_cdf_from, log_softplus
from .baselines import log_odds_from
from .plain import ODDS
from .records import (
    Coordinate,
    Edge,
    Parameter,
    Placement,
    Step,
    Terms,
    from_log_odds,
    starts_at,
)

THETA = Parameter("theta", closed=True)
#: The log of the baseline's cumulative hazard at the median. Beyond the range, theta is no float.
MEDIAN = Coordinate(-690.0, np.log(700.0))


def transform(base: Terms, theta: Value) -> Terms:
    """F = G / (theta + (1 - theta) G)."""
    return from_log_odds(base.log_cdf + base.cumhaz - np.log(theta), base.log_hazard - base.log_cdf)


def invert(log_cumhaz: Array, theta: Numbers) -> Array:
    """Return the baseline's log cumulative hazard."""
    return log_softplus(log_odds_from(log_cumhaz) + np.log(theta))


def _placement(median: Value) -> Placement:
    log_cdf = log_cdf_from(median)
    return Placement((log_cdf + np.exp(median),), median, median - log_cdf)


MARSHALL_OLKIN = Step(
    "marshall_olkin",
    transform,
    invert,
    shapes=(THETA,),
    coordinates=(MEDIAN,),
    placement=_placement,
    starts=starts_at(-8.0, -4.0, -2.5, -1.0, 0.3, 1.5, 3.0),
    edges=(Edge(ODDS, {"theta": 0.0}, {"location": np.inf}),),
    contains={"none": {"theta": 1}},
)
