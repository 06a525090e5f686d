"""A fit's residuals and effects: each plot gathers plain tables for `survmix.plots`."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..errors import DataError, check_choice
from ..inference.diagnostics.residuals import Residuals
from ..inference.fit import Fit
from ..inference.units import warn_if_split
from ..nonparametric.curves import SurvivalCurve, survival_curve
from ..numerics.arrays import Array, ArrayLike, Ints
from ..plots import axes, curves, regression
from . import curve_plots, fitted_law, parameters, training_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_REPEATS = 10**5


def _repeated(weights: Array, is_counted: bool) -> Ints:
    """Return each position as often as its weight says, or in that proportion.

    That is if they are many, or if the weights are no counts.
    """
    total = np.cumsum(weights)
    count = int(max(min(round(total[-1]), _MOST_REPEATS) * is_counted, np.count_nonzero(weights)))
    return np.asarray(np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1]))


def residuals_of(fit: Fit) -> Residuals:
    """Return the residuals, which several plots can share."""
    warn_if_split(fit.data, "A plot of residuals")
    return Residuals.of(fit.estimate, fit.data)


def _curve_of(found: Residuals, what: str) -> SurvivalCurve:
    """Return the nonparametric curve of the Cox-Snell residuals, from their bounds."""
    return survival_curve(found.exponential(what).as_response(found.weights))


def _against(
    fit: Fit, found: Residuals, kind: str, covariate: str | ArrayLike | None, ax: Axes | None
) -> Axes:
    check_choice("kind of plot against a covariate", kind, ("martingale", "deviance"))
    if covariate is None:
        covariate = fitted_law.linear_predictor(fit).rename("Linear predictor")
    x = training_rows.read_covariate(fit, covariate).iloc[found.rows[found.units.last]]
    weights = found.weights[found.units.last]
    shown, name = x.notna().to_numpy() & (weights > 0), f"{kind.capitalize()} residual"
    return regression.against(x[shown], getattr(found, kind)()[shown], weights[shown], name, ax)


def residuals(
    fit: Fit, kind: str, covariate: str | ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Plot one kind of residual."""
    return draw_residuals(fit, residuals_of(fit), kind, covariate, ax)


def draw_residuals(
    fit: Fit,
    found: Residuals,
    kind: str,
    covariate: str | ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot one kind of the residuals that are given."""
    check_choice("kind of plot", kind, ("deviance", "qq", "quantile", "martingale", "cox_snell"))
    label = fit.spec.family.name
    if kind == "martingale" or covariate is not None:
        return _against(fit, found, kind, covariate, ax)
    if kind == "cox_snell":
        return regression.cox_snell(_curve_of(found, "A Cox-Snell plot"), label, ax)
    if kind == "quantile":
        return regression.quantile_qq(_curve_of(found, "A plot of quantile residuals"), label, ax)
    weights, is_counted = found.weights[found.units.last], not fit.facts.has_fractional_weights
    # By row, a light unit is shown like any other. Only the Q-Q plot needs the proportions.
    units = _repeated(weights if is_counted or kind == "qq" else np.sign(weights), is_counted)
    deviance, name = found.deviance()[units], "Deviance residual"
    if kind == "qq":
        return regression.normal_qq(deviance, name, label, ax)
    failed = found.units.sum(1.0 * (found.bounds.high < np.inf))[units] > 0
    return regression.index(deviance, failed, name, ax)


def partial_effects(
    fit: Fit,
    covariate: str,
    values: Iterable[object] | None,
    kind: str,
    times: ArrayLike | None,
    alpha: float,
    ax: Axes | None,
    side: str,
) -> Axes:
    """Plot a curve for each value of one covariate."""
    column, typical = training_rows.read_covariate(fit, covariate), training_rows.typical_row(fit)
    is_measured = column.dtype.kind in "iuf" and column.nunique() > regression.FEW_LEVELS
    if values is None and is_measured:
        frame, weights = training_rows.unit_frame(fit)
        values = training_rows.quantiles(frame[covariate], weights, [0.1, 0.5, 0.9]).tolist()
    times = curve_plots.time_grid(fit)[1:] if times is None else times
    tables = {
        training_rows.setting(covariate, value): curve_plots.predicted_band(
            fit, {**typical, covariate: value}, kind, alpha, times=times, side=side
        )
        for value in dict.fromkeys(column.sort_values() if values is None else values)
    }
    name = kind.replace("_", " ").capitalize()
    return curves.bands(tables, name, ax, time_name=fit.training.time_name)


def forest(fit: Fit, alpha: float, ax: Axes | None, side: str = "two-sided") -> Axes:
    """Plot the effects."""
    name, table = parameters.effects(fit, alpha, side)
    if table.empty:
        raise DataError(f"There are no {name.lower()}s with finite intervals to plot.")
    ax = regression.forest(table, fit.spec.family.name, ax, name)
    if side != "two-sided":
        # Unlabelled, a bar that stops at the estimate would seem to exclude all beyond it.
        ax.set_xlabel(f"{ax.get_xlabel()} ({side} bound only)")
    return ax


def overview(fit: Fit, ax: axes.SomeAxes) -> axes.Panels:
    """Draw the four panels."""
    panels = axes.grid(ax, 2, 2)
    is_net, draw = curve_plots.is_net(fit), partial(draw_residuals, fit, residuals_of(fit))
    curve_plots.survival(fit, ax=panels[0, 0])
    draw("martingale" if is_net else "cox_snell", ax=panels[0, 1])
    draw("deviance" if is_net else "quantile", ax=panels[1, 0])
    if fit.recipe.variables and not is_net:
        draw("deviance", ax=panels[1, 1])
    else:
        curve_plots.hazard(fit, ax=panels[1, 1])
    return panels
