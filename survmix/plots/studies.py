"""The results of a simulation study against the sample size."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import DataError, check_choice
from ..imports import keeping_filters
from ..numerics.arrays import Array
from .axes import Panels, SomeAxes, finish, grid, level, literal, marker, style
from .curves import share_entry

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WORDS = {"mse": "mean squared error", "link": "link-scale"}
_ESTIMATORS = {"mle": "Maximum likelihood", "bootstrap": "Bootstrap"}


def _setting_names(table: pd.DataFrame) -> dict[Hashable, str]:
    """Name each setting by the true values that tell it from the others."""
    truth = table.groupby(["setting", "parameter"], sort=False)["truth"].first().unstack(sort=False)
    truth = truth.loc[:, truth.nunique() > 1]
    if truth.columns.empty or truth.duplicated().any():
        return {x: x if isinstance(x, str) else f"setting {x}" for x in truth.index}
    return {
        setting: ", ".join(f"{name} = {value:.4g}" for name, value in row.items())
        for setting, row in truth.iterrows()
    }


def _labels(table: pd.DataFrame) -> dict[tuple[Hashable, str], str]:
    settings, labels = _setting_names(table), {}
    for setting, estimator in table[["setting", "estimator"]].drop_duplicates().to_numpy():
        parts = [_ESTIMATORS.get(estimator, estimator)] * (table["estimator"].nunique() > 1)
        labels[setting, estimator] = ", ".join(parts + [settings[setting]] * (len(settings) > 1))
    return labels


def _range(part: pd.DataFrame, measure: str) -> tuple[float, float]:
    """Return the values that a measure of one parameter at one setting can take."""
    words = measure.split("_")
    if words[0] in ("coverage", "share"):
        return 0.0, 1.0
    if "bias" not in words:
        return 0.0, np.inf
    name, truth = part["parameter"].iloc[0], part["truth"].iloc[0]
    if "link" in words or not np.isfinite(truth):
        return -np.inf, np.inf
    low, high = part.attrs.get("ranges", {}).get(name, (-np.inf, np.inf))
    return low - truth, high - truth


def _series(ax: Axes, part: pd.DataFrame, measure: str, number: int, label: str) -> None:
    """Draw one estimator at one setting. Infinite values are arrows at the edge of the axes."""
    part = part.sort_values("n")
    sizes, values, errors = part[["n", measure, f"{measure}_mcse"]].to_numpy(float).T
    shown = np.where(np.isfinite(values), values, np.nan)
    reach = np.where(np.isfinite(errors), 2 * errors, np.nan)
    low, high = np.clip([shown - reach, shown + reach], *_range(part, measure))
    bars: Array = np.maximum([shown - low, high - shown], 0.0)
    look = style(number)
    ax.errorbar(sizes, shown, bars, marker=marker(number), ms=4, capsize=2, label=label, **look)
    edges = (
        ("Infinite", "^", 1, values == np.inf),
        ("Minus infinity", "v", 0, values == -np.inf),
        ("Undefined", "x", 0, np.isnan(values)),
    )
    for text, shape, edge, mine in edges:
        if mine.any():
            (line,) = ax.plot(
                sizes[mine],
                [edge] * mine.sum(),
                shape,
                c=look["color"],
                transform=ax.get_xaxis_transform(),
                clip_on=False,
            )
            share_entry(line, text)


def _scale(ax: Axes, part: pd.DataFrame, measure: str) -> None:
    with keeping_filters("survmix.plots.ticks"):
        from .ticks import mark_values

    sizes, values = np.unique(part["n"]), part[measure][np.isfinite(part[measure])]
    ax.set_xscale("log")
    ax.set_xlim(sizes[0] / 1.2, sizes[-1] * 1.2)
    mark_values(ax.xaxis, [sizes[0], *sizes[:0:-1]])
    if measure == "coverage":
        if "level" in part.attrs:
            level(ax, part.attrs["level"])
    elif values.max() / 1000 > values.min() > 0:
        ax.set_yscale("log")
    else:
        level(ax, 0)


def convergence(table: pd.DataFrame, measure: str = "mse", ax: SomeAxes = None) -> Panels:
    """Plot a measure of a simulation study against the sample size.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `survmix.simulation_study`, or some of its rows.
    measure : str, default "mse"
        A column that has a Monte Carlo error, such as ``"bias"``, ``"median_bias"`` or
        ``"coverage"``. Bars show two such errors, within the range that the measure can take. An
        infinite value is an arrow at the edge of the plot.
    ax : array of matplotlib.axes.Axes, optional
        One for each parameter.

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes

    Examples
    --------
    >>> table = survmix.simulation_study("weibull", {"beta": 2, "lambda_": 1}, [20, 80], runs=20)
    >>> [ax.get_title() for ax in survmix.plots.convergence(table, "bias")]
    ['beta', 'lambda_']
    """
    measures = [x.removesuffix("_mcse") for x in table if x.endswith("_mcse")]
    check_choice("measure", measure, measures)
    if table.empty:
        raise DataError("The table has no rows to plot.")
    names, labels = list(table["parameter"].unique()), _labels(table)
    panels = grid(ax, 1, len(names), (3.2 + (len(labels) > 1) * 2.2 / len(names), 3.2))[0]
    words = " ".join(_WORDS.get(word, word) for word in measure.split("_")).capitalize()
    for panel, name in zip(panels, names, strict=True):
        mine = table[table["parameter"] == name]
        for number, ((setting, estimator), label) in enumerate(labels.items()):
            part = mine[(mine["setting"] == setting) & (mine["estimator"] == estimator)]
            if len(part):
                # The last panel names the curves of all.
                text = literal(label) if panel is panels[-1] and len(labels) > 1 else ""
                _series(panel, part, measure, number, text)
        _scale(panel, mine, measure)
        panel.set_title(literal(name))
        finish(panel, "Sample size", words)
    return np.asarray(panels)
