"""What several models say of the same rows, within the data and beyond them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..data.observations import Covariates
from ..errors import ParameterError, collecting_warnings
from ..imports import keeping_filters
from ..inference.fit import Fit
from ..inference.prediction.cohort import Cohort
from ..inference.prediction.predictors import ModelRows
from ..inference.prediction.quantities import Condition
from ..inference.prediction.queries import Query, average_query
from ..inference.units import join, warn_if_split
from ..nonparametric.curves import survival_curve
from ..numerics.arrays import Array, ArrayLike, Ints
from ..plots import axes, curves
from ..results import curve_plots, training_rows
from ..results.prediction import Prediction, wald_prediction
from ..results.printed import Heading, Layout, PrintedTable
from .averaging import ModelAverage

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AVERAGE = "average"
_POINTS = 241
_HEADINGS = {
    "weight": Heading("Weight", ".3f"),
    "median": Heading("Median", ".5g"),
    "survival": Heading("Survival", ".3f"),
    "restricted_mean": Heading("Restricted mean", ".5g"),
    "ci_lower": Heading("Lower limit", ".5g"),
    "ci_upper": Heading("Upper limit", ".5g"),
}
#: A group's cohort under each model.
_Cohorts = dict[str, Cohort]


def _horizon(fit: Fit, until: float | None, start: float = 0.0) -> float:
    if until is None:
        return training_rows.observed_range(fit)[1]
    if not (isinstance(until, Real) and start < float(until) < np.inf):
        raise ParameterError(f"until is {until!r}; give a finite time after {start:g}.")
    return float(until)


def plot(
    fits: Mapping[str, Fit],
    draw: Callable[[Mapping[str, Fit], _Cohorts, Array, Axes], None],
    by: str | ArrayLike | None,
    until: float | None,
    ax: axes.SomeAxes,
) -> Axes | axes.Panels:
    """Draw each model's curve on a panel for each group."""
    first, column = next(iter(fits.values())), training_rows.grouping_column(fits.values(), by)
    warn_if_split(first.data, "The fitted curve")
    with collecting_warnings():
        by_model = {name: curve_plots.cohorts(fit, column) for name, fit in fits.items()}
    by_group = list(zip(*(cohorts.values() for cohorts in by_model.values()), strict=True))
    end = _horizon(first, until, max(cohorts[0].start for cohorts in by_group))
    panels = _panels(ax, len(by_group))
    for title, cohorts, panel in zip(next(iter(by_model.values())), by_group, panels, strict=True):
        times = np.linspace(cohorts[0].start, end, _POINTS)
        last = cohorts[0].response.typical.max()
        if end > last:
            # The outline keeps the legend's patch in sight when the legend lies on the shade.
            look = {"facecolor": (axes.PALE, 0.35), "edgecolor": axes.PALE, "linewidth": 0.8}
            panel.axvspan(last, end, label="Beyond the data", **look)
        draw(fits, dict(zip(fits, cohorts, strict=True)), times, panel)
        panel.set_xlim(times[0], end)
        if column is not None:
            panel.set_title(axes.literal(title), fontsize="medium")
    _share_scale_and_legend(panels)
    return panels[0] if column is None else panels


def _panels(ax: axes.SomeAxes, count: int) -> axes.Panels:
    if ax is not None or count == 1:
        return axes.grid(ax, 1, count, (6.8, 4.6)).ravel()
    rows = -(-count // 3)
    panels = axes.grid(None, rows, -(-count // rows), (4.4, 4.0)).ravel()
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def _share_scale_and_legend(panels: axes.Panels) -> None:
    top = max(panel.get_ylim()[1] for panel in panels)
    for panel in panels:
        panel.set_ylim(0, top)
        if panel is not panels[-1] and panel.get_legend() is not None:
            panel.get_legend().remove()


def _tables(times: Array, values: Mapping[str, Array]) -> dict[str, pd.DataFrame]:
    return {name: pd.DataFrame({"time": times, "predicted": x}) for name, x in values.items()}


def draw_survival(fits: Mapping[str, Fit], cohorts: _Cohorts, times: Array, ax: Axes) -> None:
    """Draw the survival that each model expects of a group, over its nonparametric curve."""
    fit, cohort = next(iter(fits.values())), next(iter(cohorts.values()))
    with np.errstate(all="ignore"):
        values = {
            name: np.exp(-np.exp(x.log_cumhaz(times)(fits[name].estimate.working)))
            for name, x in cohorts.items()
        }
    name = curve_plots.survival_name(fit, [cohort])
    steps = {} if curve_plots.is_net(fit) else {"": survival_curve(cohort.response)}
    time_name = fit.training.time_name
    curves.bands(_tables(times, values), name, ax, steps, time_name=time_name, marks=False)


def draw_hazard(fits: Mapping[str, Fit], cohorts: _Cohorts, times: Array, ax: Axes) -> None:
    """Draw the hazard that each model expects of a group, over its kernel estimate."""
    fit, cohort, times = next(iter(fits.values())), next(iter(cohorts.values())), times[1:]
    with np.errstate(all="ignore"):
        values = {
            name: np.exp(x.log_hazard(times)(fits[name].estimate.working))
            for name, x in cohorts.items()
        }
    smooth = curve_plots.kernel_estimate(fit, cohort)
    curves.hazards(
        _tables(times, values),
        {} if smooth is None else {"": smooth},
        ax,
        name=curve_plots.hazard_name(fit),
        time_name=fit.training.time_name,
    )


def table(
    fits: Mapping[str, Fit],
    weights: pd.Series,
    until: float | None,
    by: str | ArrayLike | None,
    given: float,
    alpha: float,
    side: str,
) -> pd.DataFrame:
    """Return each model's median, and its survival and restricted mean at a horizon, by group."""
    first, column = next(iter(fits.values())), training_rows.grouping_column(fits.values(), by)
    if not (isinstance(given, Real) and 0 <= given < np.inf):
        raise ParameterError(f"given is {given!r}; it is the time survived so far, 0 or more.")
    end = _horizon(first, until, given)
    warn_if_split(first.data, "The table")
    joined = join(first.data)
    begins = joined.rows[joined.units.first]
    parts = {
        label: _lines(fits, weights, begins[is_in[begins]], end, given, alpha, side)
        for label, is_in in training_rows.grouped_rows(first, column).items()
        if is_in[begins].any()
    }
    found = next(iter(parts.values())) if column is None else pd.concat(parts)
    notes = [
        f"Survival and the restricted mean are {'net, and ' * curve_plots.is_net(first)}at {end:g}"
        + (f", given survival to {given:g}" if given else "")
        + f". The data end at {training_rows.observed_range(first)[1]:g}.",
        f"The restricted mean has {side} {100 * (1 - alpha):g}% limits. Those of the average "
        "include the models' disagreement.",
    ]
    return PrintedTable.of(found, Layout(_HEADINGS, notes=notes))


def _lines(
    fits: Mapping[str, Fit],
    weights: pd.Series,
    rows: Ints,
    end: float,
    given: float,
    alpha: float,
    side: str,
) -> pd.DataFrame:
    """Return the figures of the mean survival curve of some rows."""
    lines, areas = {}, {}
    for name, fit in fits.items():
        ask = _asker(fit, rows, given)
        areas[name] = ask("restricted_mean", end), fit.estimate
        lines[name] = {
            "weight": weights.get(name, 0.0),
            "median": _median(fit, rows, given),
            "survival": ask("survival", end)(fit.estimate.working).item(),
            **_area(wald_prediction(*areas[name]), alpha, side),
        }
    found = pd.DataFrame.from_dict(lines, orient="index")
    if len(weights):
        means = weights @ found.loc[weights.index, ["median", "survival"]]
        area = _area(ModelAverage(areas, weights).prediction(), alpha, side)
        found.loc[AVERAGE] = pd.Series({"weight": 1.0, **means, **area})
    return found


def _area(prediction: Prediction, alpha: float, side: str) -> dict[str, float]:
    line = prediction.summary_frame(alpha, side=side).iloc[0]
    return {"restricted_mean": line["predicted"], **line[["ci_lower", "ci_upper"]]}


def _population(fit: Fit, rows: Ints) -> tuple[Covariates, Array]:
    rows = rows if fit.recipe.variables else rows[:1]
    return fit.data.covariates.take(rows), fit.data.response.counts[rows]


def _asker(fit: Fit, rows: Ints, given: float) -> Callable[[str, float], Query]:
    covariates, weights = _population(fit, rows)
    groups, start = [(ModelRows(fit.spec, covariates), weights)], np.full(len(weights), given)
    labels, condition = pd.RangeIndex(1), Condition(start)
    return lambda kind, time: average_query(groups, labels, kind, [time], condition)


def _median(fit: Fit, rows: Ints, given: float) -> float:
    """Return the time at which the mean of the rows' survival curves is one half."""
    with keeping_filters("scipy.optimize"):
        from scipy.optimize import brentq

    covariates, weights = _population(fit, rows)
    law = fit.spec.law(fit.estimate.working, covariates)
    spent = law.at("cumhaz", given)

    def excess(log_time: float) -> float:
        alive = np.exp(np.minimum(spent - law.at_log("cumhaz", log_time), 0.0))
        return float(np.average(alive[0], weights=weights)) - 0.5

    # It lies between the rows' own medians, of which some may be infinite.
    own = law.log_time(np.log(spent + np.log(2)))
    low, high = np.clip([own.min() - 1e-6, own.max() + 1e-6], -700, 700)
    if excess(high) > 0:
        return np.inf
    return float(np.exp(brentq(excess, low, high, xtol=1e-12))) if excess(low) > 0 else 0.0
