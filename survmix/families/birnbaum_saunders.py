"""Birnbaum-Saunders: 2 sinh(z / 2) / shape is standard normal."""

from __future__ import annotations

import numpy as np

from ..numerics.derivatives import Value
from ..numerics.special import normal_log_hazard, softplus
from .baselines import LOGNORMAL
from .records import Baseline, Coordinate, Parameter, starts_at


def _normal(z: Value, shape: Value) -> Value:
    half: Value = np.sinh(z / 2)
    return 2 * half / shape


def _log_hazard(z: Value, shape: Value) -> Value:
    return normal_log_hazard(_normal(z, shape)) + softplus(z) - z / 2 - np.log(2 * shape)


BIRNBAUM_SAUNDERS = Baseline(
    "birnbaum_saunders",
    cumhaz=lambda z, shape: LOGNORMAL.terms(_normal(z, shape)).cumhaz,
    log_hazard=_log_hazard,
    log_cdf=lambda z, shape: LOGNORMAL.terms(_normal(z, shape)).log_cdf,
    invert=lambda log_cumhaz, shape: 2 * np.arcsinh(shape * LOGNORMAL.solve(log_cumhaz) / 2),
    sigma=1.0,
    scale="rate",
    shapes=(Parameter("shape"),),
    coordinates=(Coordinate(-25.0, 15.0),),
    starts=starts_at(-1.0, 0.3, 1.5),
)
