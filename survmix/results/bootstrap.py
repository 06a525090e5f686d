"""The results of a bootstrap."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ..data.weights import has_whole_weights
from ..errors import NoEstimateError, check_choice, check_count, warn
from ..imports import keeping_filters
from ..inference import intervals
from ..inference.fit import Fit, warn_if_robust
from ..inference.prediction.queries import Query
from ..inference.resampling import resample
from ..inference.resampling.resample import Refits
from ..inference.units import join, warn_if_split
from ..numerics.arrays import Array, Seed
from ..numerics.newton import Status
from . import parameters
from .prediction import Prediction
from .printed import Heading, Layout, PrintedTable
from .requests import Predicts

_INTERVALS = {"percentile": "Perc.", "bca": "BCa"}
_HEADINGS: dict[str, Heading | str | None] = {
    "estimate": "Estimate",
    "median": "Median",
    "bias": "Bias",
    "se": "Std. error",
    "bias_corrected": "Bias corrected",
    **{
        f"{x}_{end}": f"{words} {end}"
        for x, words in _INTERVALS.items()
        for end in ("lower", "upper")
    },
}


class BootstrapResults(Predicts):
    """Refits of a model on resampled data. `Results.bootstrap` makes one.

    A parameter that diverges at a corner counts as infinite there, so its bias and standard error
    may be infinite while its median and intervals are not. But if the estimate is itself at that
    corner, its intercept and sigma are the corner law's, and so are those of every replicate.

    Attributes
    ----------
    method : str
        ``"parametric"`` or ``"nonparametric"``.
    failed : int
        The number of replicates without an estimate. They are left out of every figure.

    Examples
    --------
    >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
    >>> boot = fit.bootstrap(100, seed=0)
    >>> boot.method, boot.failed, boot.params.shape
    ('parametric', 0, (100, 3))
    """

    #: The fit that was resampled.
    record: Fit

    def __init__(
        self,
        fit: Fit,
        nrep: int,
        method: str | None,
        seed: Seed,
        n_jobs: int | None,
        progress: bool,
    ) -> None:
        check_count("nrep", nrep, 2)
        method = _default_method(fit) if method is None else method
        check_choice("method", method, resample.METHODS)
        if method == "parametric":
            warn_if_robust(fit, "The parametric bootstrap")
        warn_if_split(fit.data, "The bootstrap")
        self.record, self.method, self._run = fit, method, (n_jobs, progress)
        data, refit = resample.prepare(fit.data, method), partial(Refits.of, fit.estimate)
        batches = resample.replicate(fit.estimate, data, method, refit, nrep, seed, *self._run)
        self._refits = Refits.join(list(batches))
        self.replicates = self._refits.fits
        self._usable = resample.usable(self.replicates)
        self.failed = int(np.sum(~self._usable))
        cause = "too few events or distinct times, a level without events, or no convergence"
        if self.failed > nrep - 2:
            raise NoEstimateError(
                f"{self.failed} of {nrep} replicates had no estimate ({cause}). Simplify the model."
            )
        if self.failed:
            warn(
                f"{self.failed} of {nrep} replicates had no estimate ({cause}). They are NaN in "
                "`params` and left out of the summaries."
            )

    def __repr__(self) -> str:
        return f"{self._title}: {_shares(self.limits)}"

    @property
    def _title(self) -> str:
        return f"{self.method.capitalize()} bootstrap, {len(self._usable)} replicates"

    @property
    def params(self) -> pd.DataFrame:
        """The estimates of each replicate, on the canonical half. A failed one is NaN."""
        return pd.DataFrame(self._refits.params, columns=self.record.spec.names, copy=True)

    @property
    def limits(self) -> pd.Series:
        """The share of all replicates inside, at each limit, and failed."""
        family, fits = self.record.spec.family, self.replicates
        names = ["interior", *map(family.limit_name, family.limits)]
        settled = fits.status == Status.MAXIMUM
        shares = {name: np.mean(settled & (fits.limit == i)) for i, name in enumerate(names, -1)}
        if (unbounded := np.mean(self._usable & ~settled)) > 0:
            shares["end of range"] = unbounded
        return pd.Series({**shares, "failed": np.mean(~self._usable)}, name="share")

    @cached_property
    def _jackknife(self) -> tuple[Refits, Array]:
        return resample.jackknife(self.record.estimate, self.record.data, *self._run)

    def _interval(
        self,
        value: Array,
        values: Array,
        of: Callable[[Refits], Array],
        alpha: float,
        method: str = "percentile",
        side: str = "two-sided",
    ) -> tuple[Array, Array]:
        """Return an interval of what `of` takes from refits. An open end is infinite."""
        method = method.lower() if isinstance(method, str) else method
        check_choice("method", method, _INTERVALS)
        if method == "percentile":
            return intervals.percentile(values, alpha, side)
        refits, counts = self._jackknife
        counts = counts[resample.usable(refits.fits)]
        return intervals.bca(values, value, of(refits), counts, alpha, side)

    @property
    def _ranges(self) -> tuple[Array, Array]:
        return parameters.ranges(self.record.spec, self.record.estimate.fixed)

    def conf_int(
        self, alpha: float = 0.05, method: str = "percentile", side: str = "two-sided"
    ) -> pd.DataFrame:
        """Return confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the level.
        method : {"percentile", "bca"}
            BCa refits a jackknife, of at most 100 groups, when it is first asked for.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound has its other end at the end of the parameter's range.

        Returns
        -------
        pandas.DataFrame
            Lower limits in column 0 and upper ones in column 1.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
        >>> fit.bootstrap(200, seed=0).conf_int(side="upper").loc["sigma"].round(1).tolist()
        [0.0, 1.2]
        """
        value, values = self.record.estimate.params, _parameters(self._refits)
        ends = self._interval(value, values, _parameters, alpha, method, side)
        return pd.DataFrame(np.clip(ends, *self._ranges).T, index=self.record.spec.names)

    def summary(self, alpha: float = 0.05, side: str = "two-sided") -> pd.DataFrame:
        """Return each estimate with its median, bias, error, correction and both intervals.

        ``bias_corrected`` is the estimate less the bias, or NaN if that is no valid value. The
        table prints the shares in `limits` beneath it.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the level of the intervals.
        side : {"two-sided", "lower", "upper"}
            As in `conf_int`.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
        >>> round(float(fit.bootstrap(200, seed=0).summary().loc["sex", "se"]), 1)
        0.3
        """
        value, values = self.record.estimate.params, _parameters(self._refits)
        columns = {"estimate": value, **_moments(value, values), "se": intervals.spread(values)}
        table = pd.DataFrame(columns, index=self.record.spec.names)
        (low, high), corrected = self._ranges, table["estimate"] - table["bias"]
        is_valid = corrected.between(low, high, inclusive="neither") | (table["bias"] == 0)
        table["bias_corrected"] = corrected.where(is_valid)
        for method in _INTERVALS:
            table[[f"{method}_lower", f"{method}_upper"]] = self.conf_int(alpha, method, side)
        kind = "intervals" if side == "two-sided" else f"{side} bounds"
        title = f"{self._title}, with {100 * (1 - alpha):g}% {kind}"
        return PrintedTable.of(table, Layout(_HEADINGS, title, self._notes(table)))

    def _notes(self, table: pd.DataFrame) -> list[str]:
        shares = self.limits
        notes = [f"Replicates: {_shares(shares[(shares > 0) | (shares.index == 'failed')])}."]
        if len(own := table.index[resample.of_corner(self.record.estimate)]):
            notes.append(
                f"The fit is at the {self.record.limit} limit. The figures of {', '.join(own)} "
                "come from each replicate's fit of that law, and the others from its best fit."
            )
        if np.isinf(table["se"]).any():
            notes.append(
                "A parameter counts as infinite in a replicate at whose limit it diverges."
            )
        if table["bias_corrected"].isna().any():
            notes.append("A corrected value that would not be a valid parameter is left out.")
        return notes

    def _answer(self, query: Query) -> Prediction:
        def of(refits: Refits) -> Array:
            return query(refits.fits.working[resample.usable(refits.fits)])

        value, values = query(self.record.estimate.working), of(self._refits)
        interval = partial(self._interval, value, values, of)
        return Prediction(
            query, value, intervals.spread(values), interval, **_moments(value, values)
        )

    def plot_pairs(self, ax: np.ndarray | None = None) -> np.ndarray:
        """Plot the replicates of each pair of free parameters, and return the square of axes.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ 1", survmix.datasets.load_kidney())
        >>> fit.bootstrap(50, seed=0).plot_pairs().shape
        (2, 2)
        """
        with keeping_filters("survmix.plots.draws"):
            from ..plots import draws

        return draws.pairs(
            self.params[self._usable].drop(
                columns=self.record.spec.held(self.record.estimate.fixed)
            ),
            ax,
        )


def _default_method(fit: Fit) -> str:
    """Return the parametric method, unless the fit does not say how the data came about.

    It does not say how a unit's covariates would have gone on changing after its failure.
    """
    response = fit.data.response
    is_modelled = (
        fit.cov_type == "nonrobust"
        and has_whole_weights(response)
        and response.background is None
        and join(fit.data).units.are_rows
    )
    return "parametric" if is_modelled else "nonparametric"


def _parameters(refits: Refits) -> Array:
    return refits.params[resample.usable(refits.fits)]


def _shares(shares: pd.Series) -> str:
    return ", ".join(f"{name} {share:.1%}" for name, share in shares.items())


def _moments(value: Array, values: Array) -> dict[str, Array]:
    with np.errstate(all="ignore"):
        return {"median": intervals.quantile(values, 0.5), "bias": (values - value).mean(axis=0)}
