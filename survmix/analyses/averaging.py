"""Predictions that are averaged over models, with intervals that include their disagreement."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

from ..errors import ParameterError, check_choice, listing, warn
from ..inference.prediction.answers import chained
from ..inference.prediction.queries import Query
from ..likelihood.estimate import Estimate, axes_of
from ..numerics.arguments import tails
from ..numerics.arrays import Array
from ..results.prediction import Prediction

#: A model with less weight than this changes no figure that is ever printed.
NEGLIGIBLE = 1e-10


class ModelAverage:
    """One request as each model takes it, with its estimate, by label. The weights sum to one."""

    def __init__(self, asked: Mapping[str, tuple[Query, Estimate]], weights: pd.Series) -> None:
        self._asked = [asked[name] for name in weights.index]
        self._weights = weights.to_numpy()[:, None, None]
        # A model without covariates has one row, where the others have the training rows.
        self.query = max((query for query, _ in self._asked), key=lambda query: len(query.rows))
        if self.query.name == "linear_predictor":
            raise ParameterError(
                "Each model's linear predictor is on its own scale, so they cannot be averaged. "
                "Predict a median or a survival, or ask one fit."
            )
        self.query.check_size(len(weights), "one for each model")
        self._values = _stacked([query(estimate.working) for query, estimate in self._asked])
        #: The weighted mean of the models' predictions.
        self.value = np.asarray(np.sum(self._weights * self._values, axis=0))
        self._warn_of_infinities(weights.index)

    def _warn_of_infinities(self, labels: pd.Index) -> None:
        is_endless = np.isinf(self._values)
        culprits = labels[(is_endless & ~is_endless.all(axis=0)).any(axis=(1, 2))]
        if len(culprits) and self.query.name not in ("hazard", "density", "cumulative_hazard"):
            warn(
                f"The averaged {self.query.name} is infinite where that of {listing(culprits)} is, "
                "however small the weight. Predict the restricted mean or survival, or leave those "
                "models out."
            )

    def prediction(self) -> Prediction:
        """Return the mean with Burnham and Anderson's error and Turek and Fletcher's interval."""
        found = [query.delta(x.working, axes_of(x.root)) for query, x in self._asked]
        linked, errors = (_stacked(list(arrays)) for arrays in zip(*found, strict=True))
        scale = self.query.scale
        with np.errstate(all="ignore"):
            within = chained(scale.slope(linked), errors)
            between = np.where(self._values == self.value, 0.0, self._values - self.value)
            error = np.sqrt(np.sum(self._weights * (within**2 + between**2), axis=0))
        error[np.isinf(self.value)] = np.inf

        def interval(
            alpha: float, method: str = "wald", side: str = "two-sided"
        ) -> tuple[Array, Array]:
            check_choice("method for an average", method, ["wald"])
            rising = self._weights, scale.sign * linked, errors
            low, high = (
                self.query.natural(scale.sign * mixture_quantile(share, *rising))
                for share in tails(alpha, side)
            )
            # A far-off model with little weight can pull the mean beyond the tail areas.
            return np.minimum(low, self.value), np.maximum(high, self.value)

        return Prediction(self.query, self.value, error, interval)


def _stacked(arrays: list[Array]) -> Array:
    return np.array(np.broadcast_arrays(*arrays))


def mixture_quantile(share: float, weights: Array, centres: Array, errors: Array) -> Array:
    """Return a quantile of mixtures of normal laws, whose components run down the first axis.

    It lies between the least and the greatest of the components' own, and is found by bisection.
    """
    if share in (0.0, 1.0):
        return np.full(centres.shape[1:], np.inf if share else -np.inf)
    with np.errstate(all="ignore"):
        own = centres + special.ndtri(share) * errors
        # On this scale some steps suffice even if the components lie very far apart.
        squeezed = np.arcsinh(np.clip(own, -1e300, 1e300))
        low, high = squeezed.min(axis=0), squeezed.max(axis=0)
        for _ in range(52):
            x = np.sinh(middle := (low + high) / 2)
            below = np.where(errors > 0, special.ndtr((x - centres) / errors), x >= centres)
            is_short = np.sum(weights * below, axis=0) < share
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        found = np.sinh(high)
        return np.asarray(np.where(np.abs(found) > 1e299, found * np.inf, found))
