"""The model classes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel

from ..data.observations import LOCATION
from ..errors import ConvergenceWarning, ParameterError, check_choice, warn
from ..families.family import Family
from ..formula.dataset import Dataset, read_arrays, read_formula
from ..imports import keeping_filters
from ..inference.fit import Fit
from ..inference.prediction.queries import row_query
from ..likelihood.estimate import estimate
from ..likelihood.scores import ReportedLikelihood
from ..likelihood.specification import Specification
from ..numerics.arrays import Array, ArrayLike, Seed
from ..results import verdict
from ..results.results import Results
from .options import (
    check_identified,
    check_options,
    complete_family,
    named_family,
    option_names,
    read_cov_type,
    warn_if_unit_matters,
    with_cure_formula,
)

if TYPE_CHECKING:
    from ..inference.bayes.priors import Continuous
    from ..results.bayes import BayesResults

#: A value for each parameter, in order or by name.
Params: TypeAlias = ArrayLike | Mapping[str, float]
# statsmodels' options for its optimisers. The search needs none of them.
_IGNORED = ("method", "maxiter", "full_output", "disp", "callback", "retall")


class AFT(GenericLikelihoodModel):
    """An accelerated failure time model: log T = x'b + sigma Z, with Z from any family.

    The parameters are the coefficients, then sigma and the family's shapes.

    Parameters
    ----------
    times : array_like
        The lifetimes. For other kinds of censoring use `from_formula`.
    event : array_like, optional
        Which times are failures. By default all are.
    exog : array_like, optional
        Covariates. An intercept is added, and replaces any column of ones.
    family : str or Family, default "weibull"
        The law of the errors.
    offset : array_like, optional
        Added to x'b.
    **options
        `effects`, `knots`, `cure`, `weights`, `entry` and the others of `from_formula`.

    Attributes
    ----------
    family, formula : str
        The name of the family, and the formula as it was typed.
    nobs : float
        The number of rows used, or the sum of their weights.
    endog, exog : numpy.ndarray
        Each row's time (the lower bound of an interval), and the matrix of x.

    Examples
    --------
    >>> model = survmix.AFT([1, 2, 4, 5], [1, 1, 1, 0], family="exponential")
    >>> model.fit().params.round(3).to_dict()
    {'Intercept': 1.386}
    """

    _own_family: str | None = None
    _as_paper = False

    def __init__(
        self,
        times: ArrayLike | Dataset,
        event: ArrayLike | None = None,
        exog: object = None,
        *,
        family: str | Family | None = None,
        offset: ArrayLike | None = None,
        dist: str | None = None,
        effects: str | None = None,
        knots: int | ArrayLike | None = None,
        cure: bool | str | None = None,
        cure_type: str | None = None,
        **options: Any,
    ) -> None:
        chosen = named_family(family, dist, self._own_family or "weibull")
        if self._own_family not in (None, chosen.name):
            raise ParameterError(
                f"{type(self).__name__} is the {self._own_family} family. Use AFT for "
                f"{chosen.name!r}."
            )
        if isinstance(times, Dataset):
            dataset = times
        else:
            options["ancillary"] = with_cure_formula(options.get("ancillary"), cure)
            dataset = read_arrays(times, event, exog, offset, **options)
        chosen = complete_family(chosen, dataset, effects, knots, cure, cure_type)
        self.dataset, self.spec = (
            dataset,
            Specification(chosen, dataset.recipe.columns, self._as_paper),
        )
        self.family, self.formula = chosen.name, dataset.recipe.formula
        observations = dataset.observations
        for array in (
            *observations.response.arrays().values(),
            *observations.covariates.matrices.values(),
        ):
            array.flags.writeable = False
        super().__init__(observations.response.lower)
        self.exog, self.k_constant = (
            observations.covariates.matrices[LOCATION],
            int(self.spec.columns[LOCATION].has_intercept),
        )
        self.data.xnames, self.data.ynames = list(self.spec.names), dataset.response_name

    def __reduce__(self) -> tuple:
        return _rebuild, (type(self), self.dataset, self.spec.family)

    def initialize(self) -> None:
        """Count the parameters and the observations."""
        total = float(self.dataset.observations.response.counts.sum())
        self.nobs, self.nparams = int(total) if total.is_integer() else total, self.spec.size
        self.df_model, self.df_resid = int(self.spec.slopes.sum()), self.nobs - self.nparams

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: object,
        subset: str | ArrayLike | None = None,
        *,
        family: str | Family | None = None,
        **options: Any,
    ) -> Self:
        """Make a model from a formula in the style of R's ``survreg``.

        Parameters
        ----------
        formula : str
            Such as ``"Surv(time, status) ~ age + sex"``.
        data : DataFrame or dict
            A pandas or polars frame, or a dict of columns. It is never changed.
        subset : str or array_like, optional
            A condition such as ``"age > 60"``, a boolean vector, or index labels.
        family : str or Family, optional
            For `AFT` only. By default ``"weibull"``. As in R, it may be given as `dist`.
        effects : {"time", "hazard", "odds", "probit"}, optional
            What the covariates act on. By default time, but the hazard for ``"gompertz"`` and
            ``"spline"``.
        knots : int or array_like, optional
            The number of a spline's inner knots, by default 2, or their times.
        cure : bool or str, optional
            Whether a share never fails, or a formula for its logit, such as ``"~ stage"``.
        cure_type : {"mixture", "nonmixture"}, optional
            S = p + (1 - p) S1, which is the default, or S = p ** F1.
        background : str or array_like, optional
            Each row's expected hazard at exit. The model is then that of the excess hazard.
        id : str or array_like, optional
            The unit that each (start, stop] row belongs to.
        weights : str or array_like, optional
            How often each row occurs.
        entry, rtrunc : str or array_like, optional
            A row could be seen only if its lifetime exceeded `entry` and was at most `rtrunc`.
        cluster : str or array_like, optional
            The same as ``cluster()`` in the formula.
        ancillary : dict of str to str, optional
            Formulas for sigma, a shape or a spline's gamma, such as ``{"sigma": "~ sex"}``.
        missing : {"drop", "raise"}
            What to do with a row that lacks a value in a column that is used.
        dayfirst : bool, optional
            Whether the day comes first in dates such as 01/02/2021, if no date settles it.
        eval_env : int or mapping, optional
            Where the formula's other names are found. By default in the caller's frame.

        Returns
        -------
        model

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> survmix.AFT.from_formula("Surv(time, status) ~ age", kidney).exog_names
        ['Intercept', 'age', 'sigma']
        """
        # A wrong family is refused before the data are read, which may take long.
        named_family(family, options.get("dist"), "weibull")
        for_law = {name: options.pop(name) for name in LAW_OPTIONS if name in options}
        options["ancillary"] = with_cure_formula(options.get("ancillary"), for_law.get("cure"))
        return cls(read_formula(formula, data, subset=subset, **options), family=family, **for_law)

    @cached_property
    def _likelihood(self) -> ReportedLikelihood:
        return ReportedLikelihood(self.spec, self.dataset.observations)

    def _vector(self, params: Params, fixed: Mapping[str, float] | None = None) -> Array:
        """Return parameters in order. A dict, or a Series of names, is read by name."""
        names = self.spec.names
        if isinstance(params, Mapping) or (
            isinstance(params, pd.Series) and params.index.inferred_type == "string"
        ):
            held = self.spec.own_names(fixed or {})
            given = {**dict(params), **{name: held[name] for name in held.keys() & names}}
            for name in given:
                check_choice("parameter", name, names)
            params = [given[name] for name in names if name in given]
        vector = np.array(params, dtype=float)
        if vector.shape != (len(names),):
            raise ParameterError(f"Expected one value for each of {names}, but got {vector.size}.")
        for parameter, value in zip(self.spec.parameters, vector, strict=True):
            parameter.check(value)
        return vector

    def _weighted(self, by_row: Array) -> Array:
        counts = self.dataset.observations.response.counts
        return np.transpose(np.where(counts > 0, by_row.T, 0.0) * counts)

    def loglike(self, params: Params) -> float:
        """Return the log-likelihood of the times, not of their logs, at `params`.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0], family="exponential")
        >>> round(float(model.loglike([0.0])), 6)
        -7.0
        """
        return self._likelihood.total(self._vector(params), 0)[0]

    def loglikeobs(self, params: Params) -> Array:
        """Return each row's share of `loglike`.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0], family="exponential")
        >>> model.loglikeobs([0.0]).round(6).tolist()
        [-1.0, -2.0, -4.0]
        """
        return self._weighted(self._likelihood.by_row(self._vector(params), 0)[0])

    def score(self, params: Params) -> Array:
        """Return the exact gradient. It is NaN for a parameter pinned where there is none.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0], family="exponential")
        >>> model.score([0.0]).round(6).tolist()
        [4.0]
        """
        return self._likelihood.total(self._vector(params), 1)[1]

    def score_obs(self, params: Params) -> Array:
        """Return each row's share of `score`.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0], family="exponential")
        >>> model.score_obs([0.0]).round(6).tolist()
        [[0.0], [1.0], [3.0]]
        """
        return self._weighted(self._likelihood.by_row(self._vector(params), 1)[1])

    def hessian(self, params: Params) -> Array:
        """Return the exact Hessian.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0], family="exponential")
        >>> model.hessian([0.0]).round(6).tolist()
        [[-7.0]]
        """
        return self._likelihood.total(self._vector(params), 2)[2]

    def information(self, params: Params) -> Array:
        """Return the observed information.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0], family="exponential")
        >>> model.information([0.0]).round(6).tolist()
        [[7.0]]
        """
        return -self.hessian(params)

    def nloglike(self, params: Params) -> float:
        """Return minus `loglike`.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0], family="exponential")
        >>> round(float(model.nloglike([0.0])), 6)
        7.0
        """
        return -self.loglike(params)

    def hessian_factor(
        self, params: Params, scale: float | None = None, observed: bool = True
    ) -> Array:
        """Refuse: with several linear predictors the Hessian has no single weight for a row."""
        raise ParameterError(
            "A lifetime model's Hessian has no single weight for each row. Use hessian()."
        )

    def expandparams(self, params: Params) -> Array:
        """Return the parameters. A model has all of them: ``fixed`` belongs to one `fit`."""
        return self._vector(params)

    reduceparams = expandparams

    def predict(
        self, params: Params, exog: object = None, kind: str = "median", **options: ArrayLike | None
    ) -> pd.Series | pd.DataFrame:
        """Predict at `params`. The other arguments are those of `Results.predict`.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0], family="exponential")
        >>> model.predict([0.0], kind="median").round(3).tolist()
        [0.693, 0.693, 0.693]
        """
        rows = self.dataset.rows() if exog is None else self.dataset.recipe(exog)
        return (query := row_query(self.spec, rows, kind, **options)).wide(
            query(self.spec.working(self._vector(params))[0])
        )

    def fit(
        self,
        start_params: Params | None = None,
        *,
        fixed: Mapping[str, float] | None = None,
        cov_type: str | None = None,
        cov_kwds: Mapping[str, ArrayLike] | None = None,
        **ignored: object,
    ) -> Results:
        """Find the best regular maximum or limit of the likelihood.

        Parameters
        ----------
        start_params : array_like or dict, optional
            One more point to climb from. None is needed, and a poor one does no harm.
        fixed : dict of str to float, optional
            Parameters to hold at given values, named as in ``params`` or ``natural_params``.
        cov_type : {"nonrobust", "robust", "cluster"}, optional
            By default ``"cluster"`` if the model has clusters, or else ``"nonrobust"``.
            ``"HC0"`` is another name for ``"robust"``.
        cov_kwds : dict, optional
            ``{"groups": ...}`` gives clusters as in statsmodels, one for each row used.
        **ignored
            statsmodels' `method`, `maxiter`, `disp` and the like, which have no effect.

        Returns
        -------
        Results

        Raises
        ------
        NoEstimateError
            If the likelihood has no maximum on these data.

        Examples
        --------
        >>> glass = survmix.datasets.load_glass()["strength"]
        >>> survmix.AFT(glass).fit(fixed={"sigma": 0.2}).params.round(2).to_dict()
        {'Intercept': 0.48, 'sigma': 0.2}
        """
        check_options("option of fit()", ignored, (*_IGNORED, *_FIT_OPTIONS))
        model: AFT = self
        if cov_kwds:
            check_options("key of cov_kwds", cov_kwds, ["groups"])
            clustered = self.dataset.clustered(cov_kwds["groups"])
            model = _rebuild(type(self), clustered, self.spec.family)
        data = model.dataset.observations
        cov_type = read_cov_type(cov_type, data)
        fixed = dict(fixed) if fixed is not None else {}
        start = (
            None
            if start_params is None
            else self.spec.working(self._vector(start_params, fixed))[0]
        )
        check_identified(self.spec, data, fixed)
        warn_if_unit_matters(self.spec, data)
        record = Fit.of(estimate(self.spec, data, fixed, start), model.dataset, cov_type)
        for problem in verdict.problems(record.estimate):
            warn(problem, ConvergenceWarning)
        return Results(record, model)

    def fit_bayes(
        self,
        priors: Mapping[str, Continuous] | None = None,
        *,
        fixed: Mapping[str, float] | None = None,
        steps: int | None = None,
        chains: int = 4,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> BayesResults:
        """Sample the posterior with independent emcee ensembles.

        Parameters
        ----------
        priors : dict of str to frozen distribution, optional
            Priors by parameter name, cut to the canonical half. The others get weakly informative
            ones that do not depend on the unit of time.
        fixed : dict of str to float, optional
            Parameters to hold at given values. Both take the names of ``natural_params`` too.
        steps : int, optional
            Steps of each ensemble after warm-up. By default it runs until it has converged.
        chains : int, default 4
            The number of ensembles.
        seed : int, optional
            Gives the same draws on any number of workers.
        n_jobs : int, optional
            As in joblib.
        progress : bool, default True
            Whether a long run shows a progress bar.

        Returns
        -------
        BayesResults

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0], family="exponential")
        >>> model.fit_bayes(seed=0, progress=False).draws.columns.tolist()
        ['Intercept']
        """
        with keeping_filters("survmix.results.bayes"):
            from ..results import bayes

        return bayes.fit_bayes(
            self, priors or {}, dict(fixed or {}), steps, chains, seed, n_jobs, progress
        )


class LHMW(AFT):
    """Regression of log time with harmonic mixture Weibull errors.

    The parameters are the coefficients, sigma, alpha and theta. See `AFT` for the arguments.

    Examples
    --------
    >>> kidney = survmix.datasets.load_kidney()
    >>> survmix.LHMW.from_formula("Surv(time, status) ~ age + sex", kidney).fit().limit
    'loglogistic'
    """

    _own_family = "hmw"


class HMW(AFT):
    """The harmonic mixture Weibull law: 1 / S = theta e^u + (1 - theta) e^(alpha u).

    With u = lambda_ t^beta, the parameters are alpha, beta, lambda_ and theta, then any slopes on
    log time. With ``strata()`` or without an intercept they are those of `LHMW`. See `AFT` for the
    arguments.

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()["strength"]
    >>> survmix.HMW(glass).fit().params.index.tolist()
    ['alpha', 'beta', 'lambda_', 'theta']
    """

    _own_family = "hmw"
    _as_paper = True


class MOAPR(AFT):
    """The Marshall-Olkin alpha power Rayleigh law, with u = t^2 / (2 lambda_^2).

    The parameters are alpha, theta and lambda_, then any slopes on log time. Without an intercept
    they are those of `AFT`, which also describes the arguments.

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()["strength"]
    >>> round(survmix.MOAPR(glass).fit().llf, 1)
    -13.0
    """

    _own_family = "moapr"
    _as_paper = True


def _rebuild(kind: type[AFT], dataset: Dataset, family: Family) -> AFT:
    return kind(dataset, family=family)


#: The options that shape the law, and not the data or the search.
LAW_OPTIONS = option_names(AFT.__init__, after="offset")
_DATA_OPTIONS = [*option_names(read_formula, after="data"), *LAW_OPTIONS]
_FIT_OPTIONS = option_names(AFT.fit, after="self")


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options of a one-call form that describe the model, and those for ``fit``."""
    check_options("option", options, (*_DATA_OPTIONS, *_FIT_OPTIONS, "robust"))
    for_data = {name: value for name, value in options.items() if name in _DATA_OPTIONS}
    for_fit = {name: value for name, value in options.items() if name in _FIT_OPTIONS}
    if options.get("robust"):
        for_fit.setdefault("cov_type", "robust")
    return for_data, for_fit


def fit(formula: str, data: object, family: str | Family | None = None, **options: Any) -> Results:
    """Fit a lifetime model in one call.

    Parameters
    ----------
    formula : str
        Such as ``"Surv(time, status) ~ age + sex"``.
    data : DataFrame or dict
        A pandas or polars frame, or a dict of columns.
    family : str or Family, default "weibull"
        One of exponential, rayleigh, weibull, lognormal, loglogistic, gamma, gengamma, gompertz,
        burr, expweibull, frechet, birnbaum_saunders, spline, hmw, moapr, moew, mor, apr, gr, moape
        and moapw.
    **options
        Those of `AFT.from_formula` and `AFT.fit`. ``robust=True`` is ``cov_type="robust"``.

    Returns
    -------
    Results

    Examples
    --------
    >>> kidney = survmix.datasets.load_kidney()
    >>> survmix.fit("Surv(time, status) ~ age + sex", kidney, family="hmw").limit
    'loglogistic'
    """
    for_data, for_fit = split_options(options)
    return AFT.from_formula(formula, data, family=family, **for_data).fit(**for_fit)
