"""Quantities as functions of working vectors, with their derivatives, for any subjects."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Protocol, TypeVar

import numpy as np

from ...numerics.arrays import Array, Numbers, Rows
from .lifetimes import Lifetime, Subjects
from .questions import Question

#: The values that are worked out at once. It bounds the memory that a prediction needs.
CELLS = 2**17
ALL = slice(None)
_Each = TypeVar("_Each", bound="Each")


class Answer(Protocol):
    """Quantities on their interval scale, with points down and rows across."""

    def values(self, working: Array) -> Array:
        """Return them for each of some working vectors, along a first axis."""

    def slopes(self, working: Array, axes: Array) -> tuple[Array, Array]:
        """Return them for one vector, and their derivative along each row of `axes`."""

    def take(self, points: slice, rows: slice) -> Answer:
        """Return some of them."""


def chunks(*sizes: int, cells: float = CELLS) -> Iterator[tuple[slice, ...]]:
    """Cut an array's indices into blocks of so many cells, as long as may be in the last."""
    cuts = []
    for size in reversed(sizes):
        step = int(max(min(cells, size), 1))
        cuts.append([slice(start, start + step) for start in range(0, size, step)])
        cells /= step
    return product(*reversed(cuts))


def difference(value: Array, up: Array, down: Array, step: Numbers) -> Array:
    """Return a central difference, or a one-sided one beside an edge. An infinite value has 0."""
    with np.errstate(all="ignore"):
        beside = np.where(np.isfinite(up), up - value, value - down)
        found = np.where(np.isfinite(up) & np.isfinite(down), (up - down) / 2, beside)
        return np.where(np.isinf(value), 0.0, found / step)


def along_axes(
    function: Callable[[Array], Array], working: Array, axes: Array
) -> tuple[Array, Array]:
    """Return a function of batches of vectors at one, and its differences along some axes."""
    # A standard error far above its parameter would make too long a step.
    reach = np.max(np.abs(axes) / np.maximum(np.abs(working), 1.0), axis=1, initial=0.0)
    steps = 1e-4 / np.clip(10 * reach, 1.0, 1e4)
    moves = steps[:, None] * axes
    found = function(np.vstack([working, working + moves, working - moves]))
    up, down = found[1:].reshape(2, len(axes), *found.shape[1:])
    return found[0], difference(found[0], up, down, steps.reshape(-1, *[1] * (up.ndim - 1)))


@dataclass(frozen=True)
class Formula:
    """Any function from working vectors to (vectors, points, rows), as an `Answer`."""

    function: Callable[[Array], Array]

    def values(self, working: Array) -> Array:
        """Return the function's values."""
        with np.errstate(all="ignore"):
            return self.function(working)

    def slopes(self, working: Array, axes: Array) -> tuple[Array, Array]:
        """Return its value, and its differences along the axes."""
        return along_axes(self.values, working, axes)

    def take(self, points: slice, rows: slice) -> Formula:
        """Return some of its values. All are still worked out."""
        return Formula(lambda working: self.function(working)[:, points, rows])


@dataclass(frozen=True)
class Each:
    """One question put to each of some subjects. A subject costs as much as `depth` rows."""

    subjects: Subjects
    question: Question
    depth: float = 1.0

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of points and of subjects."""
        return len(self.question.points), len(self.subjects)

    def take(self: _Each, points: Rows, rows: Rows) -> _Each:
        """Return some of the points and subjects."""
        question = self.question.take(points, rows)
        return replace(self, subjects=self.subjects.take(rows), question=question)

    def law(self, working: Array) -> Lifetime:
        """Return the subjects' laws, with room for points between the vectors and the subjects."""
        with np.errstate(all="ignore"):
            return self.subjects.law(np.atleast_2d(working)).map(lambda x: x[..., None, :])

    def values(self, working: Array) -> Array:
        """Return the quantities for each vector."""
        found = np.empty((len(working), *self.shape))
        for vectors, rows, points in self._chunks(len(working)):
            some = self.take(points, rows)
            found[vectors, points, rows] = some.question(some.law(working[vectors]))
        return found

    def slopes(self, working: Array, axes: Array) -> tuple[Array, Array]:
        """Return the quantities, and their differences along the axes."""
        return along_axes(self.values, working, axes)

    def sums(self, working: Array, weights: Array) -> Array:
        """Return weighted sums over the subjects of the scale's parts, by part, vector, point."""
        scale = self.question.kind.scale
        found = np.zeros((len(scale.parts(np.zeros(0))), len(working), self.shape[0]))
        for vectors, rows, points in self._chunks(len(working)):
            values = self.take(points, rows).values(working[vectors])
            found[:, vectors, points] += scale.parts(values) @ weights[rows]
        return found

    def sum_slopes(self, working: Array, axes: Array, weights: Array) -> tuple[Array, Array]:
        """Return `sums` for one vector, and the derivatives of the first part's along the axes."""
        scale = self.question.kind.scale
        sums = np.zeros((len(scale.parts(np.zeros(0))), self.shape[0]))
        changes = np.zeros((len(axes), self.shape[0]))
        for _, rows, points in self._chunks(1):
            value, slopes = self.take(points, rows).slopes(working, axes)
            sums[:, points] += scale.parts(value) @ weights[rows]
            changes[:, points] += chained(scale.slope(value), slopes) @ weights[rows]
        return sums, changes

    def _chunks(self, vectors: int) -> Iterator[tuple[slice, ...]]:
        # A subject's points stay together, since its law takes some work to set up.
        return chunks(vectors, *self.shape[::-1], cells=CELLS / self.depth)


def chained(factor: Array, slopes: Array) -> Array:
    """Apply the chain rule. What does not move has no derivative, even if the factor is endless."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where((slopes == 0) | (factor == 0), 0.0, factor * slopes)
