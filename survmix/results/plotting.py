"""The plots of a fit: each gathers plain tables and hands them to `survmix.plots`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..data.columns import align, plain
from ..data.response import Response
from ..errors import DataError, check_choice
from ..inference.fit import Fit
from ..inference.queries import average_query
from ..nonparametric.curves import survival_curve
from ..numerics.arrays import Array, ArrayLike, Ints
from ..plots import axes, regression
from . import diagnostics, fitted_law, parameters, requests
from .prediction import wald_prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 2000


def _setting(name: object, value: object) -> str:
    return f"{name} = {value:.10g}" if isinstance(value, float) else f"{name} = {value}"


def read_covariate(fit: Fit, covariate: str | ArrayLike) -> pd.Series:
    """Return a column of the model by name, or a vector aligned with the rows used."""
    if isinstance(covariate, str):
        check_choice(
            "covariate (pass a Series for one that is not in the model)",
            covariate,
            fit.recipe.variables,
        )
        return pd.Series(fit.training.variables[covariate], name=covariate)
    name = getattr(covariate, "name", None) or "covariate"
    return plain(align(covariate, fit.training.index, name)).rename(name)


def _grid(fit: Fit, start: float = 0.0) -> Array:
    response = fit.data.response
    return np.linspace(start, np.where(response.failed, response.upper, response.lower).max(), 101)


def _spread_rows(fit: Fit, rows: Ints, most: int) -> Ints:
    """Return at most so many of the rows, each about as often as its weight says."""
    weights = np.cumsum(fit.data.response.counts[rows])
    count = int(min(max(round(weights[-1]), np.count_nonzero(np.diff(weights, prepend=0))), most))
    return rows[np.searchsorted(weights, (np.arange(count) + 0.5) / count * weights[-1])]


def _band(fit: Fit, new: object, kind: str, times: ArrayLike, alpha: float) -> pd.DataFrame:
    query = requests.for_rows(fit, new, kind, times)
    return wald_prediction(query, fit.estimate).summary_frame(alpha)


def residuals(
    fit: Fit, kind: str, covariate: str | ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Plot one kind of residual."""
    check_choice("kind of plot", kind, ("deviance", "qq", "quantile", "martingale", "cox_snell"))
    bounds, response, rng = (
        diagnostics.residual_bounds(fit),
        fit.data.response,
        np.random.default_rng(0),
    )
    if kind == "martingale" or covariate is not None:
        check_choice("kind of plot against a covariate", kind, ("martingale", "deviance"))
        x = read_covariate(
            fit,
            fitted_law.linear_predictor(fit).rename("Linear predictor")
            if covariate is None
            else covariate,
        )
        shown = x.notna().to_numpy() & (response.counts > 0)
        return regression.against(
            x[shown],
            getattr(bounds, kind)()[shown],
            response.counts[shown],
            f"{kind.capitalize()} residual",
            ax,
        )
    if kind == "deviance":
        return regression.index(bounds.deviance(), response.failed, "Deviance residual", ax)
    if kind == "cox_snell":
        # A failure inside an interval is placed there at random.
        values = np.where(bounds.high < np.inf, bounds.draw(rng), bounds.low)
        curve = survival_curve(
            Response(
                values, np.where(bounds.high < np.inf, values, np.inf), weights=response.weights
            )
        )
        return regression.cox_snell(curve.to_series(), fit.spec.family.name, ax)
    rows = _spread_rows(fit, np.arange(len(fit.data)), 10**5)
    bounds = bounds._replace(low=bounds.low[rows], high=bounds.high[rows])
    if kind == "qq":
        return regression.normal_qq(
            bounds.deviance(), "Deviance residual", fit.spec.family.name, ax
        )
    return regression.normal_qq(bounds.quantile(rng), "Quantile residual", fit.spec.family.name, ax)


def survival(
    fit: Fit, by: str | ArrayLike | None = None, alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Plot fitted survival, averaged over the rows, over the nonparametric estimate."""
    data, used = fit.data, fit.data.response.counts > 0
    groups = {fit.spec.family.name: np.flatnonzero(used)}
    if by is not None:
        column = read_covariate(fit, by)
        codes, levels = pd.factorize(column.where(used), sort=True)
        if len(levels) > 12:
            raise DataError(
                f"{column.name!r} has {len(levels)} values. Group it first, as with pandas.qcut."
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
            _spread_rows(fit, rows, _MOST_ROWS if fit.recipe.variables else 1)
        )
        query = average_query(
            fit.spec,
            [(some, np.ones(len(some)))],
            pd.Index([label]),
            "survival",
            _grid(fit, start),
            given=start,
        )
        tables[label] = wald_prediction(query, fit.estimate).summary_frame(alpha)
        steps[label] = survival_curve(response).to_series()
    return regression.bands(tables, "Survival", ax, steps)


def partial_effects(
    fit: Fit,
    covariate: str,
    values: Iterable[object] | None,
    kind: str,
    times: ArrayLike | None,
    alpha: float,
    ax: Axes | None,
) -> Axes:
    """Plot a curve for each value of one covariate."""
    column = read_covariate(fit, covariate)
    if values is None:
        many = column.dtype.kind in "if" and column.nunique() > 6
        values = column.quantile([0.1, 0.5, 0.9], "nearest") if many else column.sort_values()
    frame = fit.training.frame().iloc[_spread_rows(fit, np.arange(len(column)), 10**4)]
    typical = {
        name: x.quantile(0.5, "lower") if x.dtype.kind in "if" else x.mode().iloc[0]
        for name, x in frame.items()
    }
    times = _grid(fit)[1:] if times is None else times
    tables = {
        _setting(covariate, value): _band(fit, {**typical, covariate: value}, kind, times, alpha)
        for value in dict.fromkeys(values)
    }
    return regression.bands(tables, kind.replace("_", " ").capitalize(), ax)


def forest_ratios(fit: Fit, alpha: float) -> pd.DataFrame:
    """Return the time ratios that have finite intervals."""
    ratios = parameters.time_ratios(fit, alpha)
    return ratios[(np.isfinite(ratios) & (ratios > 0)).all(axis=1)]


def forest(fit: Fit, alpha: float, ax: Axes | None) -> Axes:
    """Plot the time ratios."""
    ratios = forest_ratios(fit, alpha)
    if ratios.empty:
        raise DataError("There are no time ratios with finite intervals to plot.")
    return regression.forest(ratios, fit.spec.family.name, ax)


def overview(fit: Fit, ax: np.ndarray | None) -> np.ndarray:
    """Draw the four panels."""
    panels = axes.grid(ax, 2, 2)
    survival(fit, ax=panels[0, 0])
    residuals(fit, "cox_snell", ax=panels[0, 1])
    residuals(fit, "quantile", ax=panels[1, 0])
    if fit.recipe.variables:
        residuals(fit, "deviance", ax=panels[1, 1])
    else:
        table = _band(fit, None, "hazard", _grid(fit)[1:], 0.05)
        regression.bands({fit.spec.family.name: table}, "Hazard", panels[1, 1])
    return panels
