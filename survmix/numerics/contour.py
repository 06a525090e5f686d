"""How far a quantity can go while a height stays above zero.

Where the height is nearly quadratic, a few Newton steps land on the furthest point of its zero
contour. Elsewhere a run is first drawn outward behind a barrier, which keeps it above zero.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Array, Ints, Mask
from .newton import Box, Status, maximise

#: Values, gradients and Hessians, with points down.
Expansion = tuple[Array, Array, Array]
#: Points down -> a value for each
Quantity = Callable[[Array], Array]

#: The step of a difference, the longest step of a landing, and a distance that is as good as
#: endless. All are in units of a sensible step.
_STEP, _LEAP, _FAR = 1e-3, 2.0, 700.0
_LANDING_STEPS, _STAGES, _ITERATIONS = 7, 14, 50
#: Each stage weakens the barrier by this factor.
_EASING = 8.0
#: A run closes in on the last regular point of its path by this many refused stages.
_REFUSALS = 5
#: A height that is as good as zero.
_LOW = 1e-4


class Terrain(Protocol):
    """A height over some coordinates."""

    @property
    def box(self) -> Box:
        """The range of the coordinates."""

    def height(self, x: Array) -> Expansion:
        """Return the height of each point."""

    def restraint(self, x: Array) -> Expansion:
        """Return a barrier that is finite only at the points that are allowed."""

    def unit(self, x: Array) -> Array:
        """Return the size of a sensible step in each coordinate."""

    def is_regular(self, x: Array) -> Mask:
        """Return the points at which a run may end."""


class Reach(NamedTuple):
    """Where runs ended, and the quantity there times the run's `way`, which is 1 or -1."""

    x: Array
    value: Array


@cache
def _stencil(size: int) -> Array:
    """Return no step, a step up each axis, a step down each, and a step up each pair."""
    axes, (first, second) = np.eye(size), np.triu_indices(size, 1)
    return np.vstack([np.zeros(size), axes, -axes, axes[first] + axes[second]])


def _around(quantity: Quantity, x: Array, way: Array, steps: Array) -> tuple[Array, Array]:
    """Return the points of a stencil about each point, and the signed quantity at them."""
    points = x[:, None] + _stencil(x.shape[1]) * steps[:, None]
    return points, way[:, None] * quantity(np.concatenate(points)).reshape(len(x), -1)


def _differences(values: Array, steps: Array) -> Expansion:
    """Return a function's expansion from its values on stencils."""
    size = steps.shape[1]
    value, up, down, both = np.split(values, [1, 1 + size, 1 + 2 * size], axis=1)
    (first, second), each = np.triu_indices(size, 1), np.arange(size)
    bends = np.empty((len(values), size, size))
    bends[:, each, each] = up + down - 2 * value
    bends[:, first, second] = bends[:, second, first] = both - up[:, first] - up[:, second] + value
    return value[:, 0], (up - down) / (2 * steps), bends / (steps[:, :, None] * steps[:, None, :])


class _Landing(NamedTuple):
    """A Newton step toward the contour. It is NaN where the local model has no furthest point.

    `gain` is the change in the quantity, and `price` what a unit more of it then costs in height.
    """

    move: Array
    gain: Array
    price: Array
    is_last: Mask


def _landing(height: Expansion, quantity: Expansion, unit: Array, price: Array) -> _Landing:
    """Step up to the ridge, where the height is greatest for its quantity, and along it to zero."""
    (level, score, hessian), (_, gradient, bends) = height, quantity
    score, length = score * unit, np.linalg.norm(gradient * unit, axis=1)
    normal = gradient * unit / length[:, None]
    price = np.where(price > 0, price, np.maximum(-np.vecdot(score, normal) / length, 0.0))
    curvature = -(hessian + price[:, None, None] * bends) * unit[:, :, None] * unit[:, None, :]
    size = np.abs(curvature).max(axis=(1, 2))[:, None]
    bordered = np.pad(curvature / size[:, :, None], ((0, 0), (0, 1), (0, 1)))
    bordered[:, -1, :-1] = bordered[:, :-1, -1] = normal
    roots, axes = np.linalg.eigh(np.where(np.isfinite(bordered), bordered, 0.0))
    # The ridge is a maximum across its direction if the border brings the only negative root.
    is_ridge = (roots[:, 1] > 1e-12) & np.isfinite(bordered).all(axis=(1, 2))
    inverse = (axes / roots[:, None, :]) @ axes.transpose(0, 2, 1)
    across, along = np.vecdot(inverse[:, :-1, :-1], (score / size)[:, None]), inverse[:, :-1, -1]
    rise = np.vecdot(score, across) / 2
    level, slope, bend = level + rise, np.vecdot(score, along), -inverse[:, -1, -1] * size[:, 0]
    # Where the ridge's parabola levels off above zero, its tangent gives the step.
    square = slope**2 + 2 * bend * level
    fall = np.where(square > 0, np.sqrt(square), -slope)
    distance = np.where(is_ridge & (fall > slope), 2 * level / (fall - slope), np.nan)
    move = across + distance[:, None] * along
    longest = np.abs(move).max(axis=1)
    is_last = (np.abs(level) < 10 * _LOW) & (rise < _LOW / 10) & (longest < 0.01)
    move = np.where((longest <= _LEAP)[:, None], move * unit, np.nan)
    return _Landing(move, distance * length, fall / length, is_last)


def land(terrain: Terrain, quantity: Quantity, x: Array, way: Array) -> Reach:
    """Take Newton steps to the furthest point of the contour. A run that fails gives NaN."""
    x, found, price = x.copy(), np.full(len(x), np.nan), np.zeros(len(x))
    live, (low, high, _) = np.arange(len(x)), terrain.box
    with np.errstate(all="ignore"):
        for _ in range(_LANDING_STEPS):
            unit = terrain.unit(x[live])
            signed = _around(quantity, x[live], way[live], _STEP * unit)[1]
            expansion = _differences(signed, _STEP * unit)
            step = _landing(terrain.height(x[live]), expansion, unit, price[live])
            x[live], price[live] = x[live] + step.move, step.price
            is_inside = ((x[live] > low) & (x[live] < high)).all(axis=1)
            found[live] = np.where(is_inside & step.is_last, expansion[0] + step.gain, np.nan)
            if not len(live := live[is_inside & ~step.is_last]):
                break
        if len(landed := np.flatnonzero(~np.isnan(found))):
            is_allowed = np.isfinite(terrain.restraint(x[landed])[0])
            found[landed[~(is_allowed & terrain.is_regular(x[landed]))]] = np.nan
    return Reach(x, found)


class _Pull:
    """The objective quantity / stiffness + log(height), for runs that each have their own.

    Its maximum lies on the ridge, about `stiffness` short of the furthest value. A point above
    zero at which the quantity is infinite ends its run, and is kept in `escapes`.
    """

    def __init__(
        self, terrain: Terrain, quantity: Quantity, x: Array, way: Array, stiffness: Array
    ) -> None:
        self._terrain, self._quantity, self._way = terrain, quantity, way
        self._stiffness, self._origin = stiffness, way * quantity(x)
        self.escapes = np.full(x.shape, np.nan)

    def __call__(self, x: Array, run: Ints) -> Expansion:
        terrain = self._terrain
        (level, score, hessian), restraint = terrain.height(x), terrain.restraint(x)
        slope = score / level[:, None]
        bends = hessian / level[:, None, None] - slope[:, :, None] * slope[:, None, :]
        # The restraint is light, so that it costs little of the quantity where it binds.
        total = [
            a + 0.02 * b for a, b in zip((np.log(level), slope, bends), restraint, strict=True)
        ]
        total[0][~np.isnan(self.escapes[run, 0])] = -np.inf
        if len(inside := np.flatnonzero(np.isfinite(total[0]))):
            own, steps = run[inside], _STEP * terrain.unit(x[inside])
            points, signed = _around(self._quantity, x[inside], self._way[own], steps)
            for i in np.flatnonzero((signed == np.inf).any(axis=1)):
                self._escape(own[i], points[i][signed[i] == np.inf])
            scaled = (signed - self._origin[own, None]) / self._stiffness[own, None]
            for part, pull in zip(total, _differences(scaled, steps), strict=True):
                part[inside] += pull
        return total[0], total[1], total[2]

    def _escape(self, run: int, points: Array) -> None:
        level = self._terrain.height(points[:1])[0][0]
        if level > 0 and np.isfinite(self._terrain.restraint(points[:1])[0][0]):
            self.escapes[run] = points[0]


def _draw_out(
    terrain: Terrain, quantity: Quantity, x: Array, way: Array, stiffness: Array
) -> tuple[Reach, Mask]:
    """Climb behind the barrier. Return where the runs ended, and which of them settled."""
    pull, unit = _Pull(terrain, quantity, x, way, stiffness), terrain.unit(x)
    box = terrain.box._replace(is_wall=False)
    runs = maximise(pull, x, np.arange(len(x)), unit, box, 1e-4, iterations=_ITERATIONS)
    ends = np.where(np.isnan(pull.escapes), runs.x, pull.escapes)
    value, is_settled = way * quantity(ends), runs.status < Status.UNFINISHED
    # A run that is still gaining at full speed has found a level ridge without an end.
    is_far = np.abs((ends - x) / unit).max(axis=1) > _FAR / 2
    is_gaining = value - way * quantity(x) > _ITERATIONS * stiffness
    return Reach(ends, np.where(~is_settled & is_far & is_gaining, np.inf, value)), is_settled


def furthest(terrain: Terrain, quantity: Quantity, x: Array, way: Array, scale: float) -> Reach:
    """Move each point, which must be above zero, as far as it can go in its `way`.

    `scale` is roughly how far the quantity will move. A run that cannot beat another of its way is
    left where it is, so only the best of each way is an answer.
    """
    with np.errstate(all="ignore"):
        best = Reach(x.copy(), np.fmax(way * quantity(x), -np.inf))
        stiffness, easing = np.full(len(x), scale), np.full(len(x), _EASING)
        live: Ints = np.flatnonzero(np.isfinite(best.value))
        for _ in range(_STAGES):
            if len(live := live[_best_of_way(best.value, way)[live] < np.inf]):
                landed = land(terrain, quantity, best.x[live], way[live])
                is_done = landed.value >= best.value[live] - 1e-9 * scale
                _keep(best, live, landed, is_done)
                live = live[~is_done]
            if not len(live):
                break
            own = stiffness[live]
            ends, is_settled = _draw_out(terrain, quantity, best.x[live], way[live], own)
            is_regular, level = terrain.is_regular(ends.x), terrain.height(ends.x)[0]
            is_done = is_regular & ((level < _LOW) | (own < 1e-7 * scale))
            ends.value[is_done & is_settled] += own[is_done & is_settled]
            _keep(best, live, ends, is_regular & ~np.isnan(ends.value))
            # After a stage that ends badly, the next ones bisect the stiffness.
            easing[live] **= np.where(is_regular & (easing[live] == _EASING), 1.0, 0.5)
            stiffness[live] *= easing[live] ** np.where(is_regular, -1.0, 1.0)
            is_done |= easing[live] < _EASING ** (0.5**_REFUSALS) * 1.0001
            is_behind = best.value[live] + 4 * own < _best_of_way(best.value, way)[live]
            is_done |= is_behind & is_settled & is_regular & (level < 0.5)
            live = _distinct(live[~is_done], way, best.value / scale, stiffness)
    return best


def _keep(best: Reach, runs: Ints, new: Reach, which: Mask) -> None:
    best.x[runs[which]], best.value[runs[which]] = new.x[which], new.value[which]


def _best_of_way(value: Array, way: Array) -> Array:
    """Return, for each run, the best value of any that goes its way."""
    return np.asarray(np.where(way[:, None] == way, value, -np.inf).max(axis=1))


def _distinct(runs: Ints, way: Array, value: Array, stiffness: Array) -> Ints:
    """Return the first of each set of runs that have met."""
    keys = np.column_stack([way, np.round(value, 5), stiffness])[runs]
    return runs[np.sort(np.unique(keys, axis=0, return_index=True)[1])]
