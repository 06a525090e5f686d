"""The results of a fit: every method is a docstring and a call that takes the fit's record."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel, GenericLikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from ..data.observations import LOCATION
from ..errors import ParameterError
from ..families.family import Family
from ..imports import keeping_filters
from ..inference import frailties
from ..inference.fit import Fit
from ..inference.prediction.populations import PathColumns
from ..numerics.arrays import Array, ArrayLike, Seed
from . import (
    diagnostics,
    fitted_law,
    forecasts,
    natural,
    parameters,
    profiles,
    requests,
    storage,
    wald,
)
from .bootstrap import BootstrapResults
from .prediction import Prediction
from .rendering import Summary
from .summary import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..distributions import FrozenDistribution


class Results(GenericLikelihoodModelResults):
    """A fitted lifetime model. `survmix.fit` and a model's ``fit`` return one.

    Nothing that is done later to the data or the model changes it. It pickles with its formula and
    rows, and `save` writes it without the rows.

    Attributes
    ----------
    model : AFT or None
        The model that was fitted. A loaded fit has none.

    Examples
    --------
    >>> kidney = survmix.datasets.load_kidney()
    >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
    >>> fit.params.round(3).to_dict()
    {'Intercept': 3.318, 'age': -0.004, 'sex': 0.965, 'sigma': 1.103}
    """

    def __init__(self, record: Fit, model: GenericLikelihoodModel | None = None) -> None:
        self.record, self.model = record, model

    def __repr__(self) -> str:
        limit = "" if self.limit is None else f", limit={self.limit!r}"
        return f"<survmix.Results {self.family}: {self.formula}, llf={self.llf:.3f}{limit}>"

    # Kind of fit

    @property
    def family(self) -> str:
        """The name of the family."""
        return self.record.spec.family.name

    @property
    def formula(self) -> str:
        """The formula as it was typed."""
        return self.record.recipe.formula

    @property
    def limit(self) -> str | None:
        """The simpler family that the fit has become, or None for an interior fit."""
        return self.record.limit

    @property
    def converged(self) -> bool:
        """Whether the estimate is a finite maximum, inside or of a limit."""
        return self.record.estimate.converged

    @property
    def optima(self) -> pd.DataFrame:
        """Every candidate that the search found, highest first, with rejected spikes marked.

        ``late_failures`` is the late component's summed weight over the failures.
        """
        return parameters.optima(self.record)

    # Estimates

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return parameters.params(self.record)

    @property
    def bse(self) -> pd.Series:
        """Standard errors: NaN for a pinned or fixed parameter, infinite for an infinite one."""
        return parameters.errors(self.record)

    @property
    def tvalues(self) -> pd.Series:
        """The z statistics of the coefficients. They are NaN for sigma and the shapes."""
        return parameters.z_values(self.record)

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided p-values of `tvalues`."""
        return parameters.p_values(self.record)

    def conf_int(
        self,
        alpha: float = 0.05,
        cols: parameters.Names | None = None,
        method: str = "wald",
        side: str = "two-sided",
    ) -> pd.DataFrame:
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
        side : {"two-sided", "lower", "upper"}
            ``"lower"`` gives a lower bound at level 1 - alpha, and puts the upper limit at the end
            of the parameter's range. ``"upper"`` does the reverse.

        Returns
        -------
        pandas.DataFrame
            Lower limits in column 0 and upper ones in column 1.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
        >>> fit.conf_int(cols="sex").round(2)
                0    1
        sex  0.33  1.6
        """
        return parameters.conf_int(self.record, alpha, cols, method, side)

    def natural_params(
        self,
        row: object = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        form: str = "usual",
        method: str = "wald",
    ) -> pd.DataFrame:
        """Return the law's parameters under their usual names, such as Weibull's shape and scale.

        Parameters
        ----------
        row : DataFrame, Series or dict, optional
            The covariates of the one row whose law is wanted. Where its effect takes the law out
            of the family, the parameters are the baseline's, followed by the row's
            ``hazard_ratio``, ``odds_ratio`` or ``probit_shift``.
        alpha : float, default 0.05
            One minus the level of the intervals.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound has its other limit at the end of the range.
        form : {"usual", "distribution", "paper"}
            The second gives the arguments of the family in `survmix.distributions`. The third
            writes the Weibull and log-logistic laws as the harmonic mixture paper does.
        method : {"wald", "profile"}
            Intervals that are symmetric on the link scales, or likelihood-ratio bounds.

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``se``, ``ci_lower`` and ``ci_upper``. A parameter that is fixed has only
            an estimate, and one that is pinned has no error or Wald limits.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.natural_params().round(3)
               estimate     se  ci_lower  ci_upper
        shape     5.781  0.576     4.755     7.028
        scale     1.628  0.037     1.557     1.702
        """
        return natural.natural_params(self.record, row, alpha, side, form, method)

    def cov_params(
        self,
        r_matrix: ArrayLike | None = None,
        column: parameters.Names | None = None,
        scale: float | None = None,
        cov_p: ArrayLike | None = None,
        other: ArrayLike | None = None,
    ) -> pd.DataFrame | Array | float:
        """Return the covariance of the estimates, of some `column`s, or of ``r_matrix @ params``.

        The rows and columns of pinned and fixed parameters are NaN.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
        >>> print(f"{fit.cov_params(column='sex'):.3f}")
        0.106
        """
        return wald.cov_params(self.record, r_matrix, column, scale, cov_p, other)

    @property
    def cov_type(self) -> str:
        """``"nonrobust"``, ``"robust"`` or ``"cluster"``."""
        return self.record.cov_type

    # Measures

    @property
    def llf(self) -> float:
        """The log-likelihood."""
        return self.record.estimate.llf

    @property
    def llnull(self) -> float:
        """The log-likelihood of the same family without covariates. Strata and offsets stay.

        It is NaN if that model is not nested in this one, as without an intercept.
        """
        return self.record.llnull

    @property
    def llr(self) -> float:
        """The likelihood-ratio statistic against no covariates."""
        return self.record.llr

    @property
    def llr_pvalue(self) -> float:
        """The chi-square p-value of `llr`. It is NaN if there are no covariates."""
        return self.record.llr_pvalue

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Pinned parameters count."""
        return self.record.aic

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with `nobs` as the sample size."""
        return self.record.bic

    @property
    def nobs(self) -> float:
        """The number of rows used, or the sum of their weights."""
        return self.record.facts.nobs

    @property
    def df_model(self) -> int:
        """The number of parameters that the model without covariates lacks."""
        return self.record.df_model

    @property
    def df_resid(self) -> float:
        """`nobs` less the number of parameters."""
        return self.record.df_resid

    @property
    def concordance_index_(self) -> float:
        """Harrell's concordance between the predicted medians and the lifetimes."""
        return self.record.concordance

    # Printing

    def summary(
        self,
        alpha: float = 0.05,
        *,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        side: str = "two-sided",
    ) -> Summary:
        """Return the fit's summary.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the level of the intervals.
        yname, title : str, optional
            A name for the response, and a title in place of the family's.
        xname : list of str, optional
            A label for each of `params`.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound has its other limit at the end of the range.

        Returns
        -------
        Summary

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
        >>> fit.summary().tables[0]["coef"].round(3).to_dict()
        {'Intercept': 3.318, 'age': -0.004, 'sex': 0.965}
        """
        return summarise(self.record, alpha, yname, xname, title, side)

    def print_summary(self, alpha: float = 0.05, *, side: str = "two-sided") -> None:
        """Print `summary`.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.print_summary()  # doctest: +ELLIPSIS
        Weibull model (weibull)
        strength ~ 1
        ==...
        """
        print(self.summary(alpha, side=side))

    def summary_frame(self, alpha: float = 0.05, *, side: str = "two-sided") -> pd.DataFrame:
        """Return the estimates with the columns of a lifelines summary.

        The exponentials and tests are NaN for sigma and the shapes, where they mean nothing.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
        >>> fit.summary_frame().loc["sex", ["exp(coef)", "p"]].round(3).to_dict()
        {'exp(coef)': 2.626, 'p': 0.003}
        """
        return parameters.summary_frame(self.record, alpha, side)

    def report(self, path: str | os.PathLike, comparison: pd.DataFrame | None = None) -> None:
        """Write one self-contained HTML page: findings, curves, a comparison and diagnostics.

        Parameters
        ----------
        path : path-like
            The file to write.
        comparison : pandas.DataFrame, optional
            A table from `survmix.compare`. By default the usual families are fitted.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.report("glass.html", survmix.compare(fit))
        """
        # The package's one upward import: a report fits rival families, so it lies above the
        # models, yet users look for it on a fit.
        with keeping_filters("survmix.report"):
            from .. import report

        report.write(self, path, comparison)

    # Tests

    def t_test(
        self, r_matrix: object, cov_p: ArrayLike | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test each linear hypothesis, such as ``"age = 0"``, as statsmodels does.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
        >>> fit.t_test("sex = 1").pvalue.round(2).tolist()
        0.92
        """
        return wald.t_test(self.record, r_matrix, cov_p, use_t)

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | list[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[object] | None = None,
    ) -> SimpleNamespace:
        """Compare a factor's levels in pairs. As in statsmodels, the table is ``result_frame``.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ disease", kidney)
        >>> fit.t_test_pairwise("disease").result_frame["coef"].round(2)[:2].to_dict()
        {'GN-AN': 0.18, 'Other-AN': 0.57}
        """
        return wald.pairwise_tests(self.record, term_name, method, alpha, factor_labels)

    def wald_test(
        self,
        r_matrix: object,
        cov_p: ArrayLike | None = None,
        invcov: Array | None = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> ContrastResults:
        """Test linear hypotheses jointly, as statsmodels does.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
        >>> round(float(fit.wald_test("age = 0, sex = 0").pvalue), 3)
        0.009
        """
        return wald.wald_test(self.record, r_matrix, cov_p, invcov, use_f, df_constraints, scalar)

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Iterable[tuple[str, object]] | None = None,
        combine_terms: Iterable[str] | None = None,
        scalar: bool | None = True,
    ) -> WaldTestResults:
        """Test each term of the formula, as statsmodels does. Terms without errors are skipped.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ disease", kidney)
        >>> fit.wald_test_terms().table["df_constraint"].to_dict()
        {'Intercept': 1, 'disease': 3}
        """
        return wald.term_tests(self.record, skip_single, extra_constraints, combine_terms)

    def profile(
        self,
        name: str,
        values: ArrayLike | None = None,
        alpha: float = 0.05,
        side: str = "two-sided",
    ) -> profiles.Profile:
        """Refit with one parameter held at each of several values.

        Parameters
        ----------
        name : str
            The parameter, or a natural one that stands for it, such as a Weibull ``"shape"``.
        values : array_like, optional
            By default about 25 that cover the interval, and more on the way to each maximum.
        alpha : float, default 0.05
            One minus the level of the interval.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound has its other limit at the end of the range.

        Returns
        -------
        Profile

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> np.round(fit.profile("sigma").interval, 3).tolist()
        [0.144, 0.213]
        """
        return profiles.profile(self.record, name, values, alpha, side)

    def goodness_of_fit(
        self,
        bootstrap: int | None = None,
        *,
        seed: Seed = 0,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """Return KS, Cramér-von Mises, Anderson-Darling, and Chen and Balakrishnan's W* and A*.

        They compare the units' fitted probabilities with the nonparametric curve of those, over
        the observed range. For a complete sample they are the classical statistics.

        Parameters
        ----------
        bootstrap : int, optional
            The number of parametric replicates for the p-values. By default a complete sample
            without covariates gets textbook p-values, and anything else 200 replicates. Textbook
            p-values ignore that parameters were estimated: those of KS, W2 and A2 are too large.
        seed : int, default 0
            For the replicates. The statistics do not depend on it.
        n_jobs : int, optional
            As in joblib.
        progress : bool, default True
            Whether a long run shows a progress bar.

        Returns
        -------
        pandas.DataFrame
            Columns ``statistic`` and ``p``. The name of the columns says which kind `p` is.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.goodness_of_fit()["statistic"][["KS", "A2"]].round(3).to_dict()
        {'KS': 0.152, 'A2': 1.241}
        """
        return diagnostics.goodness_of_fit(self.record, bootstrap, seed, n_jobs, progress)

    def frailty_test(self) -> pd.Series:
        """Test that the variance of the frailty is zero, allowing for the edge of its range.

        Returns
        -------
        pandas.Series
            The ``variance``, the likelihood-ratio ``statistic`` and its ``p``.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex + frailty(id)", kidney)
        >>> fit.frailty_test().round(3).tolist()
        [0.51, 8.733, 0.002]
        """
        return frailties.frailty_test(self.record)

    # Prediction

    def frailties(self, alpha: float = 0.05, side: str = "two-sided") -> pd.DataFrame:
        """Return each group's estimated frailty: its factor on the hazard, given its rows.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the level of the interval, which takes the parameters as known.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound has its other limit at the end of the range.

        Returns
        -------
        pandas.DataFrame
            By group: its ``events``, those ``expected`` at a frailty of one, the mean ``frailty``,
            its ``se``, ``ci_lower`` and ``ci_upper``.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex + frailty(id)", kidney)
        >>> int(fit.frailties()["frailty"].idxmin())
        21
        """
        return frailties.frailties(self.record, alpha, side)

    def predict(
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
        exog: object = None,
    ) -> pd.Series | pd.DataFrame:
        """Predict for new rows. With a ``background``, predictions are of net survival.

        Parameters
        ----------
        new : DataFrame, dict or Series, optional
            By default the training rows, or one row if there are no covariates. A row with a
            missing value gets NaN.
        kind : str, default "median"
            ``"median"``, ``"mean"``, ``"cure"``, ``"linear_predictor"``; ``"quantile"``, with `q`;
            or, with `times`, ``"survival"``, ``"cdf"``, ``"density"``, ``"hazard"``,
            ``"cumulative_hazard"`` and ``"restricted_mean"``.
        times : array_like, optional
            By default the observed times. The restricted mean has no default.
        q : float or array_like, optional
            Probabilities of failure.
        given : float or array_like, optional
            Condition on survival to this time. Times still count from zero.
        conditional_after : float or array_like, optional
            The same, but times count from there, as in lifelines.
        frailty : float or array_like, optional
            Condition on this frailty, where 1 is the typical group's. By default it is averaged
            out.
        path : (str, str), str or True, optional
            The columns of `new` with each row's start and stop, or only its start. True stands for
            ``("start", "stop")``. The rows are then the path of a unit's covariates, and there is
            one prediction for each unit. The hazard at each time uses the covariates of that time.
        id : str or array_like, optional
            The unit of each row of a `path`. By default the fit's own ``id`` column if `new` has
            it, and otherwise there is one unit.
        exog : optional
            statsmodels' name for `new`.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A Series on the rows' index, or times (or several `q`) down and rows across.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", survmix.datasets.load_kidney())
        >>> fit.predict({"age": 45, "sex": [1, 2]}).round().tolist()
        [40.0, 106.0]
        """
        options = dict(q=q, given=given, conditional_after=conditional_after, frailty=frailty)
        new = _new_rows(new, exog)
        query = requests.for_rows(self.record, new, kind, times, path=path, id=id, **options)
        return fitted_law.value(self.record, query)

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
        exog: object = None,
    ) -> Prediction:
        """Predict with errors and intervals. The arguments are those of `Results.predict`.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", survmix.datasets.load_kidney())
        >>> fit.get_prediction({"age": 45, "sex": 2}).conf_int().round()
           ci_lower  ci_upper
        0      74.0     152.0
        """
        options = dict(q=q, given=given, conditional_after=conditional_after, frailty=frailty)
        new = _new_rows(new, exog)
        query = requests.for_rows(self.record, new, kind, times, path=path, id=id, **options)
        return fitted_law.answer(self.record, query)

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
        """Average a prediction over a population, with some covariates set to given values.

        Parameters
        ----------
        kind : {"survival", "cdf", "restricted_mean", "mean", "cure"}
            What to average.
        times : array_like
            The times, or the horizons of the restricted mean.
        at : dict, optional
            Values to give every row, such as ``{"sex": ["F", "M"]}``. Each combination is a group.
        contrast : {"difference", "ratio"}, optional
            Compare each later group with the first.
        data : DataFrame, optional
            The population, which is taken as fixed. By default the training rows, with their
            weights, or with ``id`` the units, each along its own path.
        given, conditional_after, frailty : float or array_like, optional
            As in `predict`: one value, or one for each row. A unit takes that of its first row.
        path, id : optional
            As in `predict`, for `data`.

        Returns
        -------
        Prediction
            With one row for each group.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", survmix.datasets.load_kidney())
        >>> fit.standardize("survival", [90], at={"sex": [1, 2]}).predicted.round(2).values
        array([[0.24, 0.55]])
        """
        options = dict(given=given, conditional_after=conditional_after, frailty=frailty)
        query = requests.for_population(
            self.record, kind, times, at, contrast, data, path=path, id=id, **options
        )
        return fitted_law.answer(self.record, query)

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
        """Compare any prediction between two sets of covariates.

        Parameters
        ----------
        new, reference : DataFrame, dict or Series
            Rows that pair by position. Either may be a single row, which serves for all.
        kind, times, q, given, conditional_after, frailty
            As in `predict`. ``kind="hazard"`` gives the hazard ratio over time.
        contrast : {"ratio", "difference"}
            `new` over `reference`, or `new` less `reference`.

        Returns
        -------
        Prediction
            With one row for each pair.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", survmix.datasets.load_kidney())
        >>> woman, man = {"age": 45, "sex": 2}, {"age": 45, "sex": 1}
        >>> fit.contrast(woman, man, "hazard", [30]).summary_frame().round(2)
           time  predicted    se  ci_lower  ci_upper
        0  30.0       0.42  0.12      0.24      0.73
        """
        options = dict(q=q, given=given, conditional_after=conditional_after, frailty=frailty)
        query = requests.for_contrast(self.record, new, reference, kind, times, contrast, **options)
        return fitted_law.answer(self.record, query)

    def acceleration_factor(
        self, test: object, use: object, q: ArrayLike | None = None
    ) -> Prediction:
        """Return the life at `use` over the life at `test`.

        Parameters
        ----------
        test, use : DataFrame, dict or Series
            The conditions, as rows that pair by position. A single row serves for all.
        q : float or array_like, default 0.5
            The quantile of life to compare. It matters only where the covariates do more than
            stretch time.

        Returns
        -------
        Prediction
            With one row for each pair.

        Examples
        --------
        >>> motors = survmix.datasets.load_imotor()
        >>> fit = survmix.fit("Surv(time, status) ~ arrhenius(temp)", motors)
        >>> fit.acceleration_factor({"temp": [170, 190]}, {"temp": 130}).predicted.round(1).tolist()
        [8.8, 22.8]
        """
        return fitted_law.answer(self.record, requests.for_acceleration(self.record, test, use, q))

    def forecast(
        self,
        horizons: ArrayLike,
        data: object = None,
        alpha: float = 0.05,
        side: str = "two-sided",
        *,
        age: object = None,
        weights: object = None,
    ) -> pd.DataFrame:
        """Forecast the number of failures among units that are still running.

        The prediction interval allows for chance and for the uncertainty of the parameters. It
        takes no random draws. A unit that fails is not replaced.

        Parameters
        ----------
        horizons : array_like
            Lengths of time from now. Each row counts all failures from now to its horizon.
        data : DataFrame or dict, optional
            A fleet, laid out like the training data. Its time column gives the ages, and rows that
            its event column, if it has one, marks as failed are left out. By default the fleet is
            the right-censored units of the training data, at their last covariates.
        alpha : float, default 0.05
            One minus the level of the interval.
        side : {"two-sided", "lower", "upper"}
            For a one-sided bound, the other limit is 0 or the number of units.
        age : str, array_like or float, optional
            The ages in `data`, in place of its time column. Every row is then a running unit.
        weights : str, array_like or float, optional
            The number of units in each row of `data`. By default it is the column that weighted
            the fit, if `data` has it, and otherwise one.

        Returns
        -------
        pandas.DataFrame
            A row for each horizon, with ``expected``, ``lower`` and ``upper``.

        Examples
        --------
        >>> fit = survmix.fit("Surv(hours, status) ~ 1", survmix.datasets.load_genfan())
        >>> fit.forecast([1000, 5000]).round(1).values.tolist()
        [[2.1, 0.0, 6.0], [9.9, 3.0, 22.0]]
        """
        return forecasts.forecast(self.record, horizons, data, alpha, side, age, weights)

    def distribution(self, row: object = None) -> FrozenDistribution:
        """Return the fitted law of one row as a frozen distribution.

        Parameters
        ----------
        row : dict, Series or one-row DataFrame, optional
            The covariates, if there are any.

        Returns
        -------
        survmix.distributions.FrozenDistribution
            With the family's shapes, and the row's location ``mu`` and ``sigma``.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
        >>> round(float(fit.distribution({"age": 40, "sex": 2}).mean()))
        170
        """
        return fitted_law.law_of(self.record, row)(self.record.estimate.working)

    def delta_method(
        self, statistic: Callable[[FrozenDistribution], ArrayLike], row: object = None
    ) -> tuple[Array, Array]:
        """Return any smooth function of a row's `distribution`, and its standard error.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> np.round(fit.delta_method(lambda law: law.std()), 3).tolist()
        [0.302, 0.025]
        """
        return fitted_law.delta_method(self.record, statistic, row)

    @property
    def fittedvalues(self) -> pd.Series:
        """The linear predictor of the training rows."""
        return fitted_law.linear_predictor(self.record)

    # Residuals

    def residuals(self, kind: str = "deviance", seed: Seed = None) -> pd.Series | pd.DataFrame:
        """Return residuals on the index of the rows used or, with `id`, on the units' labels.

        Parameters
        ----------
        kind : {"deviance", "martingale", "cox_snell", "quantile", "dfbeta"}
            ``"quantile"`` residuals are standard normal under a correct model, and randomised for
            censored rows. ``"dfbeta"`` is how far a row moves each parameter: one copy of it, if
            the weights are whole.
        seed : int, optional
            For quantile residuals.

        Returns
        -------
        pandas.Series, or a DataFrame for ``"dfbeta"``

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
        >>> fit.residuals("martingale")[:3].round(2).tolist()
        [0.85, 0.72, 0.82]
        """
        return diagnostics.residuals(self.record, kind, seed)

    @property
    def resid_martingale(self) -> pd.Series:
        """Martingale residuals: events less their expected number."""
        return self.residuals("martingale")

    @property
    def resid_deviance(self) -> pd.Series:
        """Deviance residuals. A positive one is a life shorter than expected."""
        return self.residuals("deviance")

    # Plots. Each takes `ax` and returns it, so several fits can share one.

    def plot(self, ax: np.ndarray | None = None) -> np.ndarray:
        """Draw a four-panel overview on four axes, or on a new figure, and return them.

        The panels are survival, the Cox-Snell plot, a Q-Q plot of quantile residuals, and deviance
        residuals or, without covariates, the hazard.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> panels = fit.plot()
        """
        with keeping_filters("survmix.results.plotting"):
            from . import plotting

        return plotting.overview(self.record, ax)

    def plot_residuals(
        self,
        kind: str = "deviance",
        covariate: str | ArrayLike | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot residuals.

        Parameters
        ----------
        kind : {"deviance", "qq", "quantile", "martingale", "cox_snell"}
            Deviance residuals by row, their normal Q-Q plot, that of quantile residuals (which
            censoring does not bend), martingale residuals with a smoother, or the Cox-Snell plot.
        covariate : str or Series, optional
            What martingale residuals are plotted against. By default the linear predictor.
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
        >>> ax = fit.plot_residuals("martingale", "age")
        """
        with keeping_filters("survmix.results.plotting"):
            from . import plotting

        return plotting.residuals(self.record, kind, covariate, ax)

    def plot_survival(
        self,
        by: str | ArrayLike | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
        *,
        at_risk: bool | None = None,
        marks: bool = True,
        log_time: bool = False,
        side: str = "two-sided",
    ) -> Axes:
        """Plot fitted survival, averaged over the rows, over the Kaplan-Meier or Turnbull estimate.

        Under delayed entry, or covariates that change with time, the fitted hazard is averaged over
        those at risk. Both curves are conditional on survival to the first entry, and on failure by
        the last right truncation. With a `background` the curve is net survival, and stands alone.

        Parameters
        ----------
        by : str, list of str or Series, optional
            A covariate, or another column, whose levels are drawn apart.
        alpha : float, default 0.05
            One minus the level of the pointwise bands.
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        at_risk : bool, optional
            Whether the numbers at risk stand under the axis. By default they do in a new figure.
        marks : bool, default True
            Whether censored times are marked on a Kaplan-Meier curve.
        log_time : bool, default False
            Whether time has a log axis.
        side : {"two-sided", "lower", "upper"}
            A one-sided band runs from the curve to its bound.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
        >>> fit.plot_survival(by="sex", log_time=True).get_xscale()
        'log'
        """
        with keeping_filters("survmix.results.curve_plots"):
            from . import curve_plots

        return curve_plots.survival(
            self.record, by, alpha, ax, at_risk=at_risk, marks=marks, log_time=log_time, side=side
        )

    def plot_hazard(
        self,
        by: str | ArrayLike | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
        *,
        log_time: bool = False,
        side: str = "two-sided",
    ) -> Axes:
        """Plot the fitted hazard, averaged over the survivors, over the kernel estimate.

        A group with under five failures has no kernel estimate, nor has a fit with a `background`.

        Parameters
        ----------
        by : str, list of str or Series, optional
            A covariate, or another column, whose levels are drawn apart.
        alpha : float, default 0.05
            One minus the level of the pointwise bands.
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        log_time : bool, default False
            Whether time has a log axis.
        side : {"two-sided", "lower", "upper"}
            A one-sided band runs from the curve to its bound.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
        >>> fit.plot_hazard().get_ylabel()
        'Hazard'
        """
        with keeping_filters("survmix.results.curve_plots"):
            from . import curve_plots

        return curve_plots.hazard(self.record, by, alpha, ax, log_time=log_time, side=side)

    def plot_probability(
        self,
        by: str | ArrayLike | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
        *,
        until: float | None = None,
        side: str = "two-sided",
    ) -> Axes:
        """Plot the percentage failed against time, on paper that makes the family's law a line.

        A family with more shapes is drawn on Weibull paper. The points are the nonparametric
        estimate: the middle of each jump, or its value at each inspection. Under truncation they
        include the fit's chance of the failures that could not be seen.

        Parameters
        ----------
        by : str, list of str or Series, optional
            A covariate, or another column, whose levels are drawn apart.
        alpha : float, default 0.05
            One minus the level of the pointwise bands.
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        until : float, optional
            The time to which the lines run. By default a little past the data.
        side : {"two-sided", "lower", "upper"}
            The side of the share failed. So ``"upper"`` gives the lower bound on life.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> fit = survmix.fit("Surv(hours, status) ~ 1", survmix.datasets.load_genfan())
        >>> fit.plot_probability().get_ylabel()
        'Percent failed (Weibull scale)'
        """
        with keeping_filters("survmix.results.curve_plots"):
            from . import curve_plots

        return curve_plots.probability(self.record, by, alpha, ax, until=until, side=side)

    def plot_life_stress(
        self,
        stress: str,
        q: ArrayLike = (0.1, 0.5, 0.9),
        use: ArrayLike | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
        *,
        side: str = "two-sided",
    ) -> Axes:
        """Plot quantiles of life against a stress, over the observed lifetimes.

        The stress has a log or an Arrhenius axis if that makes the lines straight. Other covariates
        are at their median or mode.

        Parameters
        ----------
        stress : str
            A numeric column that the formula uses.
        q : float or array_like, default (0.1, 0.5, 0.9)
            The shares failed.
        use : float, optional
            A stress outside the tested range, to which the lines are extended.
        alpha : float, default 0.05
            One minus the level of the pointwise bands.
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        side : {"two-sided", "lower", "upper"}
            A one-sided band runs from the curve to its bound.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> motors = survmix.datasets.load_imotor()
        >>> fit = survmix.fit("Surv(time, status) ~ arrhenius(temp)", motors, "lognormal")
        >>> fit.plot_life_stress("temp", use=130).get_xlabel()
        'temp (Arrhenius scale)'
        """
        with keeping_filters("survmix.results.curve_plots"):
            from . import curve_plots

        return curve_plots.life_stress(self.record, stress, q, use, alpha, ax, side=side)

    def plot_forest(
        self,
        alpha: float = 0.05,
        ax: Axes | None = None,
        *,
        side: str = "two-sided",
    ) -> Axes:
        """Plot the time, hazard or odds ratios, or the probit slopes, with their intervals.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the level of the intervals. Terms without a finite one are left out.
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        side : {"two-sided", "lower", "upper"}
            A one-sided bar runs from the estimate to its bound.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
        >>> fit.plot_forest().get_xlabel()
        'Time ratio'
        """
        with keeping_filters("survmix.results.plotting"):
            from . import plotting

        return plotting.forest(self.record, alpha, ax, side)

    def plot_partial_effects(
        self,
        covariate: str,
        values: Iterable[object] | None = None,
        kind: str = "survival",
        times: ArrayLike | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
        *,
        side: str = "two-sided",
    ) -> Axes:
        """Plot a curve for each value of one covariate, the others being at their median or mode.

        Parameters
        ----------
        covariate : str
            A column that the formula uses.
        values : array_like, optional
            By default its levels, or its 10%, 50% and 90% quantiles.
        kind : str, default "survival"
            Any kind of prediction that takes times.
        times : array_like, optional
            By default from zero to the last observed time.
        alpha : float, default 0.05
            One minus the level of the pointwise bands.
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        side : {"two-sided", "lower", "upper"}
            A one-sided band runs from the curve to its bound.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fit = survmix.fit("Surv(time, status) ~ age + sex", kidney)
        >>> ax = fit.plot_partial_effects("age", [20, 60])
        """
        with keeping_filters("survmix.results.plotting"):
            from . import plotting

        return plotting.partial_effects(
            self.record, covariate, values, kind, times, alpha, ax, side
        )

    # Resampling

    def bootstrap(
        self,
        nrep: int = 1000,
        method: str | None = None,
        *,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> BootstrapResults:
        """Refit the model, with the full search, on resampled data.

        Parameters
        ----------
        nrep : int, default 1000
            The number of replicates.
        method : {"parametric", "nonparametric"}, optional
            Simulate from the fit with the observed pattern of censoring, or resample whole rows,
            units or clusters. By default parametric, unless the covariance is robust, the weights
            are fractional, there is a background, or a unit's covariates change.
        seed : int, optional
            Gives the same replicates on any number of workers.
        n_jobs : int, optional
            As in joblib.
        progress : bool, default True
            Whether a long run shows a progress bar.

        Returns
        -------
        BootstrapResults

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.bootstrap(50, seed=0).params.shape
        (50, 2)
        """
        return BootstrapResults(self.record, nrep, method, seed, n_jobs, progress)

    def simulate(self, nsim: int = 1, *, seed: Seed = None, censor: bool = True) -> pd.DataFrame:
        """Draw new responses for the training rows, each row as often as its weight.

        Parameters
        ----------
        nsim : int, default 1
            The number of data sets.
        seed : int, optional
            Makes the draws repeatable.
        censor : bool, default True
            Whether to censor them as the observed ones were. Truncation always applies. Without
            censoring, a unit that never fails has an infinite time.

        Returns
        -------
        pandas.DataFrame
            On the rows' index, with the data set's number ``sim``, then ``time`` and ``event``, or
            ``lower`` and ``upper`` if some rows are left- or interval-censored, and any ``entry``
            and ``rtrunc``. With `id` it is on the units' labels, and a unit has a row for each
            stretch of constant covariates that it lives to reach.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.simulate(2, seed=0).columns.tolist()
        ['sim', 'time', 'event']
        """
        return diagnostics.simulated(self.record, nsim, seed, censor)

    # Saving

    def save(self, path: str | os.PathLike, remove_data: bool = True) -> None:
        """Write the model as JSON, atomically, for `survmix.load`.

        The file never holds training rows, whatever statsmodels' `remove_data` says.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.save("glass.json")
        """
        storage.write(self.record, path)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike,
        functions: Mapping[str, Callable] | None = None,
        family: Family | None = None,
    ) -> Results:
        """Read a saved model. See `survmix.load`.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.save("glass.json")
        >>> survmix.Results.load("glass.json").llf == fit.llf
        True
        """
        return cls(storage.read(path, functions, family))

    def remove_data(self) -> None:
        """Drop the training rows. Summaries and predictions for new rows still work.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.remove_data()
        >>> fit.predict().round(2).tolist()
        [1.53]
        """
        self.record, self.model = self.record.without_rows(), None

    # As in lifelines

    log_likelihood_, AIC_, BIC_, params_ = llf, aic, bic, params

    def predict_survival_function(
        self,
        df: object = None,
        times: ArrayLike | None = None,
        conditional_after: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Return survival, with times down and rows across, as lifelines does.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.predict_survival_function(times=[1.0, 1.5])[0].round(2).tolist()
        [0.94, 0.54]
        """
        return self.predict(df, "survival", times, conditional_after=conditional_after)

    def predict_hazard(
        self,
        df: object = None,
        times: ArrayLike | None = None,
        conditional_after: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Return the hazard, with times down and rows across, as lifelines does.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.predict_hazard(times=[1.0, 1.5])[0].round(2).tolist()
        [0.35, 2.4]
        """
        return self.predict(df, "hazard", times, conditional_after=conditional_after)

    def predict_cumulative_hazard(
        self,
        df: object = None,
        times: ArrayLike | None = None,
        conditional_after: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Return the cumulative hazard, with times down and rows across, as lifelines does.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.predict_cumulative_hazard(times=[1.0, 1.5])[0].round(2).tolist()
        [0.06, 0.62]
        """
        return self.predict(df, "cumulative_hazard", times, conditional_after=conditional_after)

    def predict_median(
        self, df: object = None, conditional_after: ArrayLike | None = None
    ) -> pd.Series:
        """Return the median, as lifelines does.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.predict_median().round(2).tolist()
        [1.53]
        """
        return self.predict(df, "median", conditional_after=conditional_after)

    def predict_percentile(
        self, df: object = None, p: float = 0.5, conditional_after: ArrayLike | None = None
    ) -> pd.Series:
        """Return the time at which *survival* falls to `p`, as lifelines does.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.predict_percentile(p=0.9).round(2).tolist()
        [1.1]
        """
        return self.predict(
            df, "quantile", q=1 - np.asarray(p), conditional_after=conditional_after
        )

    def predict_expectation(
        self, df: object = None, conditional_after: ArrayLike | None = None
    ) -> pd.Series:
        """Return the mean, as lifelines does. It may be infinite.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.predict_expectation().round(2).tolist()
        [1.51]
        """
        return self.predict(df, "mean", conditional_after=conditional_after)

    # As in statsmodels

    use_t = False
    scale = 1.0

    @property
    def mle_retvals(self) -> dict[str, bool]:
        """`converged`, where statsmodels keeps it."""
        return {"converged": self.converged}

    @property
    def df_modelwc(self) -> int:
        """The number of parameters that AIC counts: all but the fixed ones."""
        return self.record.estimate.free

    @property
    def k_constant(self) -> int:
        """1 if the formula has an intercept, or else 0."""
        return int(self.record.spec.columns[LOCATION].has_intercept)

    @property
    def normalized_cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates."""
        return parameters.square(self.record, parameters.covariance(self.record))

    @property
    def score_obsv(self) -> Array:
        """Each row's score at the estimate."""
        return np.asarray(self._model_with_rows.score_obs(self.params))

    @property
    def hessv(self) -> Array:
        """The Hessian at the estimate."""
        return np.asarray(self._model_with_rows.hessian(self.params))

    @property
    def covjac(self) -> Array:
        """The covariance from the outer product of the scores."""
        return wald.from_scores(self.record, self.score_obsv)

    @property
    def covjhj(self) -> Array:
        """The sandwich covariance, without clusters."""
        return wald.from_scores(self.record, self.score_obsv, self.hessv)

    def get_nlfun(self, fun: Callable[[pd.Series], ArrayLike]) -> pd.DataFrame:
        """Return a function of `params`, a Series, with its delta-method standard error.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.get_nlfun(lambda params: 1 / params["sigma"]).round(2)
           estimate    se
        0      5.78  0.58
        """
        return wald.function_of_params(self.record, fun)

    def initialize(self, model: object, params: object, **kwargs: object) -> None:
        """Refuse: results do not change once they are made."""
        raise ParameterError("Results cannot be given other parameters. Use model.fit(fixed=...).")

    @property
    def _results(self) -> Results:
        """The results inside statsmodels' wrapper, which its MICE asks for. These have none."""
        return self

    @property
    def _model_with_rows(self) -> GenericLikelihoodModel:
        """The model. It goes with the training rows, and the record raises if those are gone."""
        return self.record.training and self.model


def _new_rows(new: object, exog: object) -> object:
    if new is not None and exog is not None:
        raise ParameterError("Pass the rows as `new` or as `exog`, not both.")
    return new if exog is None else exog
