"""The validated arrays that every fit starts from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Ints, Mask, Rows
from .response import Response

LOCATION = "location"
INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Covariates:
    """A design matrix for the location and for each other parameter that has a formula."""

    matrices: Mapping[str, Array]
    offset: Array | None = None

    def __len__(self) -> int:
        return len(self.matrices[LOCATION])

    def take(self, rows: Rows) -> Covariates:
        """Return some of the rows."""
        matrices = {name: matrix[rows] for name, matrix in self.matrices.items()}
        return Covariates(matrices, None if self.offset is None else self.offset[rows])


@dataclass(frozen=True)
class Columns:
    """The columns of one design matrix.

    `centre` holds their means, or zeros without an intercept. Estimates are kept for centred
    columns, so that a covariate far from zero costs no precision. With `is_strata` there is one
    indicator for each level.
    """

    names: tuple[str, ...] = (INTERCEPT,)
    centre: Array = field(default_factory=lambda: np.zeros(1))
    is_strata: bool = False

    @property
    def has_intercept(self) -> bool:
        """Whether the first column is the intercept."""
        return self.names[:1] == (INTERCEPT,)


class Sharing(NamedTuple):
    """The groups of rows that share a frailty.

    `counts` says how often each row occurs inside its group. A response's weights are these times
    the number of copies of the group, which is one except in a resample. `is_first` marks the row
    that begins a unit's follow-up: only its entry time is a truncation.
    """

    groups: Ints
    counts: Array
    is_first: Mask

    def take(self, rows: Rows) -> Sharing:
        """Return some of the rows."""
        return Sharing(self.groups[rows], self.counts[rows], self.is_first[rows])


@dataclass(frozen=True)
class Observations:
    """Responses with their covariates, and the numbers of the groups that rows belong to.

    Rows with one number in `units` are pieces of the follow-up of one unit.
    """

    response: Response
    covariates: Covariates
    clusters: Ints | None = None
    units: Ints | None = None
    sharing: Sharing | None = None

    def __len__(self) -> int:
        return len(self.covariates)

    @property
    def independent(self) -> Ints | None:
        """The number of the independent group that each row is in, or None if each stands alone."""
        shared = None if self.sharing is None else self.sharing.groups
        return next((x for x in (self.clusters, shared, self.units) if x is not None), None)

    def take(self, rows: Rows) -> Observations:
        """Return some of the rows."""
        clusters, units = (None if x is None else x[rows] for x in (self.clusters, self.units))
        sharing = None if self.sharing is None else self.sharing.take(rows)
        response, covariates = self.response.take(rows), self.covariates.take(rows)
        return Observations(response, covariates, clusters, units, sharing)

    def weighted(self, weights: Array | None) -> Observations:
        """Return the same rows with other weights."""
        return replace(self, response=replace(self.response, weights=weights))
