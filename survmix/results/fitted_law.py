"""What a fit says of given rows at its estimate: their predicted values and their law."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..data.observations import LOCATION, Covariates
from ..errors import DataError
from ..imports import keeping_filters
from ..inference.fit import Fit
from ..inference.prediction.queries import Query, row_query
from ..numerics.arrays import Array, ArrayLike
from . import profiles, requests
from .prediction import Prediction, wald_prediction

if TYPE_CHECKING:
    from ..distributions import FrozenDistribution


def value(fit: Fit, query: Query) -> pd.Series | pd.DataFrame:
    """Return a query's labelled values at the estimate."""
    return query.wide(query(fit.estimate.working))


def answer(fit: Fit, query: Query) -> Prediction:
    """Return a query's values with every kind of interval that a fit offers."""
    return wald_prediction(query, fit.estimate, profile=partial(profiles.bounds, fit, query))


def linear_predictor(fit: Fit) -> pd.Series:
    """Return the linear predictor of the training rows."""
    return value(fit, row_query(fit.spec, fit.training.rows(), "linear_predictor"))


def one_row(source: requests.Source, row: object) -> Covariates:
    """Return the covariates of the row whose law is wanted. Without any, none is needed."""
    if row is None and source.recipe.variables:
        raise DataError(
            f"Each row has its own law. Pass one, with values for {source.recipe.variables}."
        )
    covariates, complete, _ = requests.read_rows(source, row)
    if len(complete) != 1 or not complete.all():
        raise DataError(
            f"Pass one row without missing values, not {len(complete)} with "
            f"{np.sum(~complete)} incomplete."
        )
    return covariates


def law_of(fit: Fit, row: object) -> Callable[[Array], FrozenDistribution]:
    """Return the map from a working vector to the frozen distribution of one row."""
    with keeping_filters("survmix.distributions.catalogue"):
        from ..distributions.catalogue import of_family

    covariates, family = one_row(fit, row), fit.spec.family
    distribution: Callable[..., FrozenDistribution] = of_family(family, "location")

    def freeze(working: Array) -> FrozenDistribution:
        values = fit.spec.law(working, covariates).values
        return distribution(**{"mu" if x == LOCATION else x: y.item() for x, y in values.items()})

    return freeze


def delta_method(
    fit: Fit, statistic: Callable[[FrozenDistribution], ArrayLike], row: object
) -> tuple[Array, Array]:
    """Return a function of a row's law, and its standard error."""
    freeze = law_of(fit, row)
    return fit.estimate.delta(lambda working: np.asarray(statistic(freeze(working))))
