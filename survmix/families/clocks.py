"""Time scales: the first link of a law's chain, from log time y to the baseline's z."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..numerics.arrays import Array, Mask, Numbers
from ..numerics.derivatives import Value
from .records import SIGMA, Parameter, unbounded

#: (a clock's features of y, location, *its parameters) -> (z, log dz/dy)
Formula: TypeAlias = Callable[..., tuple[Value, Value]]


def _linear(features: Sequence[Value], location: Value, sigma: Value) -> tuple[Value, Value]:
    log_slope = -np.log(sigma)
    return (features[0] - location) * np.exp(log_slope), log_slope


def _spline(features: Sequence[Value], location: Value, *gammas: Value) -> tuple[Value, Value]:
    z, slope = location + gammas[0] * features[0], gammas[0]
    for gamma, curve, rate in zip(gammas[1:], features[1::2], features[2::2], strict=True):
        z, slope = z + gamma * curve, slope + gamma * rate
    return z, np.log(slope)


@dataclass(frozen=True)
class Linear:
    """z = (y - location) / sigma."""

    parameters = (SIGMA,)
    #: The number of `features`.
    width = 1

    @property
    def formula(self) -> Formula:
        """The map to z, which can be differentiated."""
        return _linear

    def features(self, y: Array) -> list[Array]:
        """Return what `formula` needs of log time."""
        return [y]

    def spread(self, sigma: Numbers) -> Numbers:
        """Return how far y moves for one unit of z."""
        return sigma

    def solve(self, z: Array, location: Numbers, sigma: Numbers) -> Array:
        """Return the y of a z."""
        return location + sigma * z

    def beyond(self, z: float, location: Numbers, sigma: Numbers) -> tuple[Array, Numbers]:
        """Return the y of a z far in a tail, and dz/dy there."""
        return self.solve(np.array(z), location, sigma), 1 / sigma


@dataclass(frozen=True)
class Spline:
    """Royston and Parmar's natural cubic spline: z = location + gamma1 y + gamma2 v1(y) + ...

    `knots` are log times in increasing order, the two boundary knots included.
    """

    knots: tuple[float, ...]

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """One coefficient for y, and one for each inner knot."""
        return tuple(unbounded(f"gamma{j}") for j in range(1, len(self.knots)))

    @property
    def width(self) -> int:
        """The number of `features`."""
        return 2 * len(self.knots) - 3

    @property
    def formula(self) -> Formula:
        """The map to z, which can be differentiated."""
        return _spline

    def features(self, y: Array) -> list[Array]:
        """Return y, then each curved column and its derivative."""
        first, *inner, last = self.knots
        # Beyond the last knot the columns are straight, and their cubic terms would only cancel.
        inside = np.clip(y, first, last)
        begun, beyond, found = inside - first, np.maximum(y - last, 0.0), [y]
        for knot in inner:
            past, share = np.maximum(inside - knot, 0.0), (last - knot) / (last - first)
            rate = 3 * (past * past - share * begun * begun)
            found += [past * past * past - share * begun * begun * begun + rate * beyond, rate]
        return found

    def _at(self, y: Numbers, location: Numbers, gammas: Sequence[Numbers]) -> tuple[Array, Array]:
        z, log_slope = _spline(self.features(np.asarray(y)), location, *gammas)
        return np.asarray(z), np.exp(log_slope)

    def spread(self, *gammas: Numbers) -> Numbers:
        """Return how far y moves for one unit of z, on average between the boundary knots."""
        first, last = self.knots[0], self.knots[-1]
        return (last - first) / (self._at(last, 0.0, gammas)[0] - self._at(first, 0.0, gammas)[0])

    def solve(self, z: Array, location: Numbers, *gammas: Numbers) -> Array:
        """Return the y of a z, by Newton's method inside a shrinking bracket."""
        first, last = self.knots[0], self.knots[-1]
        (bottom, early), (top, late) = (self._at(y, location, gammas) for y in (first, last))
        target = np.clip(z, bottom, top)
        y = first + (target - bottom) / (top - bottom) * (last - first)
        low, high = np.full(y.shape, first), np.full(y.shape, last)
        for _ in range(100):
            value, slope = self._at(y, location, gammas)
            low, high = np.where(value < target, y, low), np.where(value > target, y, high)
            new = np.where(value == target, y, y - (value - target) / slope)
            new = np.where((new >= low) & (new <= high) | np.isnan(y), new, (low + high) / 2)
            moved, y = np.abs(new - y), new
            if not (moved > 1e-10 * (last - first)).any():
                break
        tails = [first + (z - bottom) / early, last + (z - top) / late]
        return np.select([z < bottom, z > top], tails, y)

    def beyond(self, z: float, location: Numbers, *gammas: Numbers) -> tuple[Array, Numbers]:
        """Return the y of a z far in a tail, and dz/dy there."""
        knot = self.knots[-1 if z > 0 else 0]
        value, slope = self._at(knot, location, gammas)
        return knot + (z - value) / slope, slope

    def turns_back(self, *gammas: Numbers) -> Mask:
        """Return where z falls at some time, by more than rounding, so that survival rises."""
        return self.least_slope(*gammas) < -1e-7

    def least_slope(self, *gammas: Numbers) -> Array:
        """Return the least dz/dy at any time. Where it is negative, survival rises."""
        ends = np.array(self.knots)
        stacked = [np.asarray(gamma)[..., None] for gamma in gammas]

        def slope(y: Array) -> Array:
            rates = [np.ones_like(y), *self.features(y)[2::2]]
            return np.asarray(
                np.sum(np.broadcast_arrays(*map(np.multiply, stacked, rates)), axis=0)
            )

        # Between two knots the slope is a parabola, left + rise t + bend t^2 for t from 0 to 1.
        left, middle, right = map(slope, (ends[:-1], (ends[:-1] + ends[1:]) / 2, ends[1:]))
        bend, rise = 2 * (left + right) - 4 * middle, 4 * middle - 3 * left - right
        with np.errstate(all="ignore"):
            t = np.where(bend > 0, np.clip(-rise / (2 * bend), 0.0, 1.0), 0.0)
        return np.asarray(np.minimum(left + t * (rise + t * bend), right).min(axis=-1))


Clock: TypeAlias = Linear | Spline
LINEAR = Linear()
