"""The slope of a quantile function or a transform, right down to a singular end.

scipy.differentiate's stencil closes in on the point, which costs two digits that are needed here.
"""

from __future__ import annotations

import numpy as np

from ..errors import ConvergenceWarning, warn
from .arguments import Curve, checked, logarithm
from .arrays import Array
from .power_laws import continue_below

_OFFSETS = np.arange(1.0, 6.0)[:, None]
_TENTH_ORDER = np.array([5 / 6, -5 / 21, 5 / 84, -5 / 504, 1 / 1260])
_EIGHTH_ORDER = np.array([4 / 5, -1 / 5, 4 / 105, -1 / 280, 0])


def _differences(function: Curve, t: Array, step: Array) -> Array:
    """Return central differences, and their change from the next lower order."""
    step = (t + step) - t
    rise = function(t + step * _OFFSETS) - function(t - step * _OFFSETS)
    change = np.abs((_TENTH_ORDER - _EIGHTH_ORDER) @ rise)
    return np.array([_TENTH_ORDER @ rise / step, change / step])


def _slope(function: Curve, t: Array, room: Array) -> Array:
    """Differentiate, shortening the step where that plainly helps."""
    with np.errstate(all="ignore"):
        step, rows = room / 32, np.arange(len(t))
        found = _differences(function, t, step)
        for _ in range(8):
            rows = rows[~(found[1, rows] <= 1e-9 * np.abs(found[0, rows]))]
            if not len(rows):
                break
            step = step / 4
            again = _differences(function, t[rows], step[rows])
            better = ~(again[1] > found[1, rows] / 4) & (again[0] != 0)
            rows = rows[better]
            found[:, rows] = again[:, better]
    return np.asarray(found[0])


def log_derivative(what: str, function: Curve, low: float, high: float, span: float) -> Curve:
    """Return the log slope within (low, high), going on as a power law where rounding takes over.

    `span` is a typical distance from `low`.
    """

    def slope(t: Array, share: float = 1.0) -> Array:
        flat = np.ravel(t)
        room = share * np.minimum(flat - low, high - flat)
        return _slope(function, flat, room).reshape(np.shape(t))

    steps = 0.9173 * span * np.exp2(-np.arange(4.0, 200.0))
    steps = steps[: max(np.sum(steps > 1e-11 * low), 3)]
    first, second = slope(low + steps), slope(low + steps, 0.71)
    for noise in (1e-11, 1e-9, 1e-7):
        with np.errstate(invalid="ignore"):
            poor = ~(np.abs(first - second) < noise * np.abs(first))
        lost = np.flatnonzero(poor[:-2] & (poor[1:-1] | poor[2:]))
        at = lost[0] if len(lost) else len(steps)
        if at > 3:
            break
    if at == 0 and first[0] >= 0:
        warn(
            f"{what} cannot be differentiated accurately below {low + steps[0]:g}, so the result "
            "is approximate. Give a QuantileFunction with its derivative.",
            ConvergenceWarning,
        )
    log = continue_below(logarithm(slope), low, steps[max(at - 1, 0)], degree=4)
    return checked(f"The slope of {what.lower()}", log)
