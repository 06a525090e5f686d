"""A change of a few coordinates of a parameter vector, with the exact chain rule."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from .derivatives import Node, Program, derive


class ChangeOfVariables:
    """Replace the entries at `positions` by ``function(*entries)``, for a batch of vectors."""

    def __init__(self, function: Callable[..., Sequence[Any]], positions: Sequence[int]) -> None:
        self.positions = list(positions)
        inputs = [Node() for _ in positions]
        values = list(function(*inputs))
        count = range(len(inputs))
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

    def _replace(self, program: Program, x: np.ndarray) -> tuple[np.ndarray, list[Any]]:
        outputs, y = program(*(x[:, i] for i in self.positions)), x.copy()
        for position, values in zip(self.positions, outputs, strict=False):
            y[:, position] = values
        return y, outputs[len(self.positions) :]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Return the new vectors."""
        with np.errstate(all="ignore"):
            return self._replace(self._values, x)[0]

    def expand(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[Any]]:
        """Return the new vectors, their Jacobians, and the second derivatives for `pull`."""
        with np.errstate(all="ignore"):
            y, rest = self._replace(self._all, x)
        jacobian = np.empty((*x.shape, x.shape[1]))
        jacobian[:] = np.eye(x.shape[1])
        for (k, i), values in zip(self._first, rest, strict=False):
            jacobian[:, k, i] = values
        return y, jacobian, rest[len(self._first) :]

    def pull(
        self, score: np.ndarray, hessian: np.ndarray, jacobian: np.ndarray, bends: list[Any]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Turn a score and Hessian by the new coordinates into ones by the old."""
        with np.errstate(all="ignore"):
            pulled = jacobian.transpose(0, 2, 1) @ hessian @ jacobian
            for (k, i, j), bend in zip(self._second, bends, strict=True):
                pulled[:, i, j] += score[:, k] * bend
                pulled[:, j, i] = pulled[:, i, j]
            return (score[:, None, :] @ jacobian)[:, 0], pulled
