"""What a fit says of given rows at its estimate: their predicted values and their law."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..data.observations import LOCATION
from ..errors import DataError
from ..imports import keeping_filters
from ..inference.fit import Fit
from ..inference.queries import row_query
from ..numerics.arrays import Array, ArrayLike
from . import requests

if TYPE_CHECKING:
    from ..distributions import FrozenDistribution


def predict(
    fit: Fit, new: object, kind: str, times: ArrayLike | None, **options: ArrayLike | None
) -> pd.Series | pd.DataFrame:
    """Return a quantity of each row. The options are those of `row_query`."""
    query = requests.for_rows(fit, new, kind, times, **options)
    return query.wide(query(fit.estimate.working))


def linear_predictor(fit: Fit) -> pd.Series:
    """Return the linear predictor of the training rows."""
    query = row_query(fit.spec, fit.training.rows(), "linear_predictor")
    return query.wide(query(fit.estimate.working))


def law_of(fit: Fit, row: object) -> Callable[[Array], FrozenDistribution]:
    """Return the map from a working vector to the frozen distribution of one row."""
    with keeping_filters("survmix.distributions.catalogue"):
        from ..distributions.catalogue import of_family

    if row is None and fit.recipe.variables:
        raise DataError(
            f"Each row has its own law. Pass one, with values for {fit.recipe.variables}."
        )
    covariates, complete, _ = requests.read_rows(fit, row)
    if len(complete) != 1 or not complete.all():
        raise DataError(
            f"Pass one row without missing values, not {len(complete)} with "
            f"{np.sum(~complete)} incomplete."
        )
    family = fit.spec.family
    distribution = of_family(family, "location")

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
