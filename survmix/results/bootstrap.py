"""The results of a bootstrap."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..errors import NoEstimateError, check_alpha, check_choice, check_count, warn
from ..imports import keeping_filters
from ..inference import intervals, resample
from ..inference.fit import Fit, warn_if_robust
from ..inference.queries import Query
from ..inference.simulate import has_whole_weights
from ..likelihood.fitter import Fits
from ..numerics.newton import Status
from .prediction import Prediction
from .requests import Predicts


class BootstrapResults(Predicts):
    """Refits of a model on resampled data. `Results.bootstrap` makes one.

    A parameter that diverges at a corner counts as infinite there, so its bias and standard error
    may be infinite while its median and intervals are not.

    Attributes
    ----------
    method : str
        ``"parametric"`` or ``"nonparametric"``.
    failed : int
        The number of replicates without an estimate. They are left out of every figure.
    """

    #: The fit that was resampled.
    record: Fit

    def __init__(
        self,
        fit: Fit,
        nrep: int,
        method: str | None,
        seed: Any,
        n_jobs: int | None,
        progress: bool,
    ) -> None:
        check_count("nrep", nrep, 2)
        if method is None:
            simple = fit.cov_type == "nonrobust" and has_whole_weights(fit.data.response)
            method = "parametric" if simple else "nonparametric"
        check_choice("method", method, resample.METHODS)
        if method == "parametric":
            warn_if_robust(fit, "The parametric bootstrap")
        self.record, self.method, self._run = fit, method, (n_jobs, progress)
        refit = partial(resample.refit_like, fit.estimate)
        self.replicates = Fits.join(
            list(
                resample.replicate(
                    fit.estimate, fit.data, method, refit, nrep, seed, n_jobs, progress
                )
            )
        )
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
        shares = ", ".join(f"{name} {share:.1%}" for name, share in self.limits.items())
        return f"{self.method.capitalize()} bootstrap, {len(self._usable)} replicates: {shares}"

    @property
    def params(self) -> pd.DataFrame:
        """The estimates of each replicate, on the canonical half. A failed one is NaN."""
        return pd.DataFrame(
            resample.pooled(self.record.spec, self.replicates), columns=self.record.spec.names
        )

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
    def _jackknife(self) -> tuple[Fits, np.ndarray]:
        return resample.jackknife(self.record.estimate, self.record.data, *self._run)

    def _interval(
        self,
        value: np.ndarray,
        values: np.ndarray,
        of: Callable[[Fits], np.ndarray],
        alpha: float,
        method: str = "percentile",
    ) -> tuple:
        check_alpha(alpha)
        check_choice("method", method.lower(), ("percentile", "bca"))
        if method.lower() == "percentile":
            return intervals.percentile(values, alpha)
        fits, counts = self._jackknife
        return intervals.bca(values, value, of(fits), counts[resample.usable(fits)], alpha)

    def _parameters(self, fits: Fits) -> np.ndarray:
        return resample.pooled(self.record.spec, fits)[resample.usable(fits)]

    def conf_int(self, alpha: float = 0.05, method: str = "percentile") -> pd.DataFrame:
        """Return ``"percentile"`` or ``"bca"`` intervals, in columns 0 and 1.

        BCa refits a jackknife, of at most 100 groups, when it is first asked for.
        """
        value = self.record.spec.pooled(self.record.estimate.working, self.record.estimate.limit)
        ends = self._interval(
            value, self._parameters(self.replicates), self._parameters, alpha, method
        )
        return pd.DataFrame(np.transpose(ends), index=self.record.spec.names)

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each estimate with its median, bias, error, correction and both intervals.

        ``bias_corrected`` is the estimate less the bias, kept inside the parameter's range. The
        name of the columns gives the shares in `limits`.
        """
        value = self.record.spec.pooled(self.record.estimate.working, self.record.estimate.limit)
        values = self._parameters(self.replicates)
        table = pd.DataFrame(
            {"estimate": value, **_moments(value, values), "se": intervals.spread(values)},
            index=self.record.spec.names,
        )
        low, high = np.transpose([parameter.canonical for parameter in self.record.spec.parameters])
        table["bias_corrected"] = (
            (table["estimate"] - table["bias"]).where(np.isfinite(table["bias"])).clip(low, high)
        )
        for method in ("percentile", "bca"):
            table[[f"{method}_lower", f"{method}_upper"]] = self.conf_int(alpha, method)
        shares = self.limits
        return table.rename_axis(
            columns=", ".join(
                f"{name} {x:.1%}" for name, x in shares.items() if x or name == "failed"
            )
        )

    def _answer(self, query: Query) -> Prediction:
        def of(fits: Fits) -> np.ndarray:
            return np.array([query(x) for x in fits.working[resample.usable(fits)]])

        value, values = query(self.record.estimate.working), of(self.replicates)
        return Prediction(
            query,
            value,
            intervals.spread(values),
            partial(self._interval, value, values, of),
            **_moments(value, values),
        )

    def plot_pairs(self, ax: Any = None) -> np.ndarray:
        """Plot the replicates of each pair of free parameters, and return the square of axes."""
        with keeping_filters("survmix.plots.draws"):
            from ..plots import draws

        return draws.pairs(
            self.params[self._usable].drop(columns=list(self.record.estimate.fixed)), ax
        )


def _moments(value: np.ndarray, values: np.ndarray) -> dict[str, np.ndarray]:
    with np.errstate(all="ignore"):
        return {"median": intervals.quantile(values, 0.5), "bias": values.mean(axis=0) - value}
