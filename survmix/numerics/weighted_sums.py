"""Sums over rows of some values times weights, and times the columns of one or two matrices.

Values and weights have a batch down and rows across. Matrices have their columns down.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import Array

#: Up to this many columns, BLAS takes longer over a matrix product than over half of it by lines.
FEW_COLUMNS = 16


def of_many(values: Array, weights: Array, matrices: Sequence[Array]) -> Array:
    """Return the sums of a whole batch in one call, which suits short lines."""
    if not matrices:
        return np.vecdot(values, weights)  # type: ignore[no-any-return]
    weighted = values * weights
    if len(matrices) == 1:
        return weighted @ matrices[0].T
    return (matrices[0] * weighted[:, None, :]) @ matrices[1].T


def of_long(values: Array, weights: Array | None, matrices: Sequence[Array]) -> Array:
    """Return the sums of long lines, for contiguous matrices. Without weights each row has one.

    For a matrix with itself only the upper triangle is filled. Unlike ``@`` and `numpy.vecdot`,
    the calls made here let other threads run although their results are small.
    """
    weighted = values if weights is None else values * weights
    if not matrices:
        return np.asarray(weighted.sum(axis=1))
    if len(matrices) == 1:
        return np.asarray(np.dot(weighted, matrices[0].T))
    left, right = matrices
    sums = np.zeros((len(weighted), len(left), len(right)))
    for line, square in zip(weighted, sums, strict=True):
        for i, column in enumerate(left):
            first = i if left is right else 0
            square[i, first:] = np.dot(right[first:], column * line)
    return sums
