"""Residuals under any censoring and truncation.

All start from the bounds of a row's Cox-Snell residual: its cumulative hazard under the law given
that the row could be seen. Under the true model that is a censored unit exponential.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..data.response import Response
from ..families.family import Law
from ..numerics.special import log1mexp, log_exprel


class Bounds(NamedTuple):
    """The Cox-Snell residual lies in (low, high], or equals both."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, law: Law, response: Response) -> Bounds:
        """Return the bounds of each row."""
        with np.errstate(all="ignore"):
            low, high = (law.at("cumhaz", x) for x in (response.lower, response.upper))
            if response.entry is not None:
                spent = law.at("cumhaz", response.entry)
                low, high = np.maximum(low - spent, 0.0), np.maximum(high - spent, 0.0)
            if response.rtrunc is not None:
                window = law.at("cumhaz", response.rtrunc) - (
                    0 if response.entry is None else spent
                )
                # A failure at the truncation time itself would have an infinite residual.
                low = np.minimum(low, window * (1 - 1e-12))
                high = np.where(response.exact, low, np.minimum(high, window))
                low, high = (
                    np.where(x < np.inf, x + log1mexp(window) - log1mexp(window - x), x)
                    for x in (low, high)
                )
        return cls(low, high)

    def cox_snell(self) -> np.ndarray:
        """Return the lower bound if there is no upper one, or else the mean between them."""
        with np.errstate(all="ignore"):
            inside = -np.expm1(-log_exprel(self.high - self.low))
        return self.low + np.where(self.high < np.inf, inside, 0.0)

    def martingale(self) -> np.ndarray:
        """Return events less their expected number."""
        return (self.high < np.inf) - self.cox_snell()

    def deviance(self) -> np.ndarray:
        """Return the signed root of twice what a row gains from its own factor on the hazard."""
        low, gap = self.low, self.high - self.low
        with np.errstate(all="ignore"):
            best = np.where(gap > 0, np.log1p(gap / low) / gap, 1 / low)
            inside = np.log(best) - (best - 1) * low + log_exprel(-best * gap) - log_exprel(-gap)
            gain = np.select([self.high == np.inf, low == 0], [low, -log1mexp(gap)], inside)
        return np.sign(self.martingale()) * np.sqrt(2 * np.maximum(gain, 0.0))

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Return a draw from the unit exponential law between the bounds."""
        with np.errstate(invalid="ignore"):
            return self.low - np.log1p(rng.random(self.low.shape) * np.expm1(self.low - self.high))

    def quantile(self, rng: np.random.Generator) -> np.ndarray:
        """Return randomised quantile residuals, standard normal under the true model."""
        return -special.ndtri_exp(-self.draw(rng))
