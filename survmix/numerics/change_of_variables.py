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
        # Only what differs from the identity map is worked out.
        first = {(k, i): x for (k, i), x in first.items() if isinstance(x, Node) or x != (k == i)}
        second = {key: x for key, x in second.items() if isinstance(x, Node) or x}
        self._values = Program(inputs, values)
        self._all = Program(inputs, [*values, *first.values(), *second.values()])
        self._where = np.array(positions, dtype=int)
        self._first = self._where[np.array(list(first), dtype=int).reshape(-1, 2).T]
        bent, *pair = np.array(list(second), dtype=int).reshape(-1, 3).T
        self._bent = self._where[bent]
        #: Which entries of the changed block of a Hessian each second derivative adds to.
        spread = np.zeros((len(second), len(count), len(count)))
        spread[np.arange(len(second)), *pair] = spread[np.arange(len(second)), *pair[::-1]] = 1.0
        self._spread = spread.reshape(len(second), len(count) ** 2)

    def given(self, *constants: float) -> ChangeOfVariables:
        """Return the change at some values of its constants."""
        bound = copy(self)
        bound._constants = constants
        return bound

    def _replace(self, program: Program, x: Array) -> tuple[Array, Array]:
        """Return the new vectors, and the program's further outputs with vectors across."""
        with np.errstate(all="ignore"):
            outputs = program(*x.T.take(self._where, axis=0), *self._constants)
        table, y = np.empty((len(outputs), len(x))), x.copy()
        for i, values in enumerate(outputs):
            table[i] = values
        y.T[self._where] = table[: len(self._where)]
        return y, table[len(self._where) :]

    def __call__(self, x: Array) -> Array:
        """Return the new vectors."""
        return self._replace(self._values, x)[0]

    def expand(self, x: Array) -> tuple[Array, Array, Array]:
        """Return the new vectors, their Jacobians, and the second derivatives for `pull`."""
        (count, size), (down, across) = x.shape, self._first
        y, rest = self._replace(self._all, x)
        jacobian = np.zeros((count, size * size))
        jacobian[:, :: size + 1] = 1.0
        jacobian.T[down * size + across] = rest[: len(down)]
        return y, jacobian.reshape(count, size, size), rest[len(down) :]

    def pull(
        self, score: Array, hessian: Array, jacobian: Array, bends: Array
    ) -> tuple[Array, Array]:
        """Turn a score and Hessian by the new coordinates into ones by the old."""
        where = self._where
        with np.errstate(all="ignore"):
            pulled = jacobian.transpose(0, 2, 1) @ hessian @ jacobian
            bent = (score.take(self._bent, axis=1) * bends.T) @ self._spread
            pulled[:, where[:, None], where] += bent.reshape(len(score), len(where), len(where))
            return (score[:, None, :] @ jacobian)[:, 0], pulled
