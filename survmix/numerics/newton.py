"""Newton's method with a trust region, for many runs at once."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

Objective = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]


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

    x: np.ndarray
    value: np.ndarray
    status: np.ndarray
    owner: np.ndarray

    def take(self, which: np.ndarray) -> Runs:
        """Return some of the runs."""
        return Runs(*(field[which] for field in self))

    @staticmethod
    def join(several: list[Runs]) -> Runs:
        """Return several sets of runs as one."""
        return Runs(*map(np.concatenate, zip(*several, strict=True)))


class Box(NamedTuple):
    """The range of each coordinate. With `is_wall`, a run that pushes against an end stops."""

    low: np.ndarray
    high: np.ndarray
    is_wall: bool = False


def maximise(
    objective: Objective,
    start: np.ndarray,
    owner: np.ndarray,
    unit: np.ndarray,
    box: Box,
    tolerance: float,
    known: np.ndarray | None = None,
    iterations: int = 150,
) -> Runs:
    """Climb from each start.

    `unit` is the size of a sensible step in each coordinate. `tolerance` bounds the Newton
    decrement, twice the gain still expected. `known` holds, by replicate, the values of limits:
    a run that closes in on one from below is dropped, since it would take long to arrive.
    """
    x = np.clip(start, box.low, box.high)
    value, score, hessian = objective(x, owner)
    ended = Runs(x.copy(), np.full(len(x), -np.inf), np.full(len(x), Status.DROPPED), owner)
    alive = np.flatnonzero(_finite(value, hessian))
    x, value, score, hessian, unit = (a[alive] for a in (x, value, score, hessian, unit))
    radius = np.ones(len(x))
    with np.errstate(all="ignore"):
        for iteration in range(iterations + 1):
            if not len(x):
                break
            held = ((x <= box.low) & (score < 0)) | ((x >= box.high) & (score > 0))
            at_edge = held.any(axis=1)
            scale = np.where(held, 0.0, unit)
            curvature, axes = np.linalg.eigh(hessian * -scale[:, :, None] * scale[:, None, :])
            slope = ((score * scale)[:, None, :] @ axes)[:, 0]
            floor = 1e-14 * np.abs(curvature).max(axis=1, keepdims=True, initial=1e-280)
            size = np.maximum(np.abs(curvature), floor)
            newton = slope / size
            decrement = np.vecdot(newton, slope)

            level = tolerance + 1e-14 * np.abs(value)
            done = (decrement < np.maximum(level, 1e-2)) | (radius < 1e-9) | at_edge
            done |= iteration == iterations
            if done.any():
                status = np.full(len(x), -1)
                stalled = (radius < 1e-9) | (iteration == iterations) | (at_edge & box.is_wall)
                status[stalled] = Status.UNFINISHED
                status[decrement < 1e-3 * level] = Status.FLAT
                if known is not None:
                    gap = known[owner[alive]] - (value + decrement)[:, None]
                    closing = (np.abs(gap) < 0.3 * decrement[:, None]).any(axis=1)
                    status[closing & (decrement < 1e-2)] = Status.DROPPED
                settled = (decrement < level) & (np.abs(newton).max(axis=1, initial=0) < 0.02)
                # A curvature lost in rounding is no evidence of a maximum.
                settled &= (curvature > floor).sum(axis=1) >= (~held).sum(axis=1)
                status[settled] = Status.MAXIMUM
                status[at_edge & (status >= 0) & (status <= Status.FLAT)] = Status.EDGE
                done = status >= 0
            if done.any():
                # The last Newton step of a settled run needs no check.
                last = (axes @ np.where(settled[:, None], newton, 0.0)[:, :, None])[:, :, 0]
                ended.x[alive[done]] = np.clip(x + last * scale, box.low, box.high)[done]
                ended.value[alive[done]] = (value + np.where(settled, decrement / 2, 0.0))[done]
                ended.status[alive[done]] = status[done]
                if done.all():
                    break
                state = alive, x, value, score, hessian, unit, radius, scale, axes, newton, level
                alive, x, value, score, hessian, unit, radius, scale, axes, newton, level = (
                    a[~done] for a in state
                )

            # The trust region is a box along the Hessian's own axes.
            step = np.clip(newton, -radius[:, None], radius[:, None])
            trial = np.clip(x + (axes @ step[:, :, None])[:, :, 0] * scale, box.low, box.high)
            move = trial - x
            expected = np.vecdot(move, score + 0.5 * (hessian @ move[:, :, None])[:, :, 0])
            new_value, new_score, new_hessian = objective(trial, owner[alive])
            gain = np.where(_finite(new_value, new_hessian), new_value - value, -np.inf)
            gain += 1e-14 * np.abs(value)
            length, better = np.abs(step).max(axis=1), gain > 0
            grown = np.where(gain > 0.7 * expected, np.clip(2 * length, radius, 16.0), radius)
            radius = np.where(
                better & (gain > 0.2 * expected), grown, length * np.where(better, 0.5, 0.25)
            )
            value = np.where(better, new_value, value)
            x = np.where(better[:, None], trial, x)
            score = np.where(better[:, None], new_score, score)
            hessian = np.where(better[:, None, None], new_hessian, hessian)
    return ended


def _finite(value: np.ndarray, hessian: np.ndarray) -> np.ndarray:
    return np.isfinite(value) & (np.abs(hessian).max(axis=(1, 2), initial=0) < 1e150)
