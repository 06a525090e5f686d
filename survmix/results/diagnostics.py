"""Residuals, goodness of fit and profiles of a fit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, check_alpha, check_choice, check_count, warn
from ..imports import load
from ..inference import parallel
from ..inference.influence import dfbeta
from ..inference.residuals import Bounds
from ..likelihood.estimate import Estimate
from .fitted import Fitted


class Profile:
    """The profile likelihood of one parameter. `Results.profile` makes one.

    Attributes
    ----------
    table : pandas.DataFrame
        The parameter's ``value`` and the profile ``llf`` there.
    interval : tuple of float
        The confidence interval, which may reach an end of the parameter's range.
    """

    def __init__(
        self,
        name: str,
        table: pd.DataFrame,
        interval: tuple,
        cut: float,
        alpha: float,
        is_positive: bool,
    ) -> None:
        self.name, self.table, self.interval = name, table, interval
        self._cut, self._level, self._is_positive = cut, f"{100 * (1 - alpha):g}%", is_positive

    def __repr__(self) -> str:
        return (
            f"Profile of {self.name}: {self._level} interval ({self.interval[0]:.6g}, "
            f"{self.interval[1]:.6g})"
        )

    def plot(self, ax: Any = None) -> Any:
        """Plot the profile with the cut-off of the interval, and return the axes."""
        curve = self.table.set_index("value")["llf"].rename_axis(self.name)
        wide = self._is_positive and curve.index.max() / 30 > curve.index.min() > 0
        return load("survmix.plots.regression").profile(
            curve, self._cut, self._level, "log" if wide else "linear", ax
        )


class DiagnosticMethods(Fitted):
    """The checks of a fit against its training rows."""

    #: The estimate with its model-based covariance, whatever `cov_type` is.
    _model_based: Estimate

    def _bounds(self) -> Bounds:
        law = self._spec.law(self._estimate.working, self._data.covariates)
        return Bounds(*(x[0] for x in Bounds.of(law, self._data.response)))

    def residuals(self, kind: str = "deviance", seed: Any = None) -> pd.Series | pd.DataFrame:
        """Return residuals on the index of the rows used.

        Parameters
        ----------
        kind : {"deviance", "martingale", "cox_snell", "quantile", "dfbeta"}
            ``"quantile"`` residuals are standard normal under a correct model, and randomised for
            censored rows. ``"dfbeta"`` is how far one copy of a row moves each parameter.
        seed : int, optional
            For quantile residuals.

        Returns
        -------
        pandas.Series, or a DataFrame for ``"dfbeta"``
        """
        check_choice(
            "kind of residual", kind, ("deviance", "martingale", "cox_snell", "quantile", "dfbeta")
        )
        index = self._dataset.index.copy()
        if kind == "dfbeta":
            return pd.DataFrame(
                dfbeta(self._model_based, self._data), index=index, columns=self._spec.names
            )
        arguments = [parallel.stream(parallel.entropy(seed))] if kind == "quantile" else []
        return pd.Series(getattr(self._bounds(), kind)(*arguments), index=index, name=kind)

    @property
    def resid_martingale(self) -> pd.Series:
        """Martingale residuals: events less their expected number."""
        return self.residuals("martingale")

    @property
    def resid_deviance(self) -> pd.Series:
        """Deviance residuals. A positive one is a life shorter than expected."""
        return self.residuals("deviance")

    def goodness_of_fit(
        self,
        bootstrap: int | None = None,
        *,
        seed: Any = 0,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """Return KS, Cramér-von Mises, Anderson-Darling, and Chen and Balakrishnan's W* and A*.

        They are computed on the rows' fitted probabilities, drawn at random within their bounds
        for censored rows.

        Parameters
        ----------
        bootstrap : int, optional
            The number of parametric replicates for the p-values. By default a complete sample
            without covariates gets textbook p-values, and anything else 200 replicates. Textbook
            p-values ignore that parameters were estimated: those of KS, W2 and A2 are too large.
        seed : int, default 0
            For the replicates and the censored rows.
        n_jobs : int, optional
            As in joblib.
        progress : bool, default True
            Whether a long run shows a progress bar.

        Returns
        -------
        pandas.DataFrame
            Columns ``statistic`` and ``p``. The name of the columns says which kind `p` is.
        """
        goodness = load("survmix.inference.goodness")
        is_simple = self._data.response.is_complete and not self._recipe.variables
        count = (0 if is_simple else 200) if bootstrap is None else bootstrap
        check_count("bootstrap", count, 0)
        residuals = goodness.completed(self._estimate, self._data, seed)
        if len(residuals) < 3:
            raise DataError("Goodness of fit needs at least three rows.")
        observed = goodness.statistics(residuals)
        if count:
            simulated = goodness.bootstrapped(
                self._estimate, self._data, count, seed, n_jobs, progress
            )
            if len(simulated) < 0.95 * count:
                warn(
                    f"{count - len(simulated)} of {count} replicates had no estimate and were "
                    "left out."
                )
            p, label = (
                goodness.monte_carlo_p(observed, simulated),
                f"p: parametric bootstrap, {len(simulated)} of {count} refitted",
            )
        elif is_simple:
            p, label = (
                goodness.textbook(residuals),
                "p: textbook, ignores that parameters were estimated",
            )
        else:
            p, label = np.nan, "p: needs the bootstrap"
        return pd.DataFrame({"statistic": observed, "p": p}, index=goodness.NAMES).rename_axis(
            columns=label
        )

    def profile(self, name: str, values: Any = None, alpha: float = 0.05) -> Profile:
        """Refit with one parameter held at each of several values.

        Parameters
        ----------
        name : str
            The parameter.
        values : array_like, optional
            By default about 25 that cover the interval.
        alpha : float, default 0.05
            One minus the level of the interval.

        Returns
        -------
        Profile
        """
        check_alpha(alpha)
        profiler = self._profiler(name)
        parameter, limits = profiler.parameter, profiler.limits(alpha)
        if values is None:
            linked = profiler.grid(limits, 25)
        else:
            parameter.check(values)
            with np.errstate(all="ignore"):
                linked = parameter.link.forward(np.atleast_1d(np.asarray(values, dtype=float)))
        table = pd.DataFrame(
            {"value": parameter.link.inverse(linked), "llf": [profiler(x) for x in linked]}
        )
        return Profile(
            name,
            table,
            tuple(parameter.link.inverse(limits).tolist()),
            profiler.cut(alpha),
            alpha,
            parameter.valid[0] == 0,
        )
