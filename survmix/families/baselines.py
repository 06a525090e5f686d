"""The baselines: laws of standardised log time."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ..numerics.special import log_cdf_from, log_exprel, normal_log_hazard, softplus
from .records import IDENTITY, Baseline


def _normal_cumhaz(z: Any) -> Any:
    return -special.log_ndtr(-z)


def _normal_invert(log_cumhaz: np.ndarray) -> np.ndarray:
    left = special.ndtri_exp(log_cdf_from(log_cumhaz))
    return np.where(log_cumhaz < 0, left, -special.ndtri_exp(-np.exp(log_cumhaz)))


def log_odds_from(log_cumhaz: np.ndarray) -> np.ndarray:
    """Return the log odds of failure from the log cumulative hazard."""
    return log_cumhaz + log_exprel(np.exp(log_cumhaz))


WEIBULL = Baseline("weibull", np.exp, IDENTITY.forward, log_cdf_from, IDENTITY.forward)
EXPONENTIAL = replace(WEIBULL, name="exponential", sigma=1.0)
RAYLEIGH = replace(WEIBULL, name="rayleigh", sigma=0.5)
LOGNORMAL = Baseline(
    "lognormal", _normal_cumhaz, normal_log_hazard, special.log_ndtr, _normal_invert
)
LOGLOGISTIC = Baseline("loglogistic", softplus, special.log_expit, special.log_expit, log_odds_from)


def is_weibull(baseline: Baseline) -> bool:
    """Return whether u = exp(z), so that a factor on u is a shift of the location."""
    return baseline.cumhaz is np.exp
