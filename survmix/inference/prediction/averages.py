"""The weighted mean of a quantity over the members of a population."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...numerics.arrays import Array
from .answers import ALL, Each, chained
from .lifetimes import Subjects
from .paths import Paths
from .predictors import EachRow, ModelRows
from .quantities import Scale
from .questions import Question

#: Parts of a population, each with its members' shares of the whole.
Group: TypeAlias = Sequence[tuple[Each, Array]]


def ask(subjects: Subjects, question: Question) -> Each:
    """Put a question to each subject, in the quickest way that suits them."""
    if isinstance(subjects, ModelRows):
        return EachRow(subjects, question)
    depth = len(subjects.rows) / max(len(subjects), 1) if isinstance(subjects, Paths) else 1.0
    return Each(subjects, question, max(depth, 1.0))


def group(subjects: Subjects, question: Question, weights: Array) -> Group:
    """Return a population in parts. Units whose covariates never change are plain rows."""
    shares, is_used = weights / weights.sum(), weights > 0
    parts = [(subjects, is_used)]
    if isinstance(subjects, Paths):
        is_plain = subjects.lengths == 1
        first = subjects.rows.take(subjects.units.first)
        parts = [(first, is_used & is_plain), (subjects, is_used & ~is_plain)]
    return [
        (ask(some if rows.all() else some.take(rows), question.take(ALL, rows)), shares[rows])
        for some, rows in parts
        if rows.any()
    ]


@dataclass(frozen=True)
class Average:
    """The mean of a quantity in each of some groups, as an `Answer` with the groups across."""

    groups: Sequence[Group]
    scale: Scale

    def values(self, working: Array) -> Array:
        """Return the means on their interval scale, for each vector."""
        with np.errstate(all="ignore"):
            sums = [
                np.sum([each.sums(working, shares) for each, shares in parts], axis=0)
                for parts in self.groups
            ]
            return self._link(np.stack(sums, axis=-1))

    def slopes(self, working: Array, axes: Array) -> tuple[Array, Array]:
        """Return the means, and their derivatives along the axes."""
        sums, changes = [], []
        with np.errstate(all="ignore"):
            for parts in self.groups:
                found = [each.sum_slopes(working, axes, shares) for each, shares in parts]
                sums.append(np.sum([x for x, _ in found], axis=0))
                changes.append(np.sum([x for _, x in found], axis=0))
            value = self._link(np.stack(sums, axis=-1))
            slopes = chained(1 / self.scale.slope(value), np.stack(changes, axis=-1))
        return value, np.where(np.isinf(value), 0.0, slopes)

    def take(self, points: slice, rows: slice) -> Average:
        """Return some of the points and groups."""
        groups = [[(each.take(points, ALL), x) for each, x in parts] for parts in self.groups[rows]]
        return Average(groups, self.scale)

    def _link(self, sums: Array) -> Array:
        # Interpolation may leave a sum that is all but zero just below it.
        return self.scale.link(*np.maximum(sums, 0.0))
