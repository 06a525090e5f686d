"""Linear predictors, and where their coefficients lie in a parameter vector."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..families.chain import Chain
from ..families.records import IDENTITY, SIGMA, Baseline, Link
from ..numerics.arrays import Array, Numbers, Rows


class Predictor(NamedTuple):
    """A linear predictor: offset + coefficients @ matrix.

    Without a matrix it has one coefficient, a constant, or none. `has_constant` says that the
    first coefficient adds the same to every row.
    """

    size: int
    matrix: Array | None = None
    offset: Numbers = 0.0
    link: Link = IDENTITY
    has_constant: bool = True

    @property
    def is_free(self) -> bool:
        """Whether there is a coefficient that moves all rows alike."""
        return self.has_constant and self.size > 0

    @property
    def varies(self) -> bool:
        """Whether it may differ between rows."""
        return self.matrix is not None or isinstance(self.offset, np.ndarray)

    @property
    def mean_offset(self) -> float:
        """The mean of the offset."""
        return float(self.offset.mean()) if isinstance(self.offset, np.ndarray) else self.offset

    def take(self, rows: Rows) -> Predictor:
        """Return the predictor of some of the rows."""
        if not self.varies:
            return self
        matrix = None if self.matrix is None else self.matrix[:, rows]
        offset = self.offset[rows] if isinstance(self.offset, np.ndarray) else self.offset
        taken = self._replace(matrix=matrix, offset=offset)
        # Products are several times quicker where each column's rows lie side by side.
        return taken if isinstance(rows, slice) and rows.step is None else taken.contiguous()

    def contiguous(self) -> Predictor:
        """Return the predictor with its matrix in one block of memory."""
        if self.matrix is None:
            return self
        return self._replace(matrix=np.ascontiguousarray(self.matrix))

    def __call__(self, coefficients: Array) -> Numbers:
        """Return the values, with vectors down and rows (or one column for all) across."""
        if not self.size:
            return self.offset
        values = coefficients if self.matrix is None else coefficients @ self.matrix
        is_zero = isinstance(self.offset, float) and not self.offset
        return values if is_zero else values + self.offset

    def level(self, coefficients: Array) -> Array:
        """Return the value at the mean row, for each vector."""
        if not self.is_free:
            return np.full(len(coefficients), self.mean_offset)
        return coefficients[:, 0] + self.mean_offset

    def departures(self, coefficients: Array) -> Array:
        """Return how far each row is from the `level`."""
        return self(coefficients) - self.level(coefficients)[:, None]


def fixed_sigma(baseline: Baseline) -> dict[str, Predictor]:
    """Return the predictor of sigma, if the baseline fixes it."""
    if baseline.sigma is None:
        return {}
    return {SIGMA.name: Predictor(0, offset=float(np.log(baseline.sigma)), link=SIGMA.link)}


def positions(predictors: Mapping[str, Predictor], chain: Chain) -> dict[str, slice]:
    """Return where the coefficients of each of a chain's parameters lie in a parameter vector."""
    found, start = {}, 0
    for name in chain.names:
        found[name] = slice(start, start := start + predictors[name].size)
    return found
