"""Curves over time: estimates with bands, the steps under them, and the numbers at risk."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from ..imports import keeping_filters
from ..nonparametric.curves import SurvivalCurve
from ..numerics.arrays import Array
from .axes import (
    INK,
    axes,
    band,
    drawn_so_far,
    finish,
    level,
    literal,
    make_room,
    style,
    thinned,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

Label = TypeVar("Label", bound=Hashable)
#: Beyond these, censoring marks and the boxes of a Turnbull estimate would blot out its curve.
_MOST_MARKS, _MOST_BOXES = 150, 200
#: In points: the top of the table of numbers at risk, below the axis' label, and a row's height.
_TABLE_TOP, _TABLE_ROW = 38, 12
_UNKNOWN = "Risk set ran out"


def share_entry(line: Line2D, text: str) -> None:
    """Let a line share one entry of the legend with the others that are given this text."""
    with keeping_filters("survmix.plots.legend"):
        from .legend import SHARED

    SHARED[line] = text


def bands(
    tables: Mapping[Label, pd.DataFrame],
    name: str,
    ax: Axes | None = None,
    steps: Mapping[Label, pd.Series | SurvivalCurve] | None = None,
    *,
    time_name: str = "Time",
    log_time: bool = False,
    marks: bool = True,
    at_risk: bool = False,
) -> Axes:
    """Plot labelled curves with their intervals, over nonparametric estimates of them.

    A table has ``time`` and ``predicted``, and for a band ``ci_lower`` and ``ci_upper``. Steps take
    the colour of the table with their label, or are black if they are alone. A Series of steps is
    named for its method. A `SurvivalCurve` also gives the censoring `marks` and numbers `at_risk`.
    """
    steps = steps or {}
    ax = axes(ax, (6.4, 4.4 + at_risk * (len(steps) + 1) * _TABLE_ROW / 72))
    first, colours = drawn_so_far(ax), {}
    for number, (label, table) in enumerate(tables.items(), first):
        table = table[table["time"] > 0] if log_time else table
        colours[label] = style(number)["color"]
        ax.plot(table["time"], table["predicted"], label=literal(label), **style(number))
        if "ci_lower" in table:
            band(ax, table["time"], table["ci_lower"], table["ci_upper"], colours[label])
    for number, label in enumerate(x for x in steps if x not in colours):
        colours[label] = style(number)["color"]
    if log_time:
        _log_time_axis(ax, [table["time"].to_numpy() for table in tables.values()])
    for label, curve in steps.items():
        is_alone = len(steps) == 1
        _steps(ax, curve, None if is_alone else label, INK if is_alone else colours[label], marks)
    finish(ax, literal(time_name), literal(name))
    if at_risk:
        curves = {label: x for label, x in steps.items() if isinstance(x, SurvivalCurve)}
        numbers_at_risk(ax, curves)
    return ax


def _log_time_axis(ax: Axes, times: list[Array]) -> None:
    """Start at the first fitted time, since steps start at zero, which a log axis lacks."""
    every = np.concatenate(times)
    ax.set_xscale("log")
    ax.set_xlim(every[every > 0].min(), 1.1 * every.max())


def _steps(
    ax: Axes, curve: pd.Series | SurvivalCurve, group: Hashable, colour: str, marks: bool
) -> None:
    series = curve.to_series() if isinstance(curve, SurvivalCurve) else curve
    with np.errstate(divide="ignore"):
        series = series.iloc[thinned(series.index, np.log(series.index), series)]
    method = literal(series.name)
    label = method if group is None else f"{literal(group)}, {method}"
    (line,) = ax.step(series.index, series, where="post", color=colour, linewidth=0.9, label=label)
    share_entry(line, method)
    if isinstance(curve, SurvivalCurve):
        _shade_unknown(ax, curve, colour)
        if marks and np.array_equal(curve.left, curve.times) and len(curve.censored):
            times = curve.censored[thinned(curve.censored, most=_MOST_MARKS)]
            (line,) = ax.plot(times, curve.at(times), "|", color=colour, markersize=5, mew=0.8)
            share_entry(line, "Censored")


def _shade_unknown(ax: Axes, curve: SurvivalCurve, colour: str) -> None:
    """Shade the boxes within which the steps may fall, and hatch where the data leave them open."""
    is_wide = curve.left < curve.times
    if 0 < is_wide.sum() <= _MOST_BOXES:
        gap = np.full(is_wide.sum(), np.nan)
        after, before = curve.survival[is_wide], (curve.survival + curve.masses)[is_wide]
        x = np.column_stack([curve.left[is_wide], curve.times[is_wide], gap]).ravel()
        low, high = np.repeat(after, 3), np.repeat(before, 3)
        ax.fill_between(x, low, high, color=colour, alpha=0.09, linewidth=0)
    for start, end in curve.unidentified[:_MOST_BOXES]:
        label = None if _UNKNOWN in ax.get_legend_handles_labels()[1] else _UNKNOWN
        ax.axvspan(start, end, 0, 0.04, fc="none", ec=colour, hatch="////", lw=0, label=label)


def numbers_at_risk(ax: Axes, curves: Mapping[Label, SurvivalCurve]) -> None:
    """Write under each tick of finished axes how many of each group are still at risk."""
    ticks, limits = np.asarray(ax.get_xticks()), ax.get_xlim()
    ticks = ticks[(ticks >= limits[0]) & (ticks <= limits[1])]
    ax.set_xticks(ticks)

    def write(text: str, x: float, row: int, is_name: bool = False, indent: float = 0) -> None:
        ax.annotate(
            text,
            (x, 0),
            (indent, -_TABLE_TOP - _TABLE_ROW * row),
            ax.transAxes if is_name else ax.get_xaxis_transform(),
            "offset points",
            annotation_clip=False,
            horizontalalignment="right" if is_name else "center",
            verticalalignment="top",
            fontsize="small",
        )

    counts = {label: [f"{x:.0f}" for x in curve.at_risk(ticks)] for label, curve in curves.items()}
    indent = -6 - 2.7 * max((len(row[0]) for row in counts.values() if row), default=0)
    write("At risk", 0, 0, True, indent)
    for row, (label, numbers) in enumerate(counts.items(), len(counts) > 1):
        if row:
            write(literal(label), 0, row, True, indent)
        for tick, number in zip(ticks, numbers, strict=True):
            write(number, tick, row)
    make_room(ax, below=_TABLE_ROW * (len(counts) + 1))


def hazards(
    tables: Mapping[Label, pd.DataFrame],
    estimates: Mapping[Label, pd.Series],
    ax: Axes | None = None,
    *,
    name: str = "Hazard",
    time_name: str = "Time",
    log_time: bool = False,
) -> Axes:
    """Plot fitted hazards, in tables as `bands` takes them, over kernel estimates by time."""
    ax = axes(ax)
    first = drawn_so_far(ax)
    numbers = {label: number for number, label in enumerate(tables, first)}
    for number, (label, estimate) in enumerate(estimates.items()):
        is_alone = len(estimates) == 1
        colour = INK if is_alone else style(numbers.get(label, number))["color"]
        text = "Kernel estimate" if is_alone else f"{literal(label)}, kernel estimate"
        (line,) = ax.plot(estimate.index, estimate, color=colour, linewidth=0.8, label=text)
        share_entry(line, "Kernel estimate")
    bands(tables, name, ax, time_name=time_name, log_time=log_time)
    limit_to_bulk(ax)
    return ax


def limit_to_bulk(ax: Axes) -> None:
    """Run the y axis from zero over the curves, but not up a pole at either end."""
    tops = []
    for line in ax.lines:
        x, y = np.asarray(line.get_xydata()).T
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        if len(y) > 1:
            even = np.interp(np.linspace(x.min(), x.max(), 200), x, y)
            tops.append(min(1.15 * y.max(), 2.5 * np.quantile(even, 0.95)))
    if max(tops, default=0) > 0:
        ax.set_ylim(0, max(tops))


def contrast(
    tables: Mapping[Label, pd.DataFrame],
    name: str,
    ax: Axes | None = None,
    *,
    is_ratio: bool,
    time_name: str = "Time",
    log_time: bool = False,
) -> Axes:
    """Plot ratios on a log axis, or differences, over time with the line of no effect."""
    ax = axes(ax)
    if is_ratio:
        ax.set_yscale("log")
    bands(tables, name, ax, time_name=time_name, log_time=log_time)
    level(ax, float(is_ratio))
    return ax
