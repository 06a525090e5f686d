"""Orthonormal columns for a design matrix, so that a covariate's units cannot matter."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..data.observations import Columns
from ..errors import NoEstimateError, listing
from ..families.records import Link
from ..numerics import threads
from ..numerics.arrays import Array, Numbers
from ..numerics.weighted_sums import FEW_COLUMNS, of_long
from .predictors import Predictor
from .row_sums import CHUNK, chunks

#: Gives some rows of the columns, with the columns down.
Block = Callable[[slice], Array]
#: BLAS multiplies a few columns of this many rows on one thread, and so does not compete with ours.
_UNSHARED = 2048


class Orthonormal(NamedTuple):
    """A predictor for the search, whose coefficients x stand for ``origin + back @ x``."""

    predictor: Predictor
    back: Array
    origin: Array


def orthonormalise(
    matrix: Array | None,
    columns: Columns,
    fixed: Mapping[int, float],
    offset: Numbers,
    link: Link,
) -> Orthonormal:
    """Whiten the free columns and move the fixed ones to the offset.

    If the columns can add a constant, the first new column is that constant.
    """
    size = len(columns.names)
    free = [j for j in range(size) if j not in fixed]
    origin = np.zeros(size)
    origin[list(fixed)] = list(fixed.values())
    if matrix is None or (size == 1 and columns.has_intercept):
        offset = offset + float(origin[0])
        return Orthonormal(Predictor(len(free), None, offset, link), np.eye(1)[:, free], origin)

    # Centred columns leave the intercept meaning the mean row. A fixed intercept keeps its own.
    centre = np.zeros(size) if columns.has_intercept and 0 in fixed else columns.centre
    if fixed:
        offset = offset + (matrix[:, list(fixed)] - centre[list(fixed)]) @ origin[list(fixed)]
    back = np.zeros((size, len(free)))
    whitened, has_constant = None, False
    if free:
        block = partial(_block, matrix, centre, free)
        back[free], has_constant = _whiten(block, len(matrix), centre, free, columns)
        whitened = _transformed(back[free].T, block, len(matrix))
    if columns.has_intercept and 0 in fixed:
        origin[0] += columns.centre @ origin
        back[0] += columns.centre @ back
    return Orthonormal(Predictor(len(free), whitened, offset, link, has_constant), back, origin)


def _block(matrix: Array, centre: Array, free: list[int], rows: slice) -> Array:
    """Return some rows of the centred free columns, transposed."""
    which = slice(None) if len(free) == matrix.shape[1] else free
    return np.subtract(matrix[rows].T[which], centre[which, None], order="C")  # type: ignore[no-any-return]


def _transformed(by: Array, block: Block, count: int) -> Array:
    """Return a matrix times the columns."""
    found, is_slim = np.empty((len(by), count)), len(by) <= FEW_COLUMNS

    def fill(rows: slice) -> None:
        columns, out, step = block(rows), found[:, rows], _UNSHARED if is_slim else CHUNK
        for start in range(0, out.shape[1], step):
            np.matmul(by, columns[:, start : start + step], out=out[:, start : start + step])

    list(threads.in_order(fill, chunks(count), is_slim))
    return found


def _moments(block: Block, rows: slice) -> Array:
    """Return the products of the columns summed over some rows, and last the columns' own sums."""
    columns = block(rows)
    if len(columns) <= FEW_COLUMNS and columns.shape[1] > _UNSHARED:
        upper = of_long(np.ones((1, columns.shape[1])), None, [columns, columns])[0]
        gram = upper + np.triu(upper, 1).T
    else:
        gram = columns @ columns.T
    return np.concatenate([gram, columns.sum(axis=1)[None]])


def _whiten(
    block: Block, count: int, centre: Array, free: list[int], columns: Columns
) -> tuple[Array, bool]:
    """Return the map from orthonormal coefficients, and whether the first adds a constant."""
    parts = threads.in_order(partial(_moments, block), chunks(count), len(free) <= FEW_COLUMNS)
    moments = reduce(np.add, parts)
    gram, total = moments[:-1], moments[-1]
    norm = np.sqrt(np.diag(gram))
    # What centring leaves of a constant column is rounding.
    norm[norm <= 1e-14 * np.abs(centre[free]) * np.sqrt(count)] = np.inf
    correlation = gram / norm / norm[:, None]
    if np.linalg.eigvalsh(correlation)[0] > 1e-7:
        upper = np.linalg.cholesky(correlation).T
    else:
        # The Gram matrix has lost half the digits, so judge the rank by a QR decomposition.
        upper = np.zeros_like(gram)
        for rows in chunks(count):
            upper = np.asarray(np.linalg.qr(np.vstack([upper, block(rows).T / norm]), mode="r"))
        noise = 1e-15 * np.max(np.abs(centre[free]) * np.sqrt(count) / norm)
        _refuse_collinear(upper, [columns.names[j] for j in free], max(1e-9, noise))
        upper *= np.sign(np.diag(upper))[:, None]
    back = np.linalg.inv(upper) / norm[:, None] * np.sqrt(count)
    mean = total @ back / count
    if abs(mean @ mean - 1) > 1e-9:
        return back, False
    if not (columns.has_intercept and free[0] == 0):
        turn = np.linalg.qr(mean[:, None], mode="complete")[0]
        back = back @ (turn * np.sign(turn[:, 0] @ mean))
    return back, True


def _refuse_collinear(upper: Array, names: list[str], tolerance: float) -> None:
    for j, name in enumerate(names):
        if abs(upper[j, j]) < tolerance:
            mix = np.linalg.solve(upper[:j, :j], upper[:j, j])
            others = [other for other, x in zip(names, mix, strict=False) if abs(x) > 1e-6]
            cause = (
                f"is collinear with {listing(others, 10)}"
                if others
                else "is constant, so collinear with the intercept"
            )
            raise NoEstimateError(
                f"Column {name!r} {cause} in the rows used, so its coefficient cannot be "
                "estimated. Remove it from the formula."
            )
