"""The results of a bootstrap."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import NoEstimateError, check_alpha, check_choice, check_count, warn
from ..formula.dataset import Dataset
from ..imports import load
from ..inference import intervals, resample
from ..inference.queries import Query
from ..inference.simulate import has_whole_weights
from ..likelihood.fitter import Fits
from ..numerics.newton import Status
from .predictions import Prediction, Predicts

if TYPE_CHECKING:
    from .results import Results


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

    def __init__(
        self,
        fit: Results,
        nrep: int,
        method: str | None,
        seed: Any,
        n_jobs: int | None,
        progress: bool,
    ) -> None:
        check_count("nrep", nrep, 2)
        if method is None:
            simple = fit.cov_type == "nonrobust" and has_whole_weights(fit._data.response)
            method = "parametric" if simple else "nonparametric"
        check_choice("method", method, resample.METHODS)
        if method == "parametric":
            fit._warn_if_robust("The parametric bootstrap")
        self.method, self._run, self._training = method, (n_jobs, progress), fit._dataset
        self._estimate, self._spec, self._recipe = fit._estimate, fit._spec, fit._recipe
        refit = partial(resample.refit_like, fit._estimate)
        self._fits = Fits.join(
            list(
                resample.replicate(
                    fit._estimate, fit._data, method, refit, nrep, seed, n_jobs, progress
                )
            )
        )
        self._usable = resample.usable(self._fits)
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
    def _dataset(self) -> Dataset:
        return self._training

    @property
    def params(self) -> pd.DataFrame:
        """The estimates of each replicate, on the canonical half. A failed one is NaN."""
        return pd.DataFrame(resample.pooled(self._spec, self._fits), columns=self._spec.names)

    @property
    def limits(self) -> pd.Series:
        """The share of all replicates inside, at each limit, and failed."""
        family, fits = self._spec.family, self._fits
        names = ["interior", *map(family.limit_name, family.limits)]
        settled = fits.status == Status.MAXIMUM
        shares = {name: np.mean(settled & (fits.limit == i)) for i, name in enumerate(names, -1)}
        if (unbounded := np.mean(self._usable & ~settled)) > 0:
            shares["end of range"] = unbounded
        return pd.Series({**shares, "failed": np.mean(~self._usable)}, name="share")

    @cached_property
    def _jackknife(self) -> tuple[Fits, np.ndarray]:
        return resample.jackknife(self._estimate, self._dataset.observations, *self._run)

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
        return resample.pooled(self._spec, fits)[resample.usable(fits)]

    def conf_int(self, alpha: float = 0.05, method: str = "percentile") -> pd.DataFrame:
        """Return ``"percentile"`` or ``"bca"`` intervals, in columns 0 and 1.

        BCa refits a jackknife, of at most 100 groups, when it is first asked for.
        """
        value = self._spec.pooled(self._estimate.working, self._estimate.limit)
        ends = self._interval(value, self._parameters(self._fits), self._parameters, alpha, method)
        return pd.DataFrame(np.transpose(ends), index=self._spec.names)

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each estimate with its median, bias, error, correction and both intervals.

        ``bias_corrected`` is the estimate less the bias, kept inside the parameter's range. The
        name of the columns gives the shares in `limits`.
        """
        value = self._spec.pooled(self._estimate.working, self._estimate.limit)
        values = self._parameters(self._fits)
        table = pd.DataFrame(
            {"estimate": value, **_moments(value, values), "se": intervals.spread(values)},
            index=self._spec.names,
        )
        low, high = np.transpose([parameter.canonical for parameter in self._spec.parameters])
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

        value, values = query(self._estimate.working), of(self._fits)
        return Prediction(
            query,
            value,
            intervals.spread(values),
            partial(self._interval, value, values, of),
            **_moments(value, values),
        )

    def plot_pairs(self, ax: Any = None) -> np.ndarray:
        """Plot the replicates of each pair of free parameters, and return the square of axes."""
        return load("survmix.plots.draws").pairs(
            self.params[self._usable].drop(columns=list(self._estimate.fixed)), ax
        )


def _moments(value: np.ndarray, values: np.ndarray) -> dict[str, np.ndarray]:
    with np.errstate(all="ignore"):
        return {"median": intervals.quantile(values, 0.5), "bias": values.mean(axis=0) - value}
