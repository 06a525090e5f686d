"""The harmonic mixture: 1 / S = theta exp(u) + (1 - theta) exp(alpha u)."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from ..numerics.special import log1mexp, log_cdf_from, log_tilt, softplus, tilted_share
from . import marshall_olkin
from .plain import NONE, ODDS
from .records import (
    LOGIT,
    Coordinate,
    Edge,
    Mirror,
    Parameter,
    Placement,
    Start,
    Step,
    Terms,
    both_halves,
    starts_at,
)

_ALPHA = Parameter("alpha", LOGIT, canonical=(0.0, 1.0), closed=True)
_THETA = Parameter("theta", LOGIT, (0.0, 1.0), (0.0, 1.0), closed=True)
# The search runs over c = -log(theta) and a = c alpha / (1 - alpha). Above 700, theta underflows.
_LOG_C = Coordinate(-20.0, np.log(700.0))
_LOG_A = Coordinate(-60.0, 30.0)


def _late_weight(u: Value, alpha: Value, theta: Value) -> Value:
    return tilted_share(theta, (1 - alpha) * u)


def _transform(base: Terms, alpha: Value, theta: Value) -> Terms:
    u = base.cumhaz
    cumhaz = alpha * u + log_tilt(theta, (1 - alpha) * u)
    log_rate = np.log(alpha + (1 - alpha) * _late_weight(u, alpha, theta))
    log_cdf = np.where((1 + alpha) * u < 1e-20, base.log_cdf + log_rate, log1mexp(cumhaz))
    return Terms(cumhaz, log_cdf, base.log_hazard + log_rate)


def _image(alpha: Numbers, theta: Numbers) -> tuple[Numbers, ...]:
    return np.log(alpha), 1 / alpha, 1 - theta


def _invert(log_cumhaz: Array, alpha: Numbers, theta: Numbers) -> Array:
    """Solve H(u) = H by Newton's method with Halley's correction.

    H(u) is increasing and convex, so the iteration starts at an upper bound, from which plain steps
    cannot pass the root. The correction at most doubles a step, and iterates stay within the bound.
    """
    target, rest = np.exp(log_cumhaz), 1 - alpha
    slope = alpha + rest * theta
    late = np.where(target < 700, np.log1p(np.expm1(target) / theta), np.inf)
    bound = np.fmin(target / slope, target - np.log(theta))
    bound = np.fmin(bound, (target - np.log1p(-theta)) / alpha)
    u = bound = np.fmin(bound, np.where(alpha < 1, late / rest, np.inf))
    for _ in range(100):
        weight = _late_weight(u, alpha, theta)
        rate = alpha + rest * weight
        step = (alpha * u + log_tilt(theta, rest * u) - target) / rate
        bend = step * (0.5 * rest * rest) * weight * (1 - weight) / rate
        u = np.fmin(np.maximum(u - step / (1 - np.clip(bend, -0.5, 0.5)), 0.25 * u), bound)
        # Convergence is cubic, so after a step this small only rounding is left.
        if not (np.abs(step) > 1e-5 * np.minimum(u, 1 / (1 + alpha)) + 1e-14 * u).any():
            break
    return np.where(target < 1e-290, log_cumhaz - np.log(slope), np.log(u))


def _logit_theta(log_c: Value) -> Value:
    return -(np.exp(log_c) + log_cdf_from(log_c))


def _placement(log_a: Value, log_c: Value) -> Placement:
    anchor = log_c + softplus(log_a - log_c)
    return Placement((log_a - log_c, _logit_theta(log_c)), anchor, softplus(log_c))


def _late_only(base: Terms, theta: Value) -> Terms:
    return _transform(base, 0.0, theta)


def _late_only_invert(log_cumhaz: Array, theta: Numbers) -> Array:
    return marshall_olkin.invert(log_cumhaz, 1 / theta)


def _late_only_placement(log_c: Value) -> Placement:
    return Placement((_logit_theta(log_c),), log_c, softplus(log_c))


def _knee(c: float, early: float, log_cumhaz: Array) -> tuple[Numbers, ...]:
    """Start with the early component giving a share `early` of the hazard up to the knee."""
    return log_cumhaz + np.log(early), np.log(c)


# (late, c, early). They cover, several times over, the maxima that a far larger grid
# found on simulated samples; benchmarks/search.py checks that on other samples.
_KNEES = [
    (0.15, 4, 0.1),
    (3.5, 4, 0.5),
    (0.5, 30, 0.1),
    (0.5, 8, 0.02),
    (2, 10, 0.9),
    (0.15, 100, 0.5),
    (1, 10, 0.5),
    (1, 60, 0.8),
    (0.75, 1.5, 0.1),
    (0.5, 2, 0.3),
    (0.3, 5, 0.7),
    (0.15, 100, 0.1),
    (1.4, 4, 0.9),
    (2, 30, 0.9),
    (1.4, 200, 0.9),
    (0.07, 4, 0.9),
]

#: The edge alpha = 0: the Marshall-Olkin generator with a tilt 1 / theta of at least one.
_LATE_ONLY = Step(
    "marshall_olkin",
    _late_only,
    _late_only_invert,
    shapes=(_THETA,),
    coordinates=(_LOG_C,),
    placement=_late_only_placement,
    starts=starts_at(-2.0, 0.0, 2.5, 4.5),
)

_HALF = Step(
    "harmonic",
    _transform,
    _invert,
    shapes=(_ALPHA, _THETA),
    coordinates=(_LOG_A, _LOG_C),
    placement=_placement,
    starts=tuple(Start(partial(_knee, c, early), late) for late, c, early in _KNEES),
    edges=(
        Edge(NONE, {"alpha": 1.0, "theta": 1.0}, either=("alpha", "theta")),
        Edge(_LATE_ONLY, {"alpha": 0.0}, note="Its tilt is 1/theta, which here is at least 1."),
        Edge(ODDS, {"alpha": 0.0, "theta": 0.0}, {"location": -np.inf, "sigma": np.inf}),
    ),
    late_weight=_late_weight,
    mirror=Mirror(_image, moves=("theta", "location")),
)


def _faster_weight(u: Value, alpha: Value, theta: Value) -> Value:
    weight = _late_weight(u, alpha, theta)
    return np.where(alpha > 1, 1 - weight, weight)


def _whole_placement(log_a: Value, log_c: Value) -> Placement:
    half = _placement(log_a, log_c)
    return half._replace(shapes=(-softplus(-half.shapes[0]), half.shapes[1]))


#: The mirror image of the edge alpha = 0.
_EARLY_ONLY = replace(
    _LATE_ONLY,
    transform=lambda base, theta: _late_only(base, 1 - theta),
    invert=lambda log_cumhaz, theta: _late_only_invert(log_cumhaz, 1 - theta),
)
_WHOLE = replace(
    _HALF,
    shapes=(Parameter("alpha", closed=True, reaches_infinity=True), _THETA),
    placement=_whole_placement,
    starts=both_halves(_HALF.starts),
    edges=(
        *_HALF.edges,
        Edge(
            _EARLY_ONLY,
            {"alpha": np.inf},
            {"location": np.inf},
            note="Its tilt is 1/(1 - theta), which here is at least 1.",
        ),
    ),
    late_weight=_faster_weight,
    mirror=Mirror(_image, moves=()),
)
HARMONIC = replace(_HALF, whole=_WHOLE)
