"""The validated arrays that every fit starts from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .response import Response

LOCATION = "location"
INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Covariates:
    """A design matrix for the location and for each other parameter that has a formula."""

    matrices: Mapping[str, np.ndarray]
    offset: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.matrices[LOCATION])

    def take(self, rows: Any) -> Covariates:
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
    centre: np.ndarray = field(default_factory=lambda: np.zeros(1))
    is_strata: bool = False

    @property
    def has_intercept(self) -> bool:
        """Whether the first column is the intercept."""
        return self.names[:1] == (INTERCEPT,)


@dataclass(frozen=True)
class Observations:
    """Responses with their covariates, and optionally a cluster number for each row."""

    response: Response
    covariates: Covariates
    clusters: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.covariates)

    def take(self, rows: Any) -> Observations:
        """Return some of the rows."""
        clusters = None if self.clusters is None else self.clusters[rows]
        return Observations(self.response.take(rows), self.covariates.take(rows), clusters)

    def weighted(self, weights: np.ndarray | None) -> Observations:
        """Return the same rows with other weights."""
        return replace(self, response=replace(self.response, weights=weights))
