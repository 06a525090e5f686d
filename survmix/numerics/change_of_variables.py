"""A change of a few coordinates of a parameter vector, with the exact chain rule."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from itertools import combinations_with_replacement

import numpy as np

from .arrays import Array
from .derivatives import Node, Program, Value, derive


class ChangeOfVariables:
    """Replace the entries at `positions` by ``function(*entries)``, for a batch of vectors.

    The function may take so many `constants` after the entries. They are supplied by `given`, so
    that it is recorded and differentiated once for all their values.
    """

    def __init__(
        self, function: Callable[..., Sequence[Value]], positions: Sequence[int], constants: int = 0
    ) -> None:
        self.positions = list(positions)
        self._constants: tuple[float, ...] = ()
        inputs = [Node() for _ in range(len(positions) + constants)]
        values = list(function(*inputs))
        count = range(len(positions))
        first = {(k, i): derive(values[k], inputs[i]) for k in count for i in count}
        second = {
            (k, i, j): derive(first[k, i], inputs[j])
            for k in count
            for i, j in combinations_with_replacement(count, 2)
        }
        second = {key: node for key, node in second.items() if isinstance(node, Node) or node}
        self._first = [(positions[k], positions[i]) for k, i in first]
        self._second = [tuple(positions[i] for i in key) for key in second]
        self._values = Program(inputs, values)
        self._all = Program(inputs, [*values, *first.values(), *second.values()])

    def given(self, *constants: float) -> ChangeOfVariables:
        """Return the change at some values of its constants."""
        bound = copy(self)
        bound._constants = constants
        return bound

    def _replace(self, program: Program, x: Array) -> tuple[Array, list[Array]]:
        outputs, y = program(*(x[:, i] for i in self.positions), *self._constants), x.copy()
        for position, values in zip(self.positions, outputs, strict=False):
            y[:, position] = values
        return y, outputs[len(self.positions) :]

    def __call__(self, x: Array) -> Array:
        """Return the new vectors."""
        with np.errstate(all="ignore"):
            return self._replace(self._values, x)[0]

    def expand(self, x: Array) -> tuple[Array, Array, list[Array]]:
        """Return the new vectors, their Jacobians, and the second derivatives for `pull`."""
        with np.errstate(all="ignore"):
            y, rest = self._replace(self._all, x)
        jacobian = np.empty((*x.shape, x.shape[1]))
        jacobian[:] = np.eye(x.shape[1])
        for (k, i), values in zip(self._first, rest, strict=False):
            jacobian[:, k, i] = values
        return y, jacobian, rest[len(self._first) :]

    def pull(
        self, score: Array, hessian: Array, jacobian: Array, bends: list[Array]
    ) -> tuple[Array, Array]:
        """Turn a score and Hessian by the new coordinates into ones by the old."""
        with np.errstate(all="ignore"):
            pulled = jacobian.transpose(0, 2, 1) @ hessian @ jacobian
            for (k, i, j), bend in zip(self._second, bends, strict=True):
                pulled[:, i, j] += score[:, k] * bend
                pulled[:, j, i] = pulled[:, i, j]
            return (score[:, None, :] @ jacobian)[:, 0], pulled
