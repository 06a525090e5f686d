"""Functions that stay accurate in the tails, with their derivatives.

Each works on arrays and on the nodes of `derivatives`.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from .arrays import Array, Mask
from .derivatives import INVERSES, REWRITES, RULES, Node, Value, apply, primitive

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


def _patch(values: Array, where: Mask, other: Callable[[], Array]) -> Array:
    """Replace some values, computing the alternative only if it is needed."""
    return np.where(where, other(), values) if where.any() else values


def _logistic(x: Array) -> Array:
    # SciPy's one call is quicker on a few numbers, and NumPy's vectorised exp on many.
    return np.asarray(special.expit(x)) if np.size(x) < 512 else 1 / (1 + np.exp(-x))


def _logistic_slope(share: Array) -> Array:
    return share * (1 - share)


def _logistic_rule(out: Value, x: Value, dx: Value) -> Value:
    return apply(_logistic_slope, out) * dx


def _logit_of(share: Value) -> Value | None:
    """Return the logit that a share was recorded as a function of, if it was."""
    return share.args[0] if isinstance(share, Node) and share.function is special.expit else None


def _softplus_tail(x: Array) -> Array:
    return np.log1p(np.exp(-np.abs(x)))


def _softplus(x: Array, tail: Array) -> Array:
    return np.maximum(x, 0.0) + tail


def softplus(x: Value) -> Value:
    """Return log(1 + exp(x)). The costly part is shared with ``softplus(-x)``."""
    unsigned = x.args[0] if isinstance(x, Node) and x.function is np.negative else x
    return apply(_softplus, x, apply(_softplus_tail, unsigned))


def log_softplus(x: Value) -> Array:
    """Return log(log(1 + exp(x))), which does not underflow."""
    return np.where(x < -37.0, x, np.log(softplus(x)))


def _log1mexp(x: Array) -> Array:
    return _patch(np.log(-np.expm1(-x)), np.greater(x, 6.0), lambda: np.log1p(-np.exp(-x)))


def _log_exprel(x: Array) -> Array:
    size = -np.maximum(np.abs(x), 1e-300)
    return np.maximum(x, 0.0) + np.log(np.expm1(size) / size)


def _langevin(x: Array) -> Array:
    """Return the derivative of `log_exprel`, less one half."""
    square = x * x
    series = x * (1 / 12 - square * (1 / 720 - square * (1 / 30240)))
    return np.where(square < 2.5e-3, series, 0.5 + 1 / np.expm1(x) - 1 / x)


def _langevin_slope(x: Array, langevin: Array) -> Array:
    square = x * x
    exact = 0.25 - langevin * (langevin + 2 / x)
    return np.where(square < 2.5e-3, 1 / 12 - square * (1 / 240 - square * (1 / 6048)), exact)


def _log_tilt(theta: Array, x: Array) -> Array:
    inner = theta * np.expm1(x)
    far = np.greater(x, 700.0) | np.less(inner, -0.5)
    found = np.asarray(np.log1p(inner))
    if far.any():
        np.logaddexp(np.log(theta) + x, np.log1p(-theta), out=found, where=far)
    return found


def _tilt_denominator(theta: Value, x: Value) -> Value:
    """Return theta + (1 - theta) exp(-x), kept above zero."""
    return (theta + 5e-324) + (1 - theta) * np.exp(-x)


def tilted_share(theta: Value, x: Value) -> Value:
    """Return the share whose odds are those of theta times exp(x)."""
    # By way of the logit the derivatives take a third fewer steps, but have no value at 0 or 1.
    if (logit := _logit_of(theta)) is not None:
        return apply(_logistic, logit + x)
    return theta / _tilt_denominator(theta, x)


def _log_tilt_rule(out: Value, theta: Value, x: Value, dtheta: Value, dx: Value) -> Value:
    below = _tilt_denominator(theta, x)
    return theta / below * dx - dtheta / below * np.expm1(-x)


def _log_tilt_by_logit(theta: Array, logit: Array, x: Array) -> Array:
    """Return `log_tilt`. The derivative by theta flows through `logit`, which is unused."""
    return _log_tilt(theta, x)


def _log_tilt_by_logit_rule(
    out: Value, theta: Value, logit: Value, x: Value, dtheta: Value, dlogit: Value, dx: Value
) -> Value:
    share = tilted_share(theta, x)
    return share * dx - (1 - theta) * dlogit * (share * np.expm1(-x))


def log_tilt(theta: Value, x: Value) -> Value:
    """Return log(1 - theta + theta exp(x))."""
    if (logit := _logit_of(theta)) is not None:
        return apply(_log_tilt_by_logit, theta, logit, x)
    return apply(_log_tilt, theta, x)


def _normal_log_hazard(z: Array, log_survival: Array) -> Array:
    left = -0.5 * z * z - LOG_ROOT_2PI - log_survival
    return _patch(
        left, np.greater(z, 5.0), lambda: np.log(2 / special.erfcx(z / 2**0.5)) - LOG_ROOT_2PI
    )


def normal_log_hazard(z: Value) -> Value:
    """Return the log hazard of the standard normal law. It shares the law's log survival."""
    return apply(_normal_log_hazard, z, normal_log_cdf(-z))


#: log(1 - exp(-x)).
log1mexp = primitive(_log1mexp, lambda out, x, dx: np.exp(-(x + out)) * dx)
#: log((exp(x) - 1) / x), and 0 at x = 0.
log_exprel = primitive(_log_exprel, lambda out, x, dx: (0.5 + apply(_langevin, x)) * dx)
#: The log of the standard normal cdf.
normal_log_cdf = primitive(special.log_ndtr, lambda out, x, dx: np.exp(normal_log_hazard(-x)) * dx)
#: Its inverse.
normal_from_log_cdf = primitive(
    special.ndtri_exp, lambda out, x, dx: np.exp(-normal_log_hazard(-out)) * dx
)


def log_cdf_from(log_cumhaz: Value) -> Array:
    """Return log F from log H."""
    return np.where(log_cumhaz < -37.0, log_cumhaz, log1mexp(np.exp(log_cumhaz)))


def log_cumhaz_from(log_cdf: Array) -> Array:
    """Return log H from log F."""
    return np.where(log_cdf < -37.0, log_cdf, np.log(-log1mexp(-log_cdf)))


def log_minus_log_cdf(log_cumhaz: Array) -> Array:
    """Return log(-log F) from log H. It is -H where F rounds to one."""
    cumhaz = np.exp(log_cumhaz)
    return np.where(cumhaz > 37.0, -cumhaz, np.log(-log_cdf_from(log_cumhaz)))


def _where_rule(out: Value, test: Value, a: Value, b: Value, *slopes: Value) -> Value:
    return np.where(test, slopes[1], slopes[2])


RULES.update(
    {
        np.add: lambda out, a, b, da, db: da + db,
        np.subtract: lambda out, a, b, da, db: da - db,
        np.multiply: lambda out, a, b, da, db: da * b + a * db,
        np.divide: lambda out, a, b, da, db: (da - out * db) / b,
        np.negative: lambda out, x, dx: -dx,
        np.less: lambda *_: 0.0,
        np.where: _where_rule,
        np.exp: lambda out, x, dx: out * dx,
        np.expm1: lambda out, x, dx: np.exp(x) * dx,
        np.log: lambda out, x, dx: dx / x,
        np.log1p: lambda out, x, dx: dx / (1 + x),
        np.sqrt: lambda out, x, dx: 0.5 * dx / out,
        np.arctan: lambda out, x, dx: dx / (1 + x * x),
        np.tanh: lambda out, x, dx: (1 - out * out) * dx,
        np.sinh: lambda out, x, dx: np.cosh(x) * dx,
        np.cosh: lambda out, x, dx: np.sinh(x) * dx,
        special.expit: _logistic_rule,
        special.logit: lambda out, x, dx: dx / (x * (1 - x)),
        special.ndtr: lambda out, x, dx: np.exp(-0.5 * x * x - LOG_ROOT_2PI) * dx,
        _logistic: _logistic_rule,
        _logistic_slope: lambda out, share, dshare: (1 - 2 * share) * dshare,
        _log_tilt: _log_tilt_rule,
        _log_tilt_by_logit: _log_tilt_by_logit_rule,
        _normal_log_hazard: lambda out, z, log_survival, dz, _: (np.exp(out) - z) * dz,
        _softplus: lambda out, x, tail, dx, dtail: apply(_logistic, x) * dx,
        _softplus_tail: lambda *_: 0.0,
        _langevin: lambda out, x, dx: apply(_langevin_slope, x, out) * dx,
        _langevin_slope: lambda *_: np.nan,  # third derivatives are never taken
    }
)
REWRITES.update(
    {
        np.power: lambda x, p: x * x if p == 2 else np.exp(p * np.log(x)),
        np.square: lambda x: x * x,
        np.greater: lambda a, b: np.less(b, a),
        np.logaddexp: lambda a, b: np.where(a < b, b + softplus(a - b), a + softplus(-(a - b))),
        special.log_expit: lambda x: -softplus(-x),
    }
)
INVERSES.update({(np.log, np.exp), (special.logit, special.expit)})
