"""The jumps of the cumulative hazard that maximise a likelihood of intervals.

With jumps x >= 0 in a row of cells, the log-likelihood is

    sum of weight * log(1 - exp(-(x summed over a span)))  -  exposure @ x.

A failure is a span with a positive weight, and without others the function is concave. A window
of right truncation is a span with a negative weight. Each round finds the cells that have mass by
the iterative convex minorant step, and then takes Newton's step among those. Every product with
the Hessian is two cumulative sums, so time and memory grow linearly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Ints, Mask, Rows

_TOLERANCE = 1e-10
#: Rounding can stall a very large problem short of the tolerance. This much is still converged.
_ACCEPTABLE = 1e-6
#: Keeps Newton's step finite along directions in which the likelihood is linear.
_RIDGE = 1e-7


class Spans(NamedTuple):
    """Weighted runs of cells, each from `first` up to but not including `stop`."""

    first: Ints
    stop: Ints
    weights: Array
    cells: int

    def take(self, rows: Rows) -> Spans:
        """Return some of the spans."""
        return Spans(self.first[rows], self.stop[rows], self.weights[rows], self.cells)

    def sums(self, x: Array) -> Array:
        """Sum values of the cells over each span."""
        running = np.concatenate([[0.0], np.cumsum(x)])
        return np.asarray(running[self.stop] - running[self.first])

    def cover(self, values: Array) -> Array:
        """Sum values of the spans over each cell."""
        opened, closed = self._at_ends(values)
        return np.cumsum((closed - opened)[:0:-1])[::-1]

    def covered(self) -> Mask:
        """Tell which cells lie in a span."""
        return self.cover(np.ones(len(self.first))) > 0

    def touching(self, values: Array) -> Array:
        """Sum values of the spans that begin or end just after each cell."""
        opened, closed = self._at_ends(values)
        return (opened + closed)[1:]

    def within(self, kept: Mask) -> Spans:
        """Return the spans over some of the cells, with equal ones pooled and empty ones gone."""
        place = np.concatenate([[0], np.cumsum(kept)])
        cells, first, stop = int(place[-1]), place[self.first], place[self.stop]
        used = stop > first
        keys, which = np.unique((first * (cells + 1) + stop)[used], return_inverse=True)
        weights = np.bincount(which, self.weights[used], len(keys)).astype(float)
        return Spans(keys // (cells + 1), keys % (cells + 1), weights, cells)

    def _at_ends(self, values: Array) -> tuple[Array, Array]:
        opened = np.bincount(self.first, values, self.cells + 1).astype(float, copy=False)
        return opened, np.bincount(self.stop, values, self.cells + 1).astype(float, copy=False)


class _Point:
    """The likelihood's slope and curvature at some jumps."""

    def __init__(self, spans: Spans, exposure: Array, jumps: Array) -> None:
        self.spans, self.exposure, self.jumps = spans, exposure, jumps
        self.odds = 1 / np.expm1(np.minimum(spans.sums(jumps), 200.0))
        self.pull = spans.weights * self.odds
        self.slope = spans.cover(self.pull) - exposure
        self.curvature = self.pull * (1 + self.odds)

    def violation(self) -> float:
        """Return how far the slopes are from 0 where there is mass, and above it elsewhere."""
        scale = self.exposure + self.spans.cover(np.abs(self.pull))
        least = 1e-4 * np.abs(self.spans.weights).min()  # for a jump that grows without end
        excess = np.where(self.jumps > 0, np.abs(self.slope), self.slope)
        return float(np.max(excess / np.maximum(scale, least)))

    def toward(self, target: Array) -> Array:
        """Return the jumps as far toward the target as the likelihood rises enough."""
        step = target - self.jumps
        promised, cost, change = self.slope @ step, self.exposure @ step, self.spans.sums(step)
        for share in 0.5 ** np.arange(30 if promised > 0 else 0):
            # The rise is found directly, since a difference of likelihoods has too few digits.
            growth = -np.expm1(-share * change) * self.odds
            if growth.min() > -0.99:
                rise = self.spans.weights @ np.log1p(growth) - share * cost
                if rise >= 0.1 * share * promised:
                    return np.asarray((1 - share) * self.jumps + share * target)
        return self.jumps


@np.errstate(over="ignore", under="ignore")
def maximise(spans: Spans, exposure: Array) -> tuple[Array, bool]:
    """Return the best jumps, and whether they meet the conditions of Karush, Kuhn and Tucker."""
    lengths = spans.stop - spans.first
    failures = spans.cover(np.maximum(spans.weights, 0) / lengths)
    if (lengths == 1).all() and (spans.weights > 0).all():
        return np.log1p(failures / exposure), True  # the product-limit estimate
    # The start spreads each failure evenly over its cells.
    later = np.cumsum(failures[::-1])[::-1]
    point = _Point(spans, exposure, failures / (later + exposure))
    is_thinned = False
    for count in range(300):
        before, target = point.jumps, _convex_minorant(point)
        point = _Point(spans, exposure, point.toward(target))
        # Newton's step is cheap only once a whole minorant step has emptied most of the cells.
        is_thinned |= count >= 20 or not point.jumps[target == 0].any()
        if is_thinned:
            point = _Point(spans, exposure, _newton(point))
            # A maximum at the edge, which truncation on both sides can give, is neared slowly.
            tolerance = _TOLERANCE if count < 50 else _ACCEPTABLE
            if point.violation() < tolerance or _has_stalled(before, point.jumps):
                break
    return point.jumps, point.violation() < _ACCEPTABLE


def _has_stalled(before: Array, after: Array) -> bool:
    return bool((np.abs(after - before) <= 1e-13 * np.cumsum(after)).all())


def _convex_minorant(point: _Point) -> Array:
    """Return the best jumps were the Hessian by the cumulative hazard diagonal."""
    from scipy.optimize import isotonic_regression

    weights = _diagonal(point.spans, point.curvature)
    slope = -np.diff(point.slope, append=0.0)
    wanted = np.cumsum(point.jumps) + slope / weights
    return np.asarray(
        np.diff(np.maximum(isotonic_regression(wanted, weights=weights).x, 0.0), prepend=0.0)
    )


def _diagonal(spans: Spans, curvature: Array) -> Array:
    """Return the curvature by the cumulative hazard after each cell, kept above 0."""
    positive = np.maximum(curvature, 0.0)
    least = _RIDGE * np.maximum(spans.cover(positive), 1e-12 * positive.max())
    return np.asarray(np.maximum(spans.touching(positive), least))


def _newton(point: _Point) -> Array:
    """Return the jumps after Newton's step among the cells that have mass."""
    support = point.jumps > 0
    near = _Point(point.spans.within(support), point.exposure[support], point.jumps[support])
    hessian = near.spans._replace(weights=near.curvature)
    target, free = near.jumps.copy(), np.ones(len(near.jumps), dtype=bool)
    for _ in range(12):  # cells that the step would make negative are emptied, and it is redone
        slope = near.slope - hessian.cover(hessian.weights * hessian.sums(target - near.jumps))
        target[free] += _solve(hessian if free.all() else hessian.within(free), slope[free])
        negative = target < 0
        target[negative] = 0.0
        free &= ~negative
        if not negative.any() or not free.any():
            break
    jumps = np.zeros(len(support))
    jumps[support] = near.toward(target)
    return jumps


def _solve(hessian: Spans, slope: Array) -> Array:
    """Solve for Newton's step by conjugate gradients, stopping where concavity ends.

    SciPy's solver has no such stop. The preconditioner adds the inverse diagonals by the jumps
    and by their running sum, which suit narrow spans and wide ones.
    """
    step = np.zeros(len(slope))
    if not (hessian.weights > 0).any():
        return step
    by_sum = _diagonal(hessian, hessian.weights)
    by_jump = np.maximum(hessian.cover(np.maximum(hessian.weights, 0.0)), by_sum)

    def precondition(r: Array) -> Array:
        return r / by_jump + np.diff(-np.diff(r, append=0.0) / by_sum, prepend=0.0)

    residual, direction = slope.copy(), precondition(slope)
    size = first_size = residual @ direction
    for _ in range(200):
        product = hessian.cover(hessian.weights * hessian.sums(direction))
        product += _RIDGE * by_jump * direction
        bend = direction @ product
        if not bend > 0:
            return step if step.any() else direction
        step += size / bend * direction
        residual -= size / bend * product
        scaled = precondition(residual)
        size, previous = residual @ scaled, size
        if size <= 1e-6 * first_size:
            break
        direction = scaled + size / previous * direction
    return step
