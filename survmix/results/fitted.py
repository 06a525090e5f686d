"""The estimates of a fit and the figures that describe it."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.base.model import GenericLikelihoodModelResults

from ..data.observations import LOCATION, Columns, Covariates, Observations
from ..data.response import Response
from ..errors import DataError, NoEstimateError, ParameterError, check_alpha, check_choice, warn
from ..formula.dataset import Dataset
from ..formula.recipe import Recipe
from ..inference.concordance import concordance
from ..inference.profile import Profiler
from ..likelihood.estimate import Candidate, Estimate, estimate
from ..likelihood.specification import Specification
from ..likelihood.thinning import equal_runs, pool


@dataclass(frozen=True)
class Facts:
    """What a summary says about the data. Counts are sums of weights."""

    rows: int
    dropped: int
    nobs: float
    exact: float
    left: float
    interval: float
    delayed: float
    right_truncated: float
    clusters: int
    event_note: str | None

    @property
    def events(self) -> float:
        """The failures of every kind."""
        return self.exact + self.left + self.interval

    @classmethod
    def of(cls, dataset: Dataset) -> Facts:
        """Count the rows of each kind."""
        data = dataset.observations
        response = data.response
        left = response.failed & (response.lower == 0)

        def count(where: Any) -> float:
            total = float(response.counts.sum(where=where))
            return int(total) if total.is_integer() else total

        return cls(
            len(data),
            dataset.dropped,
            count(True),
            count(response.exact),
            count(left),
            count(response.failed & ~response.exact & ~left),
            count(response.entry is not None and response.entry > 0),
            count(response.rtrunc is not None and response.rtrunc < np.inf),
            0 if data.clusters is None else int(data.clusters.max()) + 1,
            dataset.event_note,
        )


def fingerprint(response: Response) -> str:
    """Return a digest of the responses that ignores their order and how repeats are given."""
    used = response.take(response.counts > 0)
    entry = np.zeros(1) if used.entry is None else used.entry
    rtrunc = np.full(1, np.inf) if used.rtrunc is None else used.rtrunc
    keys = np.array(np.broadcast_arrays(used.lower, used.upper, entry, rtrunc)) + 0.0
    order, first = equal_runs(list(keys[::-1]))
    counts = np.add.reduceat(used.counts[order], first).astype("<f4")
    return hashlib.sha256(
        keys[:, order[first]].astype("<f8").tobytes() + counts.tobytes()
    ).hexdigest()


class Fitted(GenericLikelihoodModelResults):
    """Estimates, their covariance and measures of fit. It works without the training rows."""

    use_t = False
    scale = 1.0
    #: The lazy figures that need the training rows, and are kept when those are dropped.
    _FROM_DATA = ("_facts", "_null", "concordance_index_", "_fingerprint")

    def __init__(self, model: Any, fitted: Estimate, recipe: Recipe, cov_type: str) -> None:
        self.model, self.cov_type = model, cov_type
        self._estimate, self._spec, self._recipe = fitted, fitted.spec, recipe

    def initialize(self, model: Any, params: Any, **kwargs: Any) -> None:
        """Refuse: results do not change once they are made."""
        raise ParameterError("Results cannot be given other parameters. Use model.fit(fixed=...).")

    @property
    def _dataset(self) -> Dataset:
        if self.model is None:
            raise DataError(
                "This needs the training rows, which a loaded model does not hold. Pass the rows "
                "and times that you want, or fit again. A pickle keeps the rows."
            )
        return self.model._dataset

    @property
    def _data(self) -> Observations:
        return self._dataset.observations

    def remove_data(self) -> None:
        """Drop the training rows. Summaries and predictions for new rows still work."""
        for name in self._FROM_DATA:
            getattr(self, name)
        self.model = None

    def _series(self, values: Any) -> pd.Series:
        return pd.Series(values, index=self._spec.names)

    def _square(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, index=self._spec.names, columns=self._spec.names)

    @cached_property
    def _facts(self) -> Facts:
        return Facts.of(self._dataset)

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self._data.response)

    @property
    def family(self) -> str:
        """The name of the family."""
        return self._spec.family.name

    @property
    def formula(self) -> str:
        """The formula as it was typed."""
        return self._recipe.formula

    @property
    def limit(self) -> str | None:
        """The simpler family that the fit has become, or None for an interior fit."""
        limit = self._estimate.limit
        return None if limit is None else self._spec.family.limit_name(limit)

    @property
    def converged(self) -> bool:
        """Whether the estimate is a finite maximum, inside or of a limit."""
        return self._estimate.converged

    @property
    def mle_retvals(self) -> dict[str, bool]:
        """`converged`, where statsmodels keeps it."""
        return {"converged": self.converged}

    @property
    def optima(self) -> pd.DataFrame:
        """Every candidate that the search found, highest first, with rejected spikes marked.

        ``late_failures`` is the late component's summed weight over the failures.
        """
        candidates, own = self._estimate.candidates, list(Candidate._fields[:-1])
        names = [f"`{name}`" if name in own else name for name in self._spec.names]
        table = pd.DataFrame([(*x[:-1], *x.params) for x in candidates], columns=[*own, *names])
        table["limit"] = pd.Series([x.limit for x in candidates], dtype=object)
        return table

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return self._series(self._estimate.params)

    @property
    def bse(self) -> pd.Series:
        """Standard errors: NaN for a pinned or fixed parameter, infinite for an infinite one."""
        with np.errstate(over="ignore"):
            errors = np.linalg.norm(self._estimate.linked_root, axis=1) * self._estimate.slopes
        return self._series(
            np.where(np.isin(self._spec.names, list(self._estimate.infinite)), np.inf, errors)
        )

    @property
    def _is_coefficient(self) -> np.ndarray:
        """Which parameters have zero as a meaningful null."""
        return np.array([parameter.valid[0] < 0 for parameter in self._spec.parameters], dtype=bool)

    @property
    def tvalues(self) -> pd.Series:
        """The z statistics of the coefficients. They are NaN for sigma and the shapes."""
        return (self.params / self.bse).where(self._is_coefficient & np.isfinite(self.bse))

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-values of `tvalues`."""
        return 2 * special.ndtr(-self.tvalues.abs())

    @property
    def _covariance(self) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            root = self._estimate.linked_root * self._estimate.slopes[:, None]
            return root @ root.T

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        return self._square(self._covariance)

    def conf_int(self, alpha: float = 0.05, cols: Any = None, method: str = "wald") -> pd.DataFrame:
        """Return confidence intervals that stay inside each parameter's range.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the confidence level.
        cols : list of str, optional
            The parameters. By default all.
        method : {"wald", "profile"}
            Wald intervals are symmetric on the link scale. Profile intervals refit the model, may
            reach an end of the range, and exist for pinned parameters too.

        Returns
        -------
        pandas.DataFrame
            Lower limits in column 0 and upper ones in column 1.
        """
        check_alpha(alpha)
        check_choice("method", method, ("wald", "profile"))
        table = pd.DataFrame(self._estimate.interval(alpha), index=self._spec.names)
        if cols is not None:
            table = table.iloc[self._positions(cols)].copy()
        for name in (
            table.index.difference(list(self._estimate.fixed)) if method == "profile" else ()
        ):
            profiler = self._profiler(name)
            table.loc[name] = profiler.parameter.link.inverse(profiler.limits(alpha))
        return table

    def _profiler(self, name: str) -> Profiler:
        self._warn_if_robust("A profile likelihood")
        return Profiler(self._estimate, self._data, name)

    def _warn_if_robust(self, what: str) -> None:
        if self.cov_type != "nonrobust":
            warn(
                f"{what} assumes independent rows and a correct model, unlike this fit's "
                f"{self.cov_type} covariance. Wald tests and the nonparametric bootstrap do not."
            )

    def _positions(self, names: Any) -> list[int]:
        """Return the positions of parameters given by name or by position."""
        names = [names] if np.ndim(names) == 0 else list(names)
        for name in (x for x in names if isinstance(x, str)):
            check_choice("parameter", name, self._spec.names)
        return [self._spec.names.index(x) if isinstance(x, str) else x for x in names]

    @property
    def nobs(self) -> float:
        """The number of rows used, or the sum of their weights."""
        return self._facts.nobs

    @property
    def df_modelwc(self) -> int:
        """The number of parameters that AIC counts: all but the fixed ones."""
        return self._estimate.free

    @property
    def df_model(self) -> int:
        """The number of parameters that the model without covariates lacks."""
        spec, fixed = self._null_model()
        return self._estimate.free - spec.size + len(fixed)

    @property
    def df_resid(self) -> float:
        """`nobs` less the number of parameters."""
        return self.nobs - self.df_modelwc

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self._estimate.llf

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Pinned parameters count."""
        return 2 * self.df_modelwc - 2 * self.llf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with `nobs` as the sample size."""
        return float(np.log(self.nobs)) * self.df_modelwc - 2 * self.llf

    log_likelihood_, AIC_, BIC_, params_ = llf, aic, bic, params

    def _null_model(self) -> tuple[Specification, dict[str, float]]:
        """Return the model with an intercept, and any strata and offset, but no covariates."""
        columns = {name: x for name, x in self._spec.columns.items() if x.is_strata}
        own = self._spec.columns[LOCATION]
        spec = Specification(
            self._spec.family,
            {LOCATION: Columns() if own.names else own, **columns},
            self._spec.as_paper,
        )
        return spec, {name: x for name, x in self._estimate.fixed.items() if name in spec.names}

    @cached_property
    def _null(self) -> float:
        (spec, fixed), data = self._null_model(), self._data
        if spec.names == self._spec.names:
            return self.llf
        if not self._spec.columns[LOCATION].has_intercept and spec.columns[LOCATION].names:
            matrix, ones = data.covariates.matrices[LOCATION], np.ones(len(data))
            if not np.allclose(matrix @ np.linalg.lstsq(matrix, ones)[0], ones):
                return np.nan
        matrices = {
            name: x for name, x in data.covariates.matrices.items() if spec.columns[name].is_strata
        }
        covariates = Covariates(
            {LOCATION: np.ones((len(data), len(spec.columns[LOCATION].names))), **matrices},
            data.covariates.offset,
        )
        try:
            return estimate(spec, pool(Observations(data.response, covariates)), fixed).llf
        except NoEstimateError:
            return np.nan

    @property
    def llnull(self) -> float:
        """The log-likelihood of the same family without covariates. Strata and offsets stay.

        It is NaN if that model is not nested in this one, as without an intercept.
        """
        return self._null

    @property
    def llr(self) -> float:
        """The likelihood-ratio statistic against no covariates."""
        return 2 * (self.llf - self.llnull)

    @property
    def llr_pvalue(self) -> float:
        """The chi-square p-value of `llr`. It is NaN if there are no covariates."""
        return (
            float(special.chdtrc(self.df_model, max(self.llr, 0.0)))
            if self.df_model > 0
            else np.nan
        )

    @cached_property
    def concordance_index_(self) -> float:
        """Harrell's concordance between the predicted medians and the lifetimes."""
        law = self._spec.law(self._estimate.working, self._data.covariates)
        # Rounding keeps equal rows tied, whatever the order of the sums behind them.
        median = law.log_time(np.log(np.log(2)))[0]
        return concordance(self._data.response, np.round(median - median[0], 11))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the estimates with the columns of a lifelines summary.

        The exponentials and tests are NaN for sigma and the shapes, where they mean nothing.
        """
        ends, level, own = self.conf_int(alpha), f"{100 * (1 - alpha):g}%", self._is_coefficient
        plain = {
            "coef": self.params,
            f"coef lower {level}": ends[0],
            f"coef upper {level}": ends[1],
        }
        with np.errstate(over="ignore", divide="ignore"):
            ratio = {
                name.replace("coef", "exp(coef)"): np.exp(x.where(own)) for name, x in plain.items()
            }
        z = self.tvalues
        tests = {
            "cmp to": np.where(own, 0.0, np.nan),
            "z": z,
            "p": self.pvalues,
            "-log2(p)": -1 - special.log_ndtr(-z.abs()) / np.log(2),
        }
        first = {
            "coef": plain.pop("coef"),
            "exp(coef)": ratio.pop("exp(coef)"),
            "se(coef)": self.bse,
        }
        return pd.DataFrame({**first, **plain, **ratio, **tests})
