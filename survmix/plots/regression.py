"""Diagnostics and effects of a fit, from plain tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from ..nonparametric.curves import SurvivalCurve
from ..numerics.arrays import Array, Ints, Mask
from .axes import (
    GREY,
    INK,
    MOST_POINTS,
    axes,
    diagonal,
    dots,
    drawn_so_far,
    finish,
    level,
    literal,
    marker,
    style,
    thinned,
)
from .probability import positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A numeric covariate with no more values than this is drawn as levels.
FEW_LEVELS = 6


def _scatter_sample(residuals: Array) -> Ints:
    """Return evenly spaced rows of a crowd, and its extremes, which are what one looks for."""
    if len(residuals) <= MOST_POINTS:
        return np.arange(len(residuals))
    ranked = np.argsort(residuals, kind="stable")
    even = np.linspace(0, len(residuals) - 1, MOST_POINTS - 40).astype(int)
    return np.unique(np.concatenate([even, ranked[:20], ranked[-20:]]))


def index(residuals: Array, failed: Mask, name: str, ax: Axes | None = None) -> Axes:
    """Plot residuals in row order."""
    ax, rows = axes(ax), _scatter_sample(residuals)
    for label, mine in (("Event", rows[failed[rows]]), ("Censored", rows[~failed[rows]])):
        if len(mine):
            dots(ax, mine, residuals[mine], label, among=len(rows))
    level(ax, 0)
    return finish(ax, "Row", name)


def _against_normal(shares: Array, values: Array, name: str, label: str, ax: Axes | None) -> Axes:
    ax, normal = axes(ax), special.ndtri(shares)
    shown = thinned(normal, values)
    dots(ax, normal[shown], values[shown], literal(label))
    return finish(diagonal(ax), "Normal quantile", name)


def normal_qq(residuals: Array, name: str, label: str, ax: Axes | None = None) -> Axes:
    """Plot sorted residuals against normal quantiles."""
    shares = (np.arange(len(residuals)) + 0.5) / len(residuals)
    return _against_normal(shares, np.sort(residuals), name, label, ax)


def quantile_qq(curve: SurvivalCurve, label: str, ax: Axes | None = None) -> Axes:
    """Plot quantile residuals against normal quantiles, from the curve of Cox-Snell residuals."""
    residuals, shares = positions(curve)
    return _against_normal(shares, -special.ndtri_exp(-residuals), "Quantile residual", label, ax)


def cox_snell(curve: SurvivalCurve, label: str, ax: Axes | None = None) -> Axes:
    """Plot the cumulative hazard of Cox-Snell residuals from their survival curve."""
    ax, series = axes(ax), curve.to_series()
    if np.array_equal(curve.left, curve.times):
        series = series[series > 1e-12]
        series = series.iloc[thinned(series.index, np.log(series))]
        look = style(drawn_so_far(ax))
        ax.step(series.index, -np.log(series), where="post", label=literal(label), **look)
    else:
        # Between inspections the estimate is not defined, and steps would sag below the line.
        residuals, shares = positions(curve)
        shown = thinned(residuals, np.log1p(-shares))
        dots(ax, residuals[shown], -np.log1p(-shares[shown]), literal(label))
    return finish(diagonal(ax), "Cox-Snell residual", "Cumulative hazard of the residuals")


def _lowess(x: Array, y: Array, weights: Array) -> tuple[Array, Array]:
    """Return local lines through the nearest two thirds of the weight, with tricube weights.

    statsmodels' lowess takes no weights. Rows are first pooled in narrow bins, so that the cost
    does not grow with their number.
    """
    scaled = (x - x.min()) / np.ptp(x)
    cell = np.unique(np.round(1009 * scaled), return_inverse=True)[1]
    mass = np.bincount(cell, weights)
    place, mean = (np.bincount(cell, weights * values) / mass for values in (scaled, y))
    points, fitted = np.linspace(0, 1, 60), []
    for point in points:
        distance = np.abs(place - point)
        order = np.argsort(distance)
        enough = np.searchsorted(np.cumsum(mass[order]), 0.6667 * mass.sum())
        reach = 1.001 * distance[order[min(max(enough, 2), len(order) - 1)]]
        root = np.sqrt(mass * np.clip(1 - (distance / reach) ** 3, 0, None) ** 3)
        fitted.append(np.linalg.lstsq(np.c_[root, root * (place - point)], root * mean)[0][0])
    return x.min() + points * np.ptp(x), np.array(fitted)


def _distinct(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the points to draw, in an order that neither row order nor repeats change."""
    order = np.argsort(x)
    if not np.all(np.diff(x[order])):  # only ties need the slower sort by both
        order = np.lexsort((y, x))
    x, y = x[order], y[order]
    is_new = np.r_[True, (np.diff(x) != 0) | ~np.isclose(y[1:], y[:-1], rtol=1e-9, atol=0)]
    shown = _scatter_sample(y[is_new])
    return x[is_new][shown], y[is_new][shown]


def against(
    x: pd.Series, residuals: Array, weights: Array, name: str, ax: Axes | None = None
) -> Axes:
    """Plot residuals against a covariate with a lowess line, or with the mean of each level."""
    ax = axes(ax)
    if x.dtype.kind in "iuf" and x.nunique() > FEW_LEVELS:
        values = x.to_numpy(float)
        dots(ax, *_distinct(values, residuals), "Residual")
        ax.plot(*_lowess(values, residuals, weights), color=INK, label="Lowess")
    else:
        codes, levels = pd.factorize(x, sort=True)
        places, heights = _distinct(codes, residuals)
        # Multiples of the golden ratio spread the points of a level with no random draws.
        dots(ax, places + 0.3 * (np.arange(len(places)) * 0.618 % 1 - 0.5), heights, "Residual")
        means = np.bincount(codes, residuals * weights) / np.bincount(codes, weights)
        ax.plot(means, "D", color=INK, markersize=5, label="Mean")
        _name_levels(ax, [f"{x:g}" if isinstance(x, float) else str(x) for x in levels])
    level(ax, 0)
    return finish(ax, literal(x.name), name)


def _name_levels(ax: Axes, names: list[str]) -> None:
    """Label the levels: upright if they would not fit side by side, and not all if many."""
    room = ax.bbox.width * 72 / ax.figure.dpi / len(names)
    stride = int(np.ceil(13 / room))
    is_upright = 7 * max(map(len, names)) > room
    labels = [literal(name) for name in names[::stride]]
    ax.set_xticks(range(0, len(names), stride), labels, rotation=90 * is_upright)
    ax.set_xlim(-0.5, len(names) - 0.5)


def forest(
    table: pd.DataFrame, label: str, ax: Axes | None = None, name: str = "Time ratio"
) -> Axes:
    """Plot ratios from a table of (estimate, lower, upper), below any earlier ones.

    A `name` that does not end in "ratio" means plain coefficients, drawn on a linear axis.
    """
    ax = axes(ax, (6.4, 1.5 + 0.32 * len(table)))
    count, is_ratio = len(ax.containers), name.endswith("ratio")
    earlier = [tick.get_text() for tick in ax.get_yticklabels()] if count else []
    own = [literal(term) for term in table.index]
    terms = list(dict.fromkeys([*earlier, *own]))
    middle, low, high = table.to_numpy().T
    ax.errorbar(
        middle,
        np.array([terms.index(term) for term in own]) + 0.15 * count,
        xerr=[middle - low, high - middle],
        fmt=marker(count),
        color=style(count)["color"],
        markersize=5,
        capsize=3,
        label=literal(label),
    )
    ax.axvline(float(is_ratio), color=GREY, linestyle="--", linewidth=0.9, zorder=1)
    ax.set_yticks(range(len(terms)), terms)
    ax.set(xscale="log" if is_ratio else "linear", ylim=(len(terms) - 0.5, -0.5))
    if count and name.lower() not in ax.get_xlabel().lower():
        name = f"{ax.get_xlabel()} or {name.lower()}"
    return finish(ax, name, "Term")


def profile(curve: pd.Series, cut: float, share: str, scale: str, ax: Axes | None = None) -> Axes:
    """Plot a profile log-likelihood with the cut-off of its interval."""
    ax = axes(ax)
    ax.plot(curve.index, curve, label="Profile", **style(drawn_so_far(ax)))
    level(ax, cut, f"{share} cut-off")
    ax.set_xscale(scale)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], cut - 8), top=max(curve.max(), cut) + 0.3)
    return finish(ax, literal(curve.index.name), "Profile log-likelihood")
