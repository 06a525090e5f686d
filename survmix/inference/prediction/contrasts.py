"""The ratio or the difference of two predictions."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import ParameterError, check_choice
from ...numerics.arrays import Array
from .answers import ALL, chained
from .quantities import LOG, PLAIN
from .queries import Query


@dataclass(frozen=True)
class Contrast:
    """The log ratio, or the difference, of two queries. The reference may have one row for all."""

    new: Query
    reference: Query
    is_ratio: bool

    def _measure(self, linked: Array) -> Array:
        return (self.new.scale.log if self.is_ratio else self.new.scale.inverse)(linked)

    def _compare(self, new: Array, reference: Array) -> Array:
        found = self._measure(new) - self._measure(reference)
        # Two restricted means both tend to their horizon as that tends to zero.
        return np.where(self.new.ends[1] == 0, 0.0, found)

    def values(self, working: Array) -> Array:
        """Return the contrasts for each vector."""
        with np.errstate(all="ignore"):
            return self._compare(self.new.linked(working), self.reference.linked(working))

    def slopes(self, working: Array, axes: Array) -> tuple[Array, Array]:
        """Return the contrasts, and their derivatives. An infinite one has no error to give."""
        rate = self.new.scale.log_slope if self.is_ratio else self.new.scale.slope
        (new, own), (reference, other) = (
            query.slopes(working, axes) for query in (self.new, self.reference)
        )
        with np.errstate(all="ignore"):
            value = self._compare(new, reference)
            slopes = chained(rate(new), own) - chained(rate(reference), other)
        return value, np.where(np.isfinite(value), slopes, np.nan)

    def take(self, points: slice, rows: slice) -> Contrast:
        """Return some of the points and rows."""
        reference = self.reference.take(points, ALL if self.reference.shape[1] == 1 else rows)
        return replace(self, new=self.new.take(points, rows), reference=reference)


def contrast_query(new: Query, reference: Query, contrast: str) -> Query:
    """Ask for the ratio or the difference of one kind of quantity, row by row."""
    check_choice("contrast", contrast, ("ratio", "difference"))
    answer, (low, high) = Contrast(new, reference, contrast == "ratio"), new.ends
    if not answer.is_ratio:
        width = high - low + np.zeros((new.shape[0], 1))
        bounds = (-width, width)
        return Query(new.name, answer, PLAIN, new.rows, new.points, bounds, contrast=contrast)
    if np.any(low < 0):
        raise ParameterError(
            f"kind={new.name!r} can be negative, so it has no ratio. Pass contrast='difference'."
        )
    return Query(new.name, answer, LOG, new.rows, new.points, contrast=contrast)
