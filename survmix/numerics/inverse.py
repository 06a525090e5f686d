"""The inverse of an increasing function, in any unit."""

from __future__ import annotations

import numpy as np
from scipy.optimize.elementwise import find_root

from .arguments import Curve
from .arrays import Array

_LARGEST = 1e300
_FINEST = 2e-16


class Inverse:
    """The points of (low, high) at which a function that never falls takes given values.

    Roots are bracketed by a table, which starts at the `seeds` and grows outward only as far as
    it is asked to: a caller's function may overflow far beyond the points that matter. A value
    that is never reached gives the end of the range.
    """

    def __init__(self, function: Curve, seeds: Array, low: float, high: float) -> None:
        self._function, self._ends = function, (low, high)
        points = np.unique(seeds[(seeds > low) & (seeds < high)])
        if not len(points):
            points = np.array([low / 2 + high / 2 if high - low < np.inf else low + 1.0])
        self._centre = float(points[0] / 2 + points[-1] / 2)
        self._table = points, function(points)

    def __call__(self, targets: Array) -> Array:
        """Return the point for each of a vector of finite values."""
        self._extend(0, targets.min())
        self._extend(-1, targets.max())
        points, values = self._table
        place = np.searchsorted(np.fmax.accumulate(values), targets)
        found = np.where(place == 0, *self._ends)
        found[targets == values[0]] = points[0]
        inside = (place > 0) & (place < len(points))
        if inside.any():
            at = place[inside]
            found[inside] = self._solve(points[at - 1], points[at], targets[inside])
        return found

    def _extend(self, side: int, target: float) -> None:
        """Add points below (`side` 0) or above (-1), in longer strides, until past the target."""
        sign, end, other = (1 if side else -1), self._ends[side], self._ends[side + 1]
        origin = other if np.isfinite(other) else self._centre
        points, values = self._table
        while sign * (target - values[side]) > 0:
            stride = 2.0 ** min(1.3 ** max(len(points) - 12, 0), 64)
            last = float(points[side])
            if np.isfinite(end):
                point = end + (last - end) / stride
                point = point if point != end else float(np.nextafter(end, last))
            else:
                point = origin + ((last - origin) or sign) * stride
                point = min(max(point, -_LARGEST), _LARGEST)
            if point == last:
                break
            at, value = (len(points) if side else 0), self._function(np.array([point]))
            points, values = np.insert(points, at, point), np.insert(values, at, value)
        self._table = points, values

    def _solve(self, left: Array, right: Array, targets: Array) -> Array:
        """Search over the log of the distance from the nearer end, in which tails are straight."""
        low, high = self._ends
        anchor = np.where(left - low <= high - right, low, high)
        anchor = np.where(np.isfinite(anchor), anchor, self._centre)
        growth = np.log1p((right - left) / (left - anchor))
        growth = np.where(growth > -1, growth, np.log((right - anchor) / (left - anchor)))

        def point(share: Array, left: Array, right: Array, anchor: Array, growth: Array) -> Array:
            # Measured from the end of the bracket that is nearer the anchor, nothing cancels.
            near, step = np.where(growth > 0, left, right), np.where(growth > 0, share, share - 1)
            curved = near + (near - anchor) * np.expm1(step * growth)
            found = np.where(np.isfinite(growth), curved, left + share * (right - left))
            return np.where(share == 0, left, np.where(share == 1, right, found))

        def miss(place: Array, target: Array, length: Array, *bracket: Array) -> Array:
            gap = self._function(point(place / length, *bracket)) - target
            return np.clip(gap / np.maximum(np.abs(target), 1.0), -1e6, 1e6)

        # A bracket that holds few floats is made short, so that the search stops between two.
        span = np.maximum(np.abs(left - anchor), np.abs(right - anchor)) * np.abs(growth)
        length = np.fmin(_FINEST * span / np.spacing(np.minimum(np.abs(left), np.abs(right))), 1.0)
        bracket, tolerances = (left, right, anchor, growth), {"fatol": 2e-15, "xatol": _FINEST / 2}
        root = find_root(
            miss, (0.0, length), args=(targets, length, *bracket), tolerances=tolerances
        )
        # Rounding can put a target that equals an entry of the table just outside its bracket.
        nearest = (np.abs(root.f_bracket[1]) < np.abs(root.f_bracket[0])).astype(float)
        return point(np.where(root.status == -1, nearest, root.x / length), *bracket)
