"""Bootstrap replicates and posterior draws."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..imports import keeping_filters
from ..numerics.arrays import Array
from .axes import COLOURS, MOST_POINTS, Panels, SomeAxes, dots, finish, grid, level, literal, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _shown(values: Array, name: str) -> tuple[Array, str]:
    """Return values and their label, in logs if they span many powers of ten."""
    positive = values[np.isfinite(values) & (values > 0)]
    if len(positive) and not (values < 0).any() and positive.max() / 300 > positive.min():
        with np.errstate(divide="ignore"):
            return np.log10(values), f"log10({literal(name)})"
    return values, literal(name)


def _histogram(ax: Axes, values: Array, label: str) -> None:
    finite = values[np.isfinite(values)]
    varies = len(finite) and np.ptp(finite) > 1e-9 * np.abs(finite).max()
    ax.hist(finite, bins=30 if varies else 1, color=COLOURS[0])
    if len(finite) < len(values):
        ax.set_title(
            f"{1 - len(finite) / len(values):.0%} at an edge,\nnot shown", fontsize="small"
        )
    finish(ax, label, "Count")


def pairs(table: pd.DataFrame, ax: SomeAxes = None) -> Panels:
    """Plot pairs of columns below the diagonal, histograms on it and rank correlations above."""
    count, correlations = table.shape[1], table.corr("spearman").to_numpy()
    panels = grid(ax, count, count, (2.3, 2.1))
    shown = [_shown(table[name].to_numpy(), name) for name in table]
    for (i, j), panel in np.ndenumerate(panels):
        (x, xlabel), (y, ylabel) = shown[j], shown[i]
        if i == j:
            _histogram(panel, x, xlabel)
        elif i > j:
            dots(panel, x[:MOST_POINTS], y[:MOST_POINTS], number=0)
            finish(panel, xlabel, ylabel)
        else:
            value = "undefined" if np.isnan(correlations[i, j]) else f"{correlations[i, j]:.2f}"
            panel.text(0.5, 0.5, f"Rank correlation\n{value}", ha="center", va="center")
            panel.set_axis_off()
    return panels


def chains(draws: Array, names: list[str], kind: str, ax: SomeAxes = None) -> Panels:
    """Plot a trace, autocorrelation or histogram of draws shaped (chain, draw, parameter)."""
    panels = grid(ax, len(names), 1, (6.0, 1.8))[:, 0]
    for panel, name, values in zip(panels, names, np.moveaxis(draws, -1, 0), strict=True):
        values, label = _shown(values, name)
        if kind == "histogram":
            _histogram(panel, values.ravel(), label)
        elif kind == "trace":
            for number, chain in enumerate(values):
                colour = style(number)["color"]
                panel.plot(chain, color=colour, linewidth=0.3, alpha=0.7, rasterized=True)
            finish(panel, "Draw", label)
        else:
            _autocorrelation(panel, values, label)
    return panels


def _autocorrelation(ax: Axes, values: Array, label: str) -> None:
    with keeping_filters("arviz_stats.base"):
        from arviz_stats.base import array_stats

    for number, chain in enumerate(array_stats.autocorr(values)):
        ax.plot(chain[:41], linewidth=0.9, **style(number))
    level(ax, 0)
    ax.set_title(label)
    finish(ax, "Lag", "Autocorrelation")
