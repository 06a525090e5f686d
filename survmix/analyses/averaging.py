"""Predictions that are averaged over models, with intervals that include their disagreement."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import special

from ..errors import ParameterError, listing, warn
from ..inference.fit import Fit
from ..inference.queries import Query, find_kind
from ..numerics.arrays import Array, ArrayLike
from ..results import requests
from ..results.prediction import Prediction

#: A model with less weight than this changes no figure that is ever printed.
NEGLIGIBLE = 1e-10


class Average:
    """One request, put to several fits whose `weights` sum to one."""

    def __init__(
        self,
        fits: Mapping[str, Fit],
        weights: Array,
        new: object,
        kind: str,
        times: ArrayLike | None,
        **options: ArrayLike | None,
    ) -> None:
        if find_kind(kind)[0] == "linear_predictor":
            raise ParameterError(
                "Each model's linear predictor is on its own scale, so they cannot be averaged. "
                "Predict a median or a survival, or ask one fit."
            )
        self._fits, self._weights = fits, weights[:, None, None]
        self._queries = [requests.for_rows(x, new, kind, times, **options) for x in fits.values()]
        self._values = self._stacked([query(fit.estimate.working) for query, fit in self._pairs()])
        #: The weighted mean of the models' predictions.
        self.value = np.asarray(np.sum(self._weights * self._values, axis=0))
        self._warn_of_infinities()

    @property
    def query(self) -> Query:
        """A query with the labels and the scale that all of them share."""
        return max(self._queries, key=lambda query: len(query.rows))

    def _pairs(self) -> zip[tuple[Query, Fit]]:
        return zip(self._queries, self._fits.values(), strict=True)

    def _stacked(self, arrays: list[Array]) -> Array:
        # A model without covariates has one row, where the others have the training rows.
        return np.array(np.broadcast_arrays(*arrays))

    def _warn_of_infinities(self) -> None:
        is_endless = np.isinf(self._values)
        culprits = (is_endless & ~is_endless.all(axis=0)).any(axis=(1, 2))
        if culprits.any() and self.query.name != "hazard":
            warn(
                f"The averaged {self.query.name} is infinite where that of "
                f"{listing(np.array(list(self._fits))[culprits].tolist())} is, however small the "
                "weight. Predict the restricted mean or survival, or leave those models out."
            )

    def prediction(self) -> Prediction:
        """Return the mean with Burnham and Anderson's error and Turek and Fletcher's interval."""
        found = [fit.estimate.delta(query.linked) for query, fit in self._pairs()]
        linked, errors = (self._stacked(list(arrays)) for arrays in zip(*found, strict=True))
        errors = np.where(np.isinf(linked), 0.0, errors)
        with np.errstate(all="ignore"):
            within = np.where(errors == 0, 0.0, self.query.scale.slope(linked) * errors)
            between = np.where(self._values == self.value, 0.0, self._values - self.value)
            error = np.sqrt(np.sum(self._weights * (within**2 + between**2), axis=0))

        def interval(alpha: float) -> tuple[Array, Array]:
            shares = (alpha / 2, 1 - alpha / 2)
            ends = [mixture_quantile(x, self._weights, linked, errors) for x in shares]
            low, high = np.sort([self.query.natural(x) for x in ends], axis=0)
            # A far-off model with little weight can pull the mean beyond the tail areas.
            return np.minimum(low, self.value), np.maximum(high, self.value)

        return Prediction(self.query, self.value, error, interval)


def mixture_quantile(share: float, weights: Array, centres: Array, errors: Array) -> Array:
    """Return a quantile of mixtures of normal laws, which run down the first axis.

    It lies between the least and the greatest of the components' own, and is found by bisection.
    """
    if share in (0.0, 1.0):
        return np.full(centres.shape[1:], special.ndtri(share))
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
    return np.where(np.abs(found) > 1e299, found * np.inf, found)
