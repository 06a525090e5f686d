"""Newton's method with a trust region, for many runs at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .arrays import Array, Ints, Mask

#: (points, the replicate of each) -> values, scores and Hessians, with points down
Objective = Callable[[Array, Ints], tuple[Array, Array, Array]]

#: A value is known to this share of its size, and so is a curvature beside the largest.
_ROUNDING = 1e-14
#: The trust region's radius, in sensible steps, stays between these.
_LEAST_RADIUS, _MOST_RADIUS = 1e-9, 16.0
#: Below this decrement the quadratic model tells where a run will end.
_NEAR = 1e-2
_CLIMBING = -1


class Status(IntEnum):
    """How a run ended."""

    MAXIMUM = 0
    #: The likelihood has levelled off, but the parameters still move.
    FLAT = 1
    #: A maximum against an end of a coordinate's range.
    EDGE = 2
    #: Out of iterations, or no step improves.
    UNFINISHED = 3
    #: On its way to a value that is already known, or not finite at its start.
    DROPPED = 4


class Runs(NamedTuple):
    """Where runs ended. `owner` is the replicate that each ran on."""

    x: Array
    value: Array
    status: Ints
    owner: Ints

    def take(self, which: Ints | Mask) -> Runs:
        """Return some of the runs."""
        return Runs(self.x[which], self.value[which], self.status[which], self.owner[which])

    @staticmethod
    def join(several: list[Runs]) -> Runs:
        """Return several sets of runs as one."""
        return Runs(*map(np.concatenate, zip(*several, strict=True)))


class Box(NamedTuple):
    """The range of each coordinate. With `is_wall`, a run that pushes against an end stops."""

    low: Array
    high: Array
    is_wall: bool = False

    def clip(self, x: Array) -> Array:
        """Return the nearest points inside."""
        return np.minimum(np.maximum(x, self.low), self.high)


@dataclass(slots=True)
class _Climbers:
    """The runs that have not ended. `index` is the place of each among the starts."""

    index: Ints
    owner: Ints
    unit: Array
    radius: Array
    x: Array
    value: Array
    score: Array
    hessian: Array

    def take(self, which: Ints) -> _Climbers:
        return _Climbers(*(getattr(self, name).take(which, axis=0) for name in self.__slots__))


class _Model(NamedTuple):
    """The quadratic model of each run, along the axes of its Hessian and in sensible steps."""

    #: The sensible steps, and zero for a coordinate that pushes against an end of its range.
    scale: Array
    held: Mask
    axes: Array
    #: Which curvatures are positive by more than rounding.
    is_curved: Mask
    newton: Array
    decrement: Array

    def take(self, which: Ints) -> _Model:
        return _Model._make(field.take(which, axis=0) for field in self)

    def move(self, step: Array) -> Array:
        """Return a step along the axes as a change of the coordinates."""
        return (self.axes @ step[:, :, None])[:, :, 0] * self.scale


def maximise(
    objective: Objective,
    start: Array,
    owner: Ints,
    unit: Array,
    box: Box,
    tolerance: float,
    known: Array | None = None,
    iterations: int = 150,
) -> Runs:
    """Climb from each start.

    `unit` is the size of a sensible step in each coordinate. `tolerance` bounds the Newton
    decrement, twice the gain still expected. `known` holds, by replicate, the values of limits:
    a run that closes in on one from below is dropped, since it would take long to arrive.
    """
    x, count = box.clip(start), len(start)
    ended = Runs(x.copy(), np.full(count, -np.inf), np.full(count, int(Status.DROPPED)), owner)
    with np.errstate(all="ignore"):
        runs = _Climbers(np.arange(count), owner, unit, np.ones(count), x, *objective(x, owner))
        if not _all(finite := _finite(runs.value, runs.hessian)):
            runs = runs.take(finite.nonzero()[0])
        for left in range(iterations if len(runs.x) else -1, -1, -1):
            model = _model(runs, box)
            level = tolerance + _ROUNDING * np.abs(runs.value)
            if not left or _may_end(runs, model, box, level, known):
                status, settled = _judge(runs, model, box, level, known, is_last=not left)
                going = (status == _CLIMBING).nonzero()[0]
                if len(going) < len(status):
                    _record(ended, runs, model, box, status, settled)
                    if not len(going):
                        break
                    runs, model = runs.take(going), model.take(going)
            _step(objective, runs, model, box)
    return ended


def _model(runs: _Climbers, box: Box) -> _Model:
    held = np.where(runs.score < 0, runs.x <= box.low, (runs.x >= box.high) & (runs.score > 0))
    scale = np.where(held, 0.0, runs.unit)
    curvature, axes = np.linalg.eigh(runs.hessian * -scale[:, :, None] * scale[:, None, :])
    slope = ((runs.score * scale)[:, None, :] @ axes)[:, 0]
    # Dividing by the size of a curvature, and not by its sign, leads uphill from a saddle too.
    size = np.abs(curvature)
    floor = _ROUNDING * np.maximum.reduce(size, axis=1, keepdims=True, initial=1e-280)
    newton = slope / np.maximum(size, floor)
    return _Model(scale, held, axes, curvature > floor, newton, np.vecdot(newton, slope))


def _may_end(runs: _Climbers, model: _Model, box: Box, level: Array, known: Array | None) -> bool:
    """Return whether `_judge` could end any run. Most iterations are spared its cost."""
    is_near = model.decrement < (level if known is None else np.maximum(level, _NEAR))
    return _any(is_near | (runs.radius < _LEAST_RADIUS)) or (box.is_wall and _any(model.held))


def _judge(
    runs: _Climbers, model: _Model, box: Box, level: Array, known: Array | None, is_last: bool
) -> tuple[Ints, Mask]:
    """Return each run's status, and which have settled. A later finding overrules an earlier."""
    decrement = model.decrement
    at_edge = model.held.any(axis=1) if _any(model.held) else None
    status = np.full(len(decrement), int(Status.UNFINISHED) if is_last else _CLIMBING)
    status[runs.radius < _LEAST_RADIUS] = int(Status.UNFINISHED)
    if at_edge is not None and box.is_wall:
        status[at_edge] = int(Status.UNFINISHED)
    status[decrement < 1e-3 * level] = int(Status.FLAT)
    if known is not None:
        gap = known[runs.owner] - (runs.value + decrement)[:, None]
        closing = (np.abs(gap) < 0.3 * decrement[:, None]).any(axis=1)
        status[closing & (decrement < _NEAR)] = int(Status.DROPPED)
    if _any(settled := decrement < level):
        # A long step for a small gain is a slope that levels off, and a curvature that is lost in
        # rounding is no evidence of a maximum.
        settled &= _length(model.newton) < 0.02
        settled &= model.is_curved.sum(axis=1) >= (~model.held).sum(axis=1)
        status[settled] = int(Status.MAXIMUM)
    if at_edge is not None:
        status[at_edge & (settled | (status == int(Status.FLAT)))] = int(Status.EDGE)
    return status, settled


def _record(
    ended: Runs, runs: _Climbers, model: _Model, box: Box, status: Ints, settled: Mask
) -> None:
    """Write down the runs that have ended. The last Newton step of a settled one needs no check."""
    done = (status != _CLIMBING).nonzero()[0]
    where, last = runs.index[done], model.move(np.where(settled[:, None], model.newton, 0.0))
    ended.x[where] = box.clip(runs.x + last)[done]
    ended.value[where] = (runs.value + np.where(settled, model.decrement / 2, 0.0))[done]
    ended.status[where] = status[done]


def _step(objective: Objective, runs: _Climbers, model: _Model, box: Box) -> None:
    """Try a step in each run's trust region, a box along its axes, and keep it if it gains."""
    radius = runs.radius[:, None]
    step = np.minimum(np.maximum(model.newton, -radius), radius)
    x = box.clip(runs.x + model.move(step))
    move = x - runs.x
    expected = np.vecdot(move, runs.score + 0.5 * (runs.hessian @ move[:, :, None])[:, :, 0])
    value, score, hessian = objective(x, runs.owner)
    # A step that loses only by rounding counts as a gain.
    gain = np.where(_finite(value, hessian), value - runs.value, -np.inf)
    gain += _ROUNDING * np.abs(runs.value)
    better = gain > 0
    runs.radius = _new_radius(runs.radius, _length(step), gain, expected, better)
    if not _all(better):
        x, value = np.where(better[:, None], x, runs.x), np.where(better, value, runs.value)
        score = np.where(better[:, None], score, runs.score)
        hessian = np.where(better[:, None, None], hessian, runs.hessian)
    runs.x, runs.value, runs.score, runs.hessian = x, value, score, hessian


def _new_radius(radius: Array, length: Array, gain: Array, expected: Array, better: Mask) -> Array:
    """Widen the trust region where the model foretold the gain, and narrow it where it failed."""
    wider = np.minimum(np.maximum(length + length, radius), _MOST_RADIUS)
    is_good = gain > 0.7 * expected
    if _all(is_good & better):
        return wider
    narrower = length * np.where(better, 0.5, 0.25)
    return np.where(better & (gain > 0.2 * expected), np.where(is_good, wider, radius), narrower)


def _length(step: Array) -> Array:
    return np.asarray(np.maximum.reduce(np.abs(step), axis=1, initial=0.0))


def _finite(value: Array, hessian: Array) -> Mask:
    """Return where the value is finite, and the Hessian is safe from overflow."""
    entries = hessian.reshape(len(hessian), hessian.shape[1] ** 2)
    return np.isfinite(value) & (np.vecdot(entries, entries) < 1e300)  # type: ignore[no-any-return]


# On the few runs of a single fit, counting takes a third of the time of `any` and `all`.
def _any(mask: Mask) -> bool:
    return bool(np.count_nonzero(mask))


def _all(mask: Mask) -> bool:
    return bool(np.count_nonzero(mask) == mask.size)
