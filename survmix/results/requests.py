"""Requests for predictions, which a fit, a bootstrap and a posterior all answer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Protocol

import numpy as np
import pandas as pd

from ..data.columns import Table
from ..data.observations import Covariates
from ..formula.dataset import Dataset
from ..formula.recipe import Recipe
from ..inference.queries import Query, average_query, find_kind, row_query, scenarios
from ..likelihood.specification import Specification
from ..numerics.arrays import ArrayLike, Mask
from .prediction import Prediction

_MOST_TIMES = 1000


class Source(Protocol):
    """What a request needs of the record of a fit or of a posterior."""

    @property
    def spec(self) -> Specification:
        """The family and its parameters."""

    @property
    def recipe(self) -> Recipe:
        """What turns new rows into covariates."""

    @property
    def training(self) -> Dataset:
        """The training rows. It raises if they were dropped."""


def read_rows(source: Source, new: object) -> tuple[Covariates, Mask, pd.Index]:
    """Return new rows, or else the training rows, or else one row if there are no covariates."""
    return (
        source.training.rows()
        if new is None and source.recipe.variables
        else source.recipe(pd.DataFrame(index=[0]) if new is None else new)
    )


def _timeline(source: Source, kind: str, times: ArrayLike | None) -> ArrayLike | None:
    """Return the times asked for, or else the observed ones, thinned if they are many."""
    if times is not None:
        return times
    record = find_kind(kind)[1]
    if record.points != "time" or record.is_below_points:
        return None
    seen = np.unique(source.training.observations.response.typical)
    return seen[np.unique(np.linspace(0, len(seen) - 1, _MOST_TIMES).astype(int))]


def for_rows(
    source: Source, new: object, kind: str, times: ArrayLike | None, **options: ArrayLike | None
) -> Query:
    """Ask for a quantity of each row. The options are those of `row_query`."""
    rows = read_rows(source, new)
    return row_query(source.spec, rows, kind, _timeline(source, kind, times), **options)


def for_population(
    source: Source,
    kind: str,
    times: ArrayLike | None,
    at: Mapping[str, object] | None,
    contrast: str | None,
    data: object,
) -> Query:
    """Ask for the mean of a quantity over a population, under each setting of some covariates."""
    if data is None:
        frame, weights = source.training.frame(), source.training.observations.response.counts
    else:
        table = Table(data)
        names = [name for name in source.recipe.variables if name not in (at or {})]
        frame, weights = (
            pd.DataFrame({name: table[name] for name in names}, index=range(len(table))),
            np.ones(len(table)),
        )
    groups, labels = scenarios(source.recipe, frame, weights, at)
    return average_query(
        source.spec, groups, labels, kind, _timeline(source, kind, times), contrast
    )


class Predicts(ABC):
    """The predictions of a bootstrap or a posterior."""

    record: Source

    @abstractmethod
    def _answer(self, query: Query) -> Prediction:
        """Work out a query for each replicate or draw."""

    def get_prediction(
        self,
        new: object = None,
        kind: str = "median",
        times: ArrayLike | None = None,
        *,
        q: ArrayLike | None = None,
        given: ArrayLike | None = None,
        conditional_after: ArrayLike | None = None,
    ) -> Prediction:
        """Predict with errors and intervals. The arguments are those of `Results.predict`."""
        options = dict(q=q, given=given, conditional_after=conditional_after)
        return self._answer(for_rows(self.record, new, kind, times, **options))

    def standardize(
        self,
        kind: str = "survival",
        times: ArrayLike | None = None,
        *,
        at: Mapping[str, object] | None = None,
        contrast: str | None = None,
        data: object = None,
    ) -> Prediction:
        """Average a prediction over a population, as `Results.standardize` does."""
        return self._answer(for_population(self.record, kind, times, at, contrast, data))
