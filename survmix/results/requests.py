"""Requests for predictions, which a fit, a bootstrap and a posterior all answer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol, TypeAlias

import numpy as np
import pandas as pd

from ..data.columns import Table
from ..data.observations import LOCATION, Covariates
from ..errors import DataError, ParameterError
from ..formula.dataset import Dataset
from ..formula.recipe import Recipe
from ..inference.fit import Fit
from ..inference.prediction import populations
from ..inference.prediction.answers import ALL, Each
from ..inference.prediction.contrasts import contrast_query
from ..inference.prediction.populations import Layout, PathColumns
from ..inference.prediction.predictors import ModelRows
from ..inference.prediction.quantities import KINDS
from ..inference.prediction.queries import Query, average_query, row_query, subject_query
from ..inference.prediction.questions import find_kind, read_condition, read_frailty
from ..inference.units import join, warn_if_split
from ..likelihood.specification import Specification
from ..numerics.arrays import Array, ArrayLike, Mask
from .prediction import Prediction

_MOST_TIMES = 1000
#: The covariates of the complete rows, which rows those are, and the index of all.
NewRows: TypeAlias = tuple[Covariates, Mask, pd.Index]


class Sampled(Protocol):
    """What a request needs of the record of a posterior."""

    @property
    def spec(self) -> Specification:
        """The family and its parameters."""

    @property
    def recipe(self) -> Recipe:
        """What turns new rows into covariates."""

    @property
    def training(self) -> Dataset:
        """The training rows. It raises if they were dropped."""

    @property
    def working(self) -> Array:
        """The draws, with their entries along the last axis."""


Source: TypeAlias = Fit | Sampled


def read_rows(source: Source, new: object) -> NewRows:
    """Return new rows, or else the training rows, or else one row if there are no covariates."""
    if new is None and source.recipe.variables:
        return source.training.rows()
    rows = source.recipe(pd.DataFrame(index=[0]) if new is None else new)
    if source.spec.family.is_spline and len(rows[0]):
        draws = source.estimate.working if isinstance(source, Fit) else source.working
        source.spec.law(draws.reshape(-1, source.spec.size).mean(axis=0), rows[0]).check()
    return rows


def timeline(source: Source, kind: str, times: ArrayLike | None) -> ArrayLike | None:
    """Return the times asked for, or else the observed ones, thinned if they are many."""
    if times is not None:
        return times
    record = find_kind(kind)[1]
    if record.points != "time" or record.is_area:
        return None
    seen: Array = np.unique(join(source.training.observations).data.response.typical)
    return np.asarray(seen[np.unique(np.linspace(0, len(seen) - 1, _MOST_TIMES).astype(int))])


def _named(source: Source, query: Query) -> Query:
    """Give a query's times the name of the response, which a loaded model no longer has."""
    dataset = source.dataset if isinstance(source, Fit) else source.training
    return query if dataset is None else replace(query, time_name=dataset.time_name)


def for_rows(
    source: Source,
    new: object,
    kind: str,
    times: ArrayLike | None,
    *,
    q: ArrayLike | None = None,
    given: ArrayLike | None = None,
    conditional_after: ArrayLike | None = None,
    frailty: ArrayLike | None = None,
    path: PathColumns = None,
    id: str | ArrayLike | None = None,
) -> Query:
    """Ask for a quantity of each row, or of each unit along its `path`."""
    times = timeline(source, kind, times)
    if not _has_path(path, id, new, "new"):
        rows = read_rows(source, new)
        query = row_query(source.spec, rows, kind, times, q, given, conditional_after, frailty)
        return _named(source, query)
    if find_kind(kind)[0] == "linear_predictor":
        raise ParameterError("A path has a linear predictor for each row. Leave `path` out.")
    layout, index = populations.read_layout(Table(new), path, id, source.recipe)
    covariates, has_values, _ = read_rows(source, new)
    factors = read_frailty(frailty, index, source.spec.family.options.has_frailty)
    complete = layout.units.sum(1.0 * ~has_values[layout.rows]) == 0
    if factors is not None:
        complete &= ~np.isnan(factors)
        factors = factors[complete]
    # The covariates are those of the complete rows alone.
    layout = layout._replace(rows=(np.cumsum(has_values) - 1)[layout.rows]).only(complete)
    units = layout.subjects(ModelRows(source.spec, covariates), factors)
    query = subject_query(units, complete, index, kind, times, q, given, conditional_after)
    return _named(source, query)


def _has_path(path: PathColumns, id: object, rows: object, name: str) -> bool:
    if path is None or path is False:
        if id is not None:
            raise ParameterError("`id` names the units of a path. Add path=('start', 'stop').")
        return False
    if rows is None:
        raise ParameterError(f"`path` names columns of `{name}`. Pass the rows of the path there.")
    return True


def for_contrast(
    source: Source,
    new: object,
    reference: object,
    kind: str,
    times: ArrayLike | None,
    contrast: str,
    **options: ArrayLike | None,
) -> Query:
    """Ask for the ratio or difference of a quantity. The options are those of `row_query`."""
    times = timeline(source, kind, times)
    first, second = (
        row_query(source.spec, rows, kind, times, **options)
        for rows in _paired(source, new, reference)
    )
    return _named(source, contrast_query(first, second, contrast))


def _paired(source: Source, new: object, reference: object) -> tuple[NewRows, NewRows]:
    """Return two sets of rows on one index. They pair by position, or one row serves for all."""
    first, second = read_rows(source, new), read_rows(source, reference)
    index = second[2] if len(first[2]) == 1 < len(second[2]) else first[2]

    def repeated(covariates: Covariates, complete: Mask, own: pd.Index) -> NewRows:
        if len(own) == len(index):
            return covariates, complete, index
        if len(own) != 1:
            raise DataError(
                f"The two sets of covariates have {len(first[2])} and {len(second[2])} rows. Give "
                "them the same number, or give one of them a single row."
            )
        complete = np.repeat(complete, len(index))
        return covariates.take(np.zeros(complete.sum(), dtype=int)), complete, index

    return repeated(*first), repeated(*second)


def for_acceleration(source: Source, test: object, use: object, q: ArrayLike | None) -> Query:
    """Ask for the life under the covariates of `use`, over that under those of `test`."""
    tested, used = _paired(source, test, use)
    lives = [
        row_query(source.spec, rows, "quantile", q=0.5 if q is None else q)
        for rows in (used, tested)
    ]
    if source.spec.chain.slope_sign > 0 and _differ_in_location(tested, used):
        # Every life is stretched alike, even where the quantiles themselves are infinite.
        lives = [_stretch(query) for query in lives]
    return replace(contrast_query(lives[0], lives[1], "ratio"), name="acceleration_factor")


def _stretch(query: Query) -> Query:
    """Return a query of rows with the location, which is the log of a time, at every point."""
    each = query.answer
    assert isinstance(each, Each)
    question = each.question._replace(kind=KINDS["linear_predictor"])
    return replace(query, answer=replace(each, question=question))


def _differ_in_location(first: NewRows, second: NewRows) -> bool:
    """Return whether the rows agree in the columns of every formula but the main one."""
    both = first[1] & second[1]
    one, other = (rows[0].take(both[rows[1]]).matrices for rows in (first, second))
    return all(np.array_equal(one[name], other[name]) for name in one if name != LOCATION)


def for_population(
    source: Source,
    kind: str,
    times: ArrayLike | None,
    at: Mapping[str, object] | None,
    contrast: str | None,
    data: object,
    *,
    given: ArrayLike | None = None,
    conditional_after: ArrayLike | None = None,
    frailty: ArrayLike | None = None,
    path: PathColumns = None,
    id: str | ArrayLike | None = None,
) -> Query:
    """Ask for the mean of a quantity over a population, under each setting of some covariates."""
    frame, layout, weights = _population(source, data, at or {}, path, id)
    frames, labels = populations.scenarios(source.recipe, frame, at)
    if contrast is not None and len(labels) < 2:
        raise ParameterError("A contrast needs two groups or more, as in at={'sex': [1, 2]}.")
    condition = read_condition(given, conditional_after, frame.index)
    condition = condition._replace(start=_known(condition.start[layout.first], "times survived"))
    factors = read_frailty(frailty, frame.index, source.spec.family.options.has_frailty)
    factors = None if factors is None else _known(factors[layout.first], "frailties")
    groups = []
    for changed in frames:
        covariates, complete, _ = read_rows(source, changed)
        _refuse_gaps(~complete, "covariates")
        groups.append((layout.subjects(ModelRows(source.spec, covariates), factors), weights))
    times = timeline(source, kind, times)
    query = average_query(groups, labels, kind, times, condition)
    if contrast is not None:
        query = contrast_query(query.take(ALL, slice(1, None)), query.take(ALL, slice(1)), contrast)
    return _named(source, query)


def _population(
    source: Source,
    data: object,
    at: Mapping[str, object],
    path: PathColumns,
    id: str | ArrayLike | None,
) -> tuple[pd.DataFrame, Layout, Array]:
    """Return a population's columns, how its rows make up units, and the units' weights."""
    has_path = _has_path(path, id, data, "data")
    if data is None:
        observations = source.training.observations
        warn_if_split(observations, "Standardisation")
        layout = populations.training_layout(observations)
        return source.training.frame(), layout, observations.response.counts[layout.first]
    table = Table(data)
    if not len(table):
        raise DataError("`data` has no rows to average over.")
    names = [name for name in source.recipe.variables if name not in at]
    frame = pd.DataFrame({name: table[name] for name in names}, index=range(len(table)))
    layout = populations.separate(len(table))
    if has_path:
        layout, _ = populations.read_layout(table, path, id, source.recipe)
    return frame.set_axis(table.index), layout, np.ones(len(layout.units))


def _known(values: Array, what: str) -> Array:
    _refuse_gaps(np.isnan(values), what)
    return values


def _refuse_gaps(is_missing: Mask, what: str) -> None:
    if is_missing.any():
        raise DataError(
            f"{is_missing.sum()} of the {len(is_missing)} rows to average over have missing "
            f"{what}. Drop or fill them first."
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
        frailty: ArrayLike | None = None,
        path: PathColumns = None,
        id: str | ArrayLike | None = None,
    ) -> Prediction:
        """Predict with errors and intervals. The arguments are those of `Results.predict`.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
        >>> fit.bootstrap(50, seed=0).get_prediction({"sex": [1, 2]}).conf_int().shape
        (2, 2)
        """
        options = dict(q=q, given=given, conditional_after=conditional_after, frailty=frailty)
        return self._answer(for_rows(self.record, new, kind, times, path=path, id=id, **options))

    def standardize(
        self,
        kind: str = "survival",
        times: ArrayLike | None = None,
        *,
        at: Mapping[str, object] | None = None,
        contrast: str | None = None,
        data: object = None,
        given: ArrayLike | None = None,
        conditional_after: ArrayLike | None = None,
        frailty: ArrayLike | None = None,
        path: PathColumns = None,
        id: str | ArrayLike | None = None,
    ) -> Prediction:
        """Average a prediction over a population, as `Results.standardize` does.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
        >>> fit.bootstrap(50, seed=0).standardize(times=[30, 90]).conf_int().shape
        (2, 2)
        """
        options = dict(given=given, conditional_after=conditional_after, frailty=frailty)
        return self._answer(
            for_population(
                self.record, kind, times, at, contrast, data, path=path, id=id, **options
            )
        )

    def contrast(
        self,
        new: object,
        reference: object,
        kind: str = "median",
        times: ArrayLike | None = None,
        *,
        contrast: str = "ratio",
        q: ArrayLike | None = None,
        given: ArrayLike | None = None,
        conditional_after: ArrayLike | None = None,
        frailty: ArrayLike | None = None,
    ) -> Prediction:
        """Compare a prediction between two sets of covariates, as `Results.contrast` does.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
        >>> fit.bootstrap(50, seed=0).contrast({"sex": 2}, {"sex": 1}).conf_int().shape
        (1, 2)
        """
        options = dict(q=q, given=given, conditional_after=conditional_after, frailty=frailty)
        return self._answer(
            for_contrast(self.record, new, reference, kind, times, contrast, **options)
        )

    def acceleration_factor(
        self, test: object, use: object, q: ArrayLike | None = None
    ) -> Prediction:
        """Return life at `use` over life at `test`, as `Results.acceleration_factor` does.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ temp", survmix.datasets.load_imotor())
        >>> replicates = fit.bootstrap(50, seed=0)
        >>> replicates.acceleration_factor({"temp": 190}, {"temp": 130}).conf_int().shape
        (1, 2)
        """
        return self._answer(for_acceleration(self.record, test, use, q))
