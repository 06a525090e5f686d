"""Sums over rows of some values times weights, and times the columns of one or two matrices.

Values and weights have a batch down and rows across. Matrices have their columns down.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import Array

#: Up to this many columns, BLAS takes longer over a matrix product than over half of it by lines,
#: and takes a chunk's lines on one thread. With more, it shares them among the cores itself.
FEW_COLUMNS = 14


def of_many(values: Array, weights: Array, matrices: Sequence[Array]) -> Array:
    """Return the sums of a whole batch in one call, which suits short lines."""
    if not matrices:
        return np.vecdot(values, weights)  # type: ignore[no-any-return]
    weighted = values * weights
    if len(matrices) == 1:
        return weighted @ matrices[0].T
    return (matrices[0] * weighted[:, None, :]) @ matrices[1].T


def of_long(values: Array, weights: Array | None, matrices: Sequence[Array]) -> Array:
    """Return the sums of long lines. Without weights each row has one.

    For a matrix with itself only the upper triangle may be filled. Matrices of `FEW_COLUMNS` are
    best contiguous.
    """
    weighted = values if weights is None else values * weights
    if not matrices:
        return np.asarray(weighted.sum(axis=1))
    if len(matrices) == 1:
        return np.array([_times(matrices[0], line) for line in weighted])
    left, right = matrices
    if max(len(left), len(right)) > FEW_COLUMNS:
        return (left * weighted[:, None, :]) @ right.T
    sums = np.zeros((len(weighted), len(left), len(right)))
    for line, square in zip(weighted, sums, strict=True):
        for i, column in enumerate(left):
            first = i if left is right else 0
            square[i, first:] = _times(right[first:], column * line)
    return sums


def _times(matrix: Array, line: Array) -> Array:
    """Return a matrix times a long line, in a way that suits threads."""
    if len(matrix) == 1:
        # BLAS would split this sum among threads of its own, and the digits would depend on them.
        return np.asarray((matrix * line).sum(axis=1))
    # `@` keeps other threads waiting when its result is small, and `dot` copies a strided matrix.
    return np.asarray(np.dot(matrix, line) if matrix.flags.c_contiguous else matrix @ line)
