"""The results of a fit."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import ConvergenceWarning, check_count, warn
from ..imports import load
from ..inference import parallel
from ..inference.influence import sandwich
from ..inference.simulate import expand, simulate
from ..likelihood.estimate import Estimate
from . import verdict
from .plotting import PlotMethods
from .rendering import Summary
from .summary import summarise
from .wald import WaldMethods

if TYPE_CHECKING:
    from .bootstrap import BootstrapResults


class Results(PlotMethods, WaldMethods):
    """A fitted lifetime model. `survmix.fit` and a model's ``fit`` return one.

    Nothing that is done later to the data or the model changes it. It pickles with its formula and
    rows, and `save` writes it without the rows.
    """

    @classmethod
    def _of(cls, model: Any, estimate: Estimate, cov_type: str) -> Results:
        dataset = model._dataset
        shown = estimate if cov_type == "nonrobust" else sandwich(estimate, dataset.observations)
        results = cls(model, shown, dataset.recipe, cov_type)
        results._model_based = estimate
        for problem in verdict.problems(estimate):
            warn(problem, ConvergenceWarning)
        return results

    def __repr__(self) -> str:
        limit = "" if self.limit is None else f", limit={self.limit!r}"
        return f"<survmix.Results {self.family}: {self.formula}, llf={self.llf:.3f}{limit}>"

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the fit's summary, with intervals of level 1 - `alpha`."""
        return summarise(self, alpha)

    def print_summary(self, alpha: float = 0.05) -> None:
        """Print `summary`."""
        print(self.summary(alpha))

    def bootstrap(
        self,
        nrep: int = 1000,
        method: str | None = None,
        *,
        seed: Any = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> BootstrapResults:
        """Refit the model, with the full search, on resampled data.

        Parameters
        ----------
        nrep : int, default 1000
            The number of replicates.
        method : {"parametric", "nonparametric"}, optional
            Simulate from the fit with the observed pattern of censoring, or resample whole rows or
            clusters. By default parametric, unless the covariance is robust or the weights are
            fractional.
        seed : int, optional
            Gives the same replicates on any number of workers.
        n_jobs : int, optional
            As in joblib.
        progress : bool, default True
            Whether a long run shows a progress bar.

        Returns
        -------
        BootstrapResults
        """
        return load("survmix.results.bootstrap").BootstrapResults(
            self, nrep, method, seed, n_jobs, progress
        )

    def simulate(self, nsim: int = 1, *, seed: Any = None, censor: bool = True) -> pd.DataFrame:
        """Draw new responses for the training rows, each row as often as its weight.

        Parameters
        ----------
        nsim : int, default 1
            The number of data sets.
        seed : int, optional
            Makes the draws repeatable.
        censor : bool, default True
            Whether to censor them as the observed ones were. Truncation always applies.

        Returns
        -------
        pandas.DataFrame
            On the rows' index, with the data set's number ``sim``, then ``time`` and ``event``, or
            ``lower`` and ``upper`` if some rows are left- or interval-censored, and any ``entry``
            and ``rtrunc``.
        """
        check_count("nsim", nsim)
        data, rows = expand(self._data)
        law, seen = self._spec.law(self._estimate.working, data.covariates), data.response
        if not censor:
            seen = replace(seen, upper=seen.lower + 1, lower=seen.lower + 1)
        new = simulate(law, seen, nsim, parallel.stream(parallel.entropy(seed)))
        columns = new.arrays()
        if (seen.exact | ~seen.failed).all():
            columns = {
                "time": columns.pop("lower"),
                "event": (columns.pop("upper") < np.inf) * 1,
                **columns,
            }
        columns = {"sim": np.arange(nsim)[:, None], **columns}
        flat = {name: np.broadcast_to(x, new.lower.shape).flatten() for name, x in columns.items()}
        return pd.DataFrame(flat, index=self._dataset.index[np.tile(rows, nsim)])

    def save(self, path: str | os.PathLike, remove_data: bool = True) -> None:
        """Write the model as JSON, atomically, for `survmix.load`.

        The file never holds training rows, whatever statsmodels' `remove_data` says.
        """
        load("survmix.results.storage").save(self, path)

    @classmethod
    def load(
        cls, path: str | os.PathLike, functions: Mapping[str, Any] | None = None, family: Any = None
    ) -> Results:
        """Read a saved model. See `survmix.load`."""
        return load("survmix.results.storage").load(path, functions, family)

    def report(self, path: str | os.PathLike, comparison: pd.DataFrame | None = None) -> None:
        """Write one self-contained HTML page with the summary, a comparison and diagnostic plots.

        Parameters
        ----------
        path : path-like
            The file to write.
        comparison : pandas.DataFrame, optional
            A table from `survmix.compare`. By default the usual families are fitted.
        """
        load("survmix.report").write(self, path, comparison)
