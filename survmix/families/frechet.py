"""Fréchet: F = exp(-exp(-z))."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array
from ..numerics.derivatives import Value
from ..numerics.special import log_cdf_from, log_minus_log_cdf
from .records import Baseline


def _cumhaz(z: Value) -> Value:
    return -log_cdf_from(-z)


def _log_cdf(z: Value) -> Value:
    # Generators subtract this from the log hazard, so it must not overflow.
    return -np.exp(-np.where(z < -700.0, -700.0, z))


def _log_hazard(z: Value) -> Value:
    return (_cumhaz(z) - z) - np.exp(-z)


def _invert(log_cumhaz: Array) -> Array:
    return -log_minus_log_cdf(log_cumhaz)


FRECHET = Baseline("frechet", _cumhaz, _log_hazard, _log_cdf, _invert, scale="power")
