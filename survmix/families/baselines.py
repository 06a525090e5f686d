"""The baselines: laws of standardised log time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ..numerics.arrays import Array
from ..numerics.derivatives import Value
from ..numerics.special import log_cdf_from, log_exprel, normal_log_cdf, normal_log_hazard, softplus
from .records import Baseline, unchanged


def _normal_cumhaz(z: Value) -> Value:
    return -normal_log_cdf(-z)


def _normal_invert(log_cumhaz: Array) -> Array:
    left = special.ndtri_exp(log_cdf_from(log_cumhaz))
    return np.asarray(np.where(log_cumhaz < 0, left, -special.ndtri_exp(-np.exp(log_cumhaz))))


def log_odds_from(log_cumhaz: Array) -> Array:
    """Return the log odds of failure from the log cumulative hazard."""
    return np.where(log_cumhaz < 700, log_cumhaz + log_exprel(np.exp(log_cumhaz)), np.inf)


WEIBULL = Baseline(
    "weibull",
    np.exp,
    unchanged,
    log_cdf_from,
    unchanged,
    scale="power",
    proportional="hazard",
)
EXPONENTIAL = replace(WEIBULL, name="exponential", sigma=1.0, scale="rate")
RAYLEIGH = replace(WEIBULL, name="rayleigh", sigma=0.5, scale="mode")
LOGNORMAL = Baseline(
    "lognormal",
    _normal_cumhaz,
    normal_log_hazard,
    normal_log_cdf,
    _normal_invert,
    proportional="probit",
)
LOGLOGISTIC = Baseline(
    "loglogistic",
    softplus,
    special.log_expit,
    special.log_expit,
    log_odds_from,
    scale="power",
    proportional="odds",
)


def is_weibull(baseline: Baseline) -> bool:
    """Return whether u = exp(z), so that a factor on u is a shift of the location."""
    return baseline.cumhaz is np.exp
