"""The record of a fit, which everything after the search takes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..data.observations import Observations
from ..errors import DataError, warn
from ..formula.dataset import Dataset
from ..formula.recipe import Recipe
from ..likelihood.estimate import Estimate
from ..likelihood.specification import Specification
from .concordance import fitted_concordance
from .facts import Facts, fingerprint, whole_lives
from .influence import sandwich
from .null_model import null_log_likelihood, null_model
from .units import warn_if_split

COV_TYPES = ("nonrobust", "robust", "cluster")


class Kept(NamedTuple):
    """The figures that need the training rows, and are kept when those are dropped."""

    facts: Facts
    llnull: float
    concordance: float
    fingerprint: str


@dataclass(frozen=True, eq=False)
class Fit:
    """An estimate with what it was fitted to. It has either a `dataset` or `kept` figures.

    `estimate` holds the covariance that `cov_type` names, which is the one shown. `model_based` is
    the same estimate with the inverse of the information. A loaded fit with a robust covariance
    lacks it, since only work on the rows needs it.
    """

    estimate: Estimate
    model_based: Estimate | None
    recipe: Recipe
    dataset: Dataset | None
    cov_type: str
    kept: Kept | None = None

    @classmethod
    def of(cls, estimate: Estimate, dataset: Dataset, cov_type: str = "nonrobust") -> Fit:
        """Record the search's estimate on a dataset."""
        shown = estimate if cov_type == "nonrobust" else sandwich(estimate, dataset.observations)
        return cls(shown, estimate, dataset.recipe, dataset, cov_type)

    def without_rows(self) -> Fit:
        """Return the same fit with no training rows."""
        kept = Kept(self.facts, self.llnull, self.concordance, self.fingerprint)
        return replace(self, dataset=None, kept=kept)

    @property
    def spec(self) -> Specification:
        """The family, and the names and order of the parameters."""
        return self.estimate.spec

    @property
    def training(self) -> Dataset:
        """The dataset, for work that cannot do without it."""
        if self.dataset is None:
            raise DataError(
                "This needs the training rows, which a loaded model does not hold. Pass the rows "
                "and times that you want, or fit again. A pickle keeps the rows."
            )
        return self.dataset

    @property
    def data(self) -> Observations:
        """The arrays of the training rows."""
        return self.training.observations

    @cached_property
    def facts(self) -> Facts:
        """The counts of each kind of row."""
        if self.kept:
            return self.kept.facts
        return Facts.of(self.training, self.cov_type != "nonrobust")

    @property
    def has_sampling_weights(self) -> bool:
        """Whether each row counts as one unit, whatever its weight."""
        return self.facts.has_fractional_weights and self.cov_type != "nonrobust"

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the responses, by which fits of the same data know each other."""
        return self.kept.fingerprint if self.kept else fingerprint(whole_lives(self.data))

    @cached_property
    def llnull(self) -> float:
        """The log-likelihood without covariates."""
        return self.kept.llnull if self.kept else null_log_likelihood(self.estimate, self.data)

    @cached_property
    def concordance(self) -> float:
        """Harrell's concordance between the predicted medians and the lifetimes."""
        return self.kept.concordance if self.kept else fitted_concordance(self.estimate, self.data)

    @property
    def limit(self) -> str | None:
        """The name of the simpler family that the fit has become, if any."""
        limit = self.estimate.limit
        return None if limit is None else self.spec.family.limit_name(limit)

    @property
    def df_model(self) -> int:
        """The number of parameters that the model without covariates lacks."""
        spec, fixed = null_model(self.estimate)
        return self.estimate.free - spec.size + len(fixed)

    @property
    def df_resid(self) -> float:
        """The observations less the parameters."""
        return self.facts.nobs - self.estimate.free

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.estimate.free - 2 * self.estimate.llf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        if self.dataset is not None:
            warn_if_split(self.data, "BIC")
        return float(np.log(self.facts.nobs)) * self.estimate.free - 2 * self.estimate.llf

    @property
    def llr(self) -> float:
        """The likelihood-ratio statistic against no covariates."""
        return 2 * (self.estimate.llf - self.llnull)

    @property
    def llr_pvalue(self) -> float:
        """The chi-square p-value of `llr`, or NaN without covariates."""
        df = self.df_model
        return float(special.chdtrc(df, max(self.llr, 0.0))) if df > 0 else np.nan


def warn_if_sampled(fit: Fit) -> None:
    """Warn that a ranking takes sampling weights for frequencies."""
    if fit.has_sampling_weights:
        warn(
            "AIC and BIC take the fractional weights for frequencies, so this ranking changes with "
            "their scale. Scale them to a mean of 1, and take it as a rough guide."
        )


def warn_if_robust(fit: Fit, what: str) -> None:
    """Warn that a method rests on what the fit's covariance does not assume."""
    if fit.cov_type != "nonrobust":
        warn(
            f"{what} assumes independent rows and a correct model, unlike this fit's "
            f"{fit.cov_type} covariance. Wald tests and the nonparametric bootstrap do not."
        )
