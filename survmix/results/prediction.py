"""Predicted values with their uncertainty."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from ..errors import check_alpha
from ..inference.queries import Query
from ..likelihood.estimate import Estimate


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

    @property
    def predicted(self) -> pd.Series | pd.DataFrame:
        """The predictions, shaped as ``predict`` returns them."""
        return self._query.wide(self._columns["predicted"])

    @property
    def se(self) -> pd.Series | pd.DataFrame:
        """Their standard errors."""
        return self._query.wide(self._columns["se"])

    def summary_frame(self, alpha: float = 0.05, **options: str) -> pd.DataFrame:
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

    def conf_int(self, alpha: float = 0.05, **options: str) -> pd.DataFrame:
        """Return the interval columns of `summary_frame`."""
        return self.summary_frame(alpha, **options)[["ci_lower", "ci_upper"]]


def wald_prediction(query: Query, estimate: Estimate) -> Prediction:
    """Answer a query by the delta method, with intervals that are symmetric on its scale."""
    linked, error = estimate.delta(query.linked)
    # A value at an end of its range is certain, unless nearby parameters move it off that end.
    error = np.where(np.isinf(linked) & (error != 0), np.nan, error)

    def interval(alpha: float) -> tuple:
        ends = [query.natural(linked + sign * special.ndtri(alpha / 2) * error) for sign in (1, -1)]
        return np.minimum(*ends), np.maximum(*ends)

    with np.errstate(all="ignore"):
        natural = np.where(error == 0, 0.0, query.scale.slope(linked) * error)
    return Prediction(query, query.natural(linked), natural, interval)
