"""Diagnostics and effects of a fit, from plain tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..imports import load
from .axes import axes, diagonal, finish, literal


def _dots(ax: Any, x: Any, y: Any, total: int = 0, **style: Any) -> Any:
    many = max(len(y), total) > 500
    return ax.plot(
        x, y, ".", markersize=3 if many else 6, alpha=0.5 if many else 0.9, rasterized=many, **style
    )


def index(residuals: np.ndarray, failed: np.ndarray, name: str, ax: Any = None) -> Any:
    """Plot residuals in row order."""
    ax, rows = axes(ax), np.arange(len(residuals))
    for label, mine in (("Event", failed), ("Censored", ~failed)):
        if mine.any():
            _dots(ax, rows[mine], residuals[mine], len(rows), label=label)
    ax.axhline(0, color="0.5", linewidth=1)
    return finish(ax, "Row", name)


def normal_qq(residuals: np.ndarray, name: str, label: str, ax: Any = None) -> Any:
    """Plot sorted residuals against normal quantiles."""
    ax, count = axes(ax), len(residuals)
    _dots(
        ax,
        special.ndtri((np.arange(count) + 0.5) / count),
        np.sort(residuals),
        label=literal(label),
    )
    return diagonal(finish(ax, "Normal quantile", name))


def against(
    x: pd.Series, residuals: np.ndarray, weights: np.ndarray, name: str, ax: Any = None
) -> Any:
    """Plot residuals against a covariate with a lowess line, or with the mean of each level."""
    ax = axes(ax)
    if x.dtype.kind in "if" and x.nunique() > 6:
        values = x.to_numpy(float)
        _dots(ax, values, residuals)
        # lowess takes no weights, so it smooths the weighted residuals and the weights alike.
        lowess = load("statsmodels.nonparametric.smoothers_lowess").lowess
        top, bottom = (
            lowess(y, values, it=0, delta=0.01 * np.ptp(values))
            for y in (residuals * weights, weights * 1.0)
        )
        ax.plot(top[:, 0], top[:, 1] / bottom[:, 1], color="C3", label="Lowess")
    else:
        codes, levels = pd.factorize(x, sort=True)
        _dots(ax, codes + np.linspace(-0.15, 0.15, len(codes)), residuals)
        ax.plot(
            np.bincount(codes, residuals * weights) / np.bincount(codes, weights),
            "D",
            color="C3",
            label="Mean",
        )
        ax.set_xticks(
            range(len(levels)), [literal(f"{x:g}" if isinstance(x, float) else x) for x in levels]
        )
    ax.axhline(0, color="0.5", linewidth=1)
    return finish(ax, literal(x.name), name)


def cox_snell(curve: pd.Series, label: str, ax: Any = None) -> Any:
    """Plot the cumulative hazard of Cox-Snell residuals from their survival curve."""
    ax, curve = axes(ax), curve[curve > 0]
    ax.step(curve.index, -np.log(curve), where="post", label=literal(label))
    return diagonal(finish(ax, "Cox-Snell residual", "Its cumulative hazard"))


def bands(
    tables: Mapping[Any, pd.DataFrame],
    name: str,
    ax: Any = None,
    steps: Mapping[Any, pd.Series | None] | None = None,
) -> Any:
    """Plot curves with their intervals, over any nonparametric estimates of them."""
    ax = axes(ax)
    for label, table in tables.items():
        (line,) = ax.plot(table["time"], table["predicted"], label=literal(label))
        ax.fill_between(
            table["time"],
            table["ci_lower"],
            table["ci_upper"],
            color=line.get_color(),
            alpha=0.2,
            linewidth=0,
        )
        if (curve := (steps or {}).get(label)) is not None:
            alone = len(tables) == 1
            text = curve.name if alone else f"{literal(label)}, {curve.name}"
            ax.step(
                curve.index,
                curve,
                where="post",
                color="0.2" if alone else line.get_color(),
                linewidth=0.9,
                label=text,
            )
    return finish(ax, "Time", name)


def forest(table: pd.DataFrame, label: str, ax: Any = None) -> Any:
    """Plot time ratios from a table of (estimate, lower, upper), below any earlier ones."""
    ax = axes(ax)
    earlier = [tick.get_text() for tick in ax.get_yticklabels()] if ax.containers else []
    own = [literal(name) for name in table.index]
    names = list(dict.fromkeys([*earlier, *own]))
    middle, low, high = table.to_numpy().T
    rows = np.array([names.index(name) for name in own]) + 0.15 * len(ax.containers)
    ax.errorbar(
        middle, rows, xerr=[middle - low, high - middle], fmt="s", capsize=3, label=literal(label)
    )
    ax.axvline(1, color="0.5", linestyle="--", linewidth=1)
    ax.set_yticks(range(len(names)), names)
    ax.set(xscale="log", xlabel="Time ratio", ylabel="Term", ylim=(len(names) - 0.5, -0.5))
    ticker = load("matplotlib.ticker")
    narrow = np.ptp(np.log(ax.get_xlim())) < 2
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6) if narrow else ticker.LogLocator(subs=(1, 3)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.legend(fontsize="small")
    return ax


def profile(curve: pd.Series, cut: float, level: str, scale: str, ax: Any = None) -> Any:
    """Plot a profile log-likelihood with the cut-off of its interval."""
    ax = axes(ax)
    ax.plot(curve.index, curve, ".-", label="Profile")
    ax.axhline(cut, color="0.5", linestyle="--", linewidth=1, label=f"{level} cut-off")
    ax.set(xscale=scale, xlabel=literal(curve.index.name), ylabel="Profile log-likelihood")
    ax.set_ylim(bottom=max(ax.get_ylim()[0], cut - 8), top=max(curve.max(), cut) + 0.3)
    ax.legend(fontsize="small")
    return ax
