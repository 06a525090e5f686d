"""Bootstrap replicates, posterior draws and simulation studies."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import check_choice
from ..imports import load
from .axes import grid, literal


def _shown(values: np.ndarray, name: str) -> tuple[np.ndarray, str]:
    """Return values and their label, in logs if they span many powers of ten."""
    positive = values[np.isfinite(values) & (values > 0)]
    if len(positive) and not (values < 0).any() and positive.max() / 300 > positive.min():
        with np.errstate(divide="ignore"):
            return np.log10(values), f"log10({literal(name)})"
    return values, literal(name)


def _histogram(ax: Any, values: np.ndarray) -> None:
    finite = values[np.isfinite(values)]
    ax.hist(
        finite,
        bins=30 if len(finite) and np.ptp(finite) > 1e-9 * np.abs(finite).max() else 1,
        color="C0",
    )
    if len(finite) < len(values):
        ax.set_title(f"{1 - len(finite) / len(values):.0%} at an edge, not shown", fontsize="small")


def pairs(table: pd.DataFrame, ax: Any = None) -> Any:
    """Plot each pair of columns below the diagonal, and their histograms on it."""
    count = table.shape[1]
    panels = grid(ax, count, count, (2.3, 2.1))
    shown = [_shown(table[name].to_numpy(), name) for name in table]
    for (i, j), panel in np.ndenumerate(panels):
        if i < j:
            panel.set_axis_off()
            continue
        if i == j:
            _histogram(panel, shown[i][0])
        else:
            panel.plot(shown[j][0], shown[i][0], ".", markersize=2, alpha=0.5, rasterized=True)
        panel.set(xlabel=shown[j][1], ylabel="Count" if i == j else shown[i][1])
    return panels


def chains(draws: np.ndarray, names: list[str], kind: str, ax: Any = None) -> Any:
    """Plot a trace, autocorrelation or histogram of draws shaped (chain, draw, parameter)."""
    panels = grid(ax, len(names), 1, (6.0, 1.8))[:, 0]
    for panel, name, values in zip(panels, names, np.moveaxis(draws, -1, 0), strict=True):
        values, label = _shown(values, name)
        if kind == "trace":
            panel.plot(values.T, linewidth=0.3, alpha=0.7, rasterized=True)
            panel.set(xlabel="Draw", ylabel=label)
        elif kind == "histogram":
            _histogram(panel, values.ravel())
            panel.set(xlabel=label, ylabel="Count")
        else:
            correlation = load("arviz_stats.base").array_stats.autocorr(values)
            panel.plot(correlation[:, :41].T, ".-", linewidth=0.8, markersize=3)
            panel.axhline(0, color="0.5", linewidth=1)
            panel.set(xlabel="Lag", ylabel="Autocorrelation", title=label)
    return panels


def convergence(table: pd.DataFrame, measure: str = "mse", ax: Any = None) -> Any:
    """Plot a measure of a simulation study against the sample size.

    Parameters
    ----------
    table : pandas.DataFrame
        The result of `survmix.simulation_study`, or some of its rows.
    measure : {"mse", "bias", "median_bias", "coverage"}
        Bars show two Monte Carlo errors. Infinite values are left out.
    ax : array of matplotlib.axes.Axes, optional
        One for each parameter.

    Returns
    -------
    numpy.ndarray of matplotlib.axes.Axes
    """
    check_choice(
        "measure", measure, [x.removesuffix("_mcse") for x in table if x.endswith("_mcse")]
    )
    names = list(table["parameter"].unique())
    panels = grid(ax, 1, len(names), (3.2, 3.2))[0]
    for panel, name in zip(panels, names, strict=True):
        for (setting, estimator), part in table[table["parameter"] == name].groupby(
            ["setting", "estimator"], sort=False
        ):
            shown = part[np.isfinite(part[measure]) & np.isfinite(part[f"{measure}_mcse"])]
            label = (
                estimator if table["setting"].nunique() == 1 else f"{estimator}, setting {setting}"
            )
            panel.errorbar(
                shown["n"],
                shown[measure],
                2 * shown[f"{measure}_mcse"],
                fmt="o-",
                capsize=2,
                label=label,
            )
        panel.set(xlabel="Sample size", ylabel=measure.replace("_", " "), title=literal(name))
    panels[0].legend(fontsize="small")
    return panels
