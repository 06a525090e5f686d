"""The plots of a fit: each gathers plain tables and hands them to `survmix.plots`."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import align, plain
from ..data.observations import LOCATION
from ..data.response import Response
from ..errors import DataError, check_choice
from ..imports import load
from ..inference.queries import average_query
from ..nonparametric.curves import survival_curve
from .diagnostics import DiagnosticMethods
from .predictions import PredictionMethods

_MOST_ROWS = 2000


def _draw() -> Any:
    return load("survmix.plots.regression")


def _setting(name: Any, value: Any) -> str:
    return f"{name} = {value:.10g}" if isinstance(value, float) else f"{name} = {value}"


class PlotMethods(DiagnosticMethods, PredictionMethods):
    """Plots of a fit. Each takes `ax` and returns it, so several fits can share one."""

    def _covariate(self, covariate: Any) -> pd.Series:
        """Return a column of the model by name, or a vector aligned with the rows used."""
        if isinstance(covariate, str):
            check_choice(
                "covariate (pass a Series for one that is not in the model)",
                covariate,
                self._recipe.variables,
            )
            return pd.Series(self._dataset.variables[covariate], name=covariate)
        name = getattr(covariate, "name", None) or "covariate"
        return plain(align(covariate, self._dataset.index, name)).rename(name)

    def _grid(self, start: float = 0.0) -> np.ndarray:
        response = self._data.response
        return np.linspace(
            start, np.where(response.failed, response.upper, response.lower).max(), 101
        )

    def plot_residuals(self, kind: str = "deviance", covariate: Any = None, ax: Any = None) -> Any:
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
        """
        check_choice(
            "kind of plot", kind, ("deviance", "qq", "quantile", "martingale", "cox_snell")
        )
        bounds, response, rng = self._bounds(), self._data.response, np.random.default_rng(0)
        if kind == "martingale" or covariate is not None:
            check_choice("kind of plot against a covariate", kind, ("martingale", "deviance"))
            x = self._covariate(
                self.fittedvalues.rename("Linear predictor") if covariate is None else covariate
            )
            shown = x.notna().to_numpy() & (response.counts > 0)
            return _draw().against(
                x[shown],
                getattr(bounds, kind)()[shown],
                response.counts[shown],
                f"{kind.capitalize()} residual",
                ax,
            )
        if kind == "deviance":
            return _draw().index(bounds.deviance(), response.failed, "Deviance residual", ax)
        if kind == "cox_snell":
            # A failure inside an interval is placed there at random.
            values = np.where(bounds.high < np.inf, bounds.draw(rng), bounds.low)
            curve = survival_curve(
                Response(
                    values, np.where(bounds.high < np.inf, values, np.inf), weights=response.weights
                )
            )
            return _draw().cox_snell(curve.to_series(), self.family, ax)
        rows = self._spread_rows(np.arange(len(self._data)), 10**5)
        bounds = bounds._replace(low=bounds.low[rows], high=bounds.high[rows])
        if kind == "qq":
            return _draw().normal_qq(bounds.deviance(), "Deviance residual", self.family, ax)
        return _draw().normal_qq(bounds.quantile(rng), "Quantile residual", self.family, ax)

    def _spread_rows(self, rows: np.ndarray, most: int) -> np.ndarray:
        """Return at most so many of the rows, each about as often as its weight says."""
        weights = np.cumsum(self._data.response.counts[rows])
        count = int(
            min(max(round(weights[-1]), np.count_nonzero(np.diff(weights, prepend=0))), most)
        )
        return rows[np.searchsorted(weights, (np.arange(count) + 0.5) / count * weights[-1])]

    def plot_survival(self, by: Any = None, alpha: float = 0.05, ax: Any = None) -> Any:
        """Plot fitted survival, averaged over the rows, over the Kaplan-Meier or Turnbull estimate.

        Under delayed entry both are conditional on survival to the first entry.

        Parameters
        ----------
        by : str or Series, optional
            Draw one pair of curves for each level.
        alpha : float, default 0.05
            One minus the level of the pointwise band.
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
        """
        data, used = self._data, self._data.response.counts > 0
        groups = {self.family: np.flatnonzero(used)}
        if by is not None:
            column = self._covariate(by)
            codes, levels = pd.factorize(column.where(used), sort=True)
            if len(levels) > 12:
                raise DataError(
                    f"{column.name!r} has {len(levels)} values. Group it first, as with "
                    "pandas.qcut."
                )
            groups = {
                _setting(column.name, level): np.flatnonzero(codes == i)
                for i, level in enumerate(levels)
            }
        tables, steps = {}, {}
        for label, rows in groups.items():
            response = data.response.take(rows)
            start = 0.0 if response.entry is None else float(response.entry.min())
            some = data.covariates.take(
                self._spread_rows(rows, _MOST_ROWS if self._recipe.variables else 1)
            )
            query = average_query(
                self._spec,
                [(some, np.ones(len(some)))],
                pd.Index([label]),
                "survival",
                self._grid(start),
                given=start,
            )
            tables[label] = self._answer(query).summary_frame(alpha)
            steps[label] = survival_curve(response).to_series()
        return _draw().bands(tables, "Survival", ax, steps)

    def plot_partial_effects(
        self,
        covariate: str,
        values: Any = None,
        kind: str = "survival",
        times: Any = None,
        alpha: float = 0.05,
        ax: Any = None,
    ) -> Any:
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

        Returns
        -------
        matplotlib.axes.Axes
        """
        column = self._covariate(covariate)
        if values is None:
            many = column.dtype.kind in "if" and column.nunique() > 6
            values = column.quantile([0.1, 0.5, 0.9], "nearest") if many else column.sort_values()
        frame = self._dataset.frame().iloc[self._spread_rows(np.arange(len(column)), 10**4)]
        typical = {
            name: x.quantile(0.5, "lower") if x.dtype.kind in "if" else x.mode().iloc[0]
            for name, x in frame.items()
        }
        times = self._grid()[1:] if times is None else times
        tables = {
            _setting(covariate, value): self.get_prediction(
                {**typical, covariate: value}, kind, times
            ).summary_frame(alpha)
            for value in dict.fromkeys(values)
        }
        return _draw().bands(tables, kind.replace("_", " ").capitalize(), ax)

    def _time_ratios(self, alpha: float) -> pd.DataFrame:
        is_slope = self._spec.slopes & (self._spec.positions < self._spec.slices[LOCATION].stop)
        with np.errstate(over="ignore"):
            return np.exp(
                pd.concat([self.params.rename(-1), self.conf_int(alpha)], axis=1)[is_slope]
            )

    def _forest_ratios(self, alpha: float) -> pd.DataFrame:
        ratios = self._time_ratios(alpha)
        return ratios[(np.isfinite(ratios) & (ratios > 0)).all(axis=1)]

    def plot_forest(self, alpha: float = 0.05, ax: Any = None) -> Any:
        """Plot the time ratios that have intervals of level 1 - `alpha`, and return the axes."""
        ratios = self._forest_ratios(alpha)
        if ratios.empty:
            raise DataError("There are no time ratios with finite intervals to plot.")
        return _draw().forest(ratios, self.family, ax)

    def plot(self, ax: Any = None) -> np.ndarray:
        """Draw a four-panel overview on four axes, or on a new figure, and return them.

        The panels are survival, the Cox-Snell plot, a Q-Q plot of quantile residuals, and deviance
        residuals or, without covariates, the hazard.
        """
        panels = load("survmix.plots.axes").grid(ax, 2, 2)
        self.plot_survival(ax=panels[0, 0])
        self.plot_residuals("cox_snell", ax=panels[0, 1])
        self.plot_residuals("quantile", ax=panels[1, 0])
        if self._recipe.variables:
            self.plot_residuals("deviance", ax=panels[1, 1])
        else:
            table = self.get_prediction(None, "hazard", self._grid()[1:]).summary_frame()
            _draw().bands({self.family: table}, "Hazard", panels[1, 1])
        return panels
