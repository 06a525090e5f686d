"""Predictions with intervals, from an estimate or from many draws."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..data.columns import Table
from ..data.observations import Covariates
from ..errors import DataError, check_alpha
from ..formula.dataset import Dataset
from ..formula.recipe import Recipe
from ..imports import load
from ..inference.queries import Query, average_query, find_kind, row_query, scenarios
from ..likelihood.estimate import Estimate
from ..likelihood.specification import Specification
from .fitted import Fitted

_MOST_TIMES = 1000


class Prediction:
    """Predicted values with their uncertainty. ``get_prediction`` and ``standardize`` make one."""

    def __init__(
        self,
        query: Query,
        value: np.ndarray,
        error: np.ndarray,
        interval: Callable[..., tuple],
        **extra: np.ndarray,
    ) -> None:
        self._query, self._interval = query, interval
        self._columns = {"predicted": value, "se": error, **extra}

    @classmethod
    def _wald(cls, query: Query, estimate: Estimate) -> Prediction:
        linked, error = estimate.delta(query.linked)
        # A value at an end of its range is certain, unless nearby parameters move it off that end.
        error = np.where(np.isinf(linked) & (error != 0), np.nan, error)

        def interval(alpha: float) -> tuple:
            ends = [
                query.natural(linked + sign * special.ndtri(alpha / 2) * error) for sign in (1, -1)
            ]
            return np.minimum(*ends), np.maximum(*ends)

        with np.errstate(all="ignore"):
            natural = np.where(error == 0, 0.0, query.scale.slope(linked) * error)
        return cls(query, query.natural(linked), natural, interval)

    @property
    def predicted(self) -> pd.Series | pd.DataFrame:
        """The predictions, shaped as ``predict`` returns them."""
        return self._query.wide(self._columns["predicted"])

    @property
    def se(self) -> pd.Series | pd.DataFrame:
        """Their standard errors."""
        return self._query.wide(self._columns["se"])

    def summary_frame(self, alpha: float = 0.05, **options: Any) -> pd.DataFrame:
        """Return by row and time: ``predicted``, ``se``, ``ci_lower`` and ``ci_upper``.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the level of the interval.
        **options
            The `method` of a bootstrap or posterior interval.
        """
        check_alpha(alpha)
        low, high = self._interval(alpha, **options)
        return self._query.tidy({**self._columns, "ci_lower": low, "ci_upper": high})

    def conf_int(self, alpha: float = 0.05, **options: Any) -> pd.DataFrame:
        """Return the interval columns of `summary_frame`."""
        return self.summary_frame(alpha, **options)[["ci_lower", "ci_upper"]]


class Predicts:
    """The requests that a fit, a bootstrap and a posterior all answer."""

    _spec: Specification
    _recipe: Recipe

    @property
    def _dataset(self) -> Dataset:
        raise NotImplementedError

    def _answer(self, query: Query) -> Prediction:
        raise NotImplementedError

    def _rows(self, new: Any) -> tuple[Covariates, np.ndarray, pd.Index]:
        return (
            self._dataset.rows()
            if new is None and self._recipe.variables
            else self._recipe(pd.DataFrame(index=[0]) if new is None else new)
        )

    def _timeline(self, kind: str, times: Any) -> Any:
        """Return the times asked for, or else the observed ones, thinned if they are many."""
        if times is not None:
            return times
        record = find_kind(kind)[1]
        if record.points != "time" or record.is_below_points:
            return None
        seen = np.unique(self._dataset.observations.response.typical)
        return seen[np.unique(np.linspace(0, len(seen) - 1, _MOST_TIMES).astype(int))]

    def _query(self, new: Any, kind: str, times: Any, **options: Any) -> Query:
        return row_query(self._spec, self._rows(new), kind, self._timeline(kind, times), **options)

    def get_prediction(
        self,
        new: Any = None,
        kind: str = "median",
        times: Any = None,
        *,
        q: Any = None,
        given: Any = None,
        conditional_after: Any = None,
    ) -> Prediction:
        """Predict with errors and intervals. The arguments are those of `Results.predict`."""
        return self._answer(
            self._query(new, kind, times, q=q, given=given, conditional_after=conditional_after)
        )

    def standardize(
        self,
        kind: str = "survival",
        times: Any = None,
        *,
        at: Mapping[str, Any] | None = None,
        contrast: str | None = None,
        data: Any = None,
    ) -> Prediction:
        """Average a prediction over a population, with some covariates set to given values.

        Parameters
        ----------
        kind : {"survival", "restricted_mean"}
            What to average.
        times : array_like
            The times, or the horizons of the restricted mean.
        at : dict, optional
            Values to give every row, such as ``{"sex": ["F", "M"]}``. Each combination is a group.
        contrast : {"difference", "ratio"}, optional
            Compare each later group with the first.
        data : DataFrame, optional
            The population. By default the training rows, with their weights. It is taken as fixed.

        Returns
        -------
        Prediction
            With one row for each group.
        """
        if data is None:
            frame, weights = self._dataset.frame(), self._dataset.observations.response.counts
        else:
            table = Table(data)
            names = [name for name in self._recipe.variables if name not in (at or {})]
            frame, weights = (
                pd.DataFrame({name: table[name] for name in names}, index=range(len(table))),
                np.ones(len(table)),
            )
        groups, labels = scenarios(self._recipe, frame, weights, at)
        return self._answer(
            average_query(self._spec, groups, labels, kind, self._timeline(kind, times), contrast)
        )


class PredictionMethods(Fitted, Predicts):
    """The predictions of a fit."""

    get_prediction = Predicts.get_prediction

    def _answer(self, query: Query) -> Prediction:
        return Prediction._wald(query, self._estimate)

    def predict(
        self,
        new: Any = None,
        kind: str = "median",
        times: Any = None,
        *,
        q: Any = None,
        given: Any = None,
        conditional_after: Any = None,
    ) -> pd.Series | pd.DataFrame:
        """Predict for new rows.

        Parameters
        ----------
        new : DataFrame, dict or Series, optional
            By default the training rows, or one row if there are no covariates. A row with a
            missing value gets NaN.
        kind : str, default "median"
            ``"median"``, ``"mean"``, ``"linear_predictor"``; ``"quantile"``, with `q`; or, with
            `times`, ``"survival"``, ``"cdf"``, ``"density"``, ``"hazard"``,
            ``"cumulative_hazard"`` and ``"restricted_mean"``.
        times : array_like, optional
            By default the observed times. The restricted mean has no default.
        q : float or array_like, optional
            Probabilities of failure.
        given : float or array_like, optional
            Condition on survival to this time. Times still count from zero.
        conditional_after : float or array_like, optional
            The same, but times count from there, as in lifelines.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A Series on the rows' index, or times (or several `q`) down and rows across.
        """
        query = self._query(new, kind, times, q=q, given=given, conditional_after=conditional_after)
        return query.wide(query(self._estimate.working))

    def predict_survival_function(
        self, df: Any = None, times: Any = None, conditional_after: Any = None
    ) -> pd.DataFrame:
        """Return survival, with times down and rows across, as lifelines does."""
        return self.predict(df, "survival", times, conditional_after=conditional_after)

    def predict_hazard(
        self, df: Any = None, times: Any = None, conditional_after: Any = None
    ) -> pd.DataFrame:
        """Return the hazard, with times down and rows across, as lifelines does."""
        return self.predict(df, "hazard", times, conditional_after=conditional_after)

    def predict_cumulative_hazard(
        self, df: Any = None, times: Any = None, conditional_after: Any = None
    ) -> pd.DataFrame:
        """Return the cumulative hazard, with times down and rows across, as lifelines does."""
        return self.predict(df, "cumulative_hazard", times, conditional_after=conditional_after)

    def predict_median(self, df: Any = None, conditional_after: Any = None) -> pd.Series:
        """Return the median, as lifelines does."""
        return self.predict(df, "median", conditional_after=conditional_after)

    def predict_percentile(
        self, df: Any = None, p: float = 0.5, conditional_after: Any = None
    ) -> pd.Series:
        """Return the time at which *survival* falls to `p`, as lifelines does."""
        return self.predict(
            df, "quantile", q=1 - np.asarray(p), conditional_after=conditional_after
        )

    def predict_expectation(self, df: Any = None, conditional_after: Any = None) -> pd.Series:
        """Return the mean, as lifelines does. It may be infinite."""
        return self.predict(df, "mean", conditional_after=conditional_after)

    @property
    def fittedvalues(self) -> pd.Series:
        """The linear predictor of the training rows."""
        query = row_query(self._spec, self._dataset.rows(), "linear_predictor")
        return query.wide(query(self._estimate.working))

    def _law_of(self, row: Any) -> Callable[[np.ndarray], Any]:
        """Return the map from a working vector to the frozen distribution of one row."""
        if row is None and self._recipe.variables:
            raise DataError(
                f"Each row has its own law. Pass one, with values for {self._recipe.variables}."
            )
        covariates, complete, _ = self._rows(row)
        if len(complete) != 1 or not complete.all():
            raise DataError(
                f"Pass one row without missing values, not {len(complete)} with "
                f"{np.sum(~complete)} incomplete."
            )
        family = self._spec.family
        distribution = load("survmix.distributions.catalogue").of_family(family, "location")

        def freeze(working: np.ndarray) -> Any:
            law = self._spec.law(working, covariates)
            named = zip(
                (*family.generator.names, "mu", "sigma"),
                (*law.shapes, law.location, law.sigma),
                strict=True,
            )
            return distribution(**{name: value.item() for name, value in named})

        return freeze

    def distribution(self, row: Any = None) -> Any:
        """Return the fitted law of one row as a frozen distribution.

        Parameters
        ----------
        row : dict, Series or one-row DataFrame, optional
            The covariates, if there are any.

        Returns
        -------
        survmix.distributions.FrozenDistribution
            With the family's shapes, and the row's location ``mu`` and ``sigma``.
        """
        return self._law_of(row)(self._estimate.working)

    def delta_method(
        self, statistic: Callable[[Any], Any], row: Any = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return any smooth function of a row's `distribution`, and its standard error."""
        freeze = self._law_of(row)
        return self._estimate.delta(lambda working: statistic(freeze(working)))
