"""Burr XII: S = (1 + exp(z)) ** -k."""

from __future__ import annotations

import numpy as np

from ..numerics.derivatives import Value
from ..numerics.special import log_cdf_from, log_softplus, softplus
from .baselines import WEIBULL, log_odds_from
from .records import Baseline, Coordinate, Edge, Parameter, Placement, starts_at

#: At this log k the law is Pareto's, to about 1e-5 in the log-likelihood.
_SHARP = -19.0


def _placement(log_k: Value) -> Placement:
    return Placement((log_k,), -softplus(log_k), -softplus(-log_k))


BURR = Baseline(
    "burr",
    cumhaz=lambda z, k: k * softplus(z),
    log_hazard=lambda z, k: np.log(k) - softplus(-z),
    log_cdf=lambda z, k: log_cdf_from(np.log(k) + log_softplus(z)),
    invert=lambda log_cumhaz, k: log_odds_from(log_cumhaz - np.log(k)),
    scale="power",
    shapes=(Parameter("k", reaches_infinity=True),),
    coordinates=(Coordinate(_SHARP, 30.0, thresholds=(_SHARP,)),),
    placement=_placement,
    starts=(*starts_at(-2.0, 0.0, 2.0), *starts_at(-3.5, -6.0, early=0)),
    edges=(
        Edge(WEIBULL, {"k": np.inf}, {"location": np.inf}),
        Edge(None, {"k": float(np.exp(_SHARP))}, threshold="pareto"),
    ),
    contains={"loglogistic": {"k": 1}},
)
