"""Probability plots, and life against stress."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.constants import zero_Celsius

from ..families.baselines import WEIBULL, is_weibull
from ..families.family import Family, get_family
from ..families.records import Baseline
from ..imports import keeping_filters
from ..nonparametric.curves import SurvivalCurve
from ..numerics.arrays import Array, ArrayLike
from .axes import INK, PALE, axes, band, dots, drawn_so_far, finish, literal, style, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Paper has no edge at 0 or 1, so shares beyond these are drawn at them, far off the plot.
_LEAST, _MOST = 1e-30, 1 - 1e-15


class Paper(NamedTuple):
    """The scale of probability on which a law of log time is a straight line."""

    title: str
    baseline: Baseline

    @classmethod
    def of(cls, family: Family) -> Paper:
        """Return a family's own paper, or Weibull paper if shapes would bend its line."""
        has_shapes = family.generator.shapes or family.baseline.shapes or family.is_spline
        if has_shapes or is_weibull(family.baseline):
            return cls(get_family(WEIBULL).title, WEIBULL)
        return cls(get_family(family.baseline).title, family.baseline)

    def height(self, shares: ArrayLike) -> Array:
        """Return the standardised log time by which given shares have failed."""
        with np.errstate(all="ignore"):
            inside = np.clip(np.asarray(shares, dtype=float), _LEAST, _MOST)
            return self.baseline.solve(np.log(-np.log1p(-inside)))

    def share(self, heights: ArrayLike) -> Array:
        """Return the share that has failed by given standardised log times."""
        with np.errstate(all="ignore"):
            spent = np.asarray(self.baseline.cumhaz(np.asarray(heights, dtype=float)))
            return np.asarray(-np.expm1(-spent))


def positions(curve: SurvivalCurve) -> tuple[Array, Array]:
    """Return the times and shares failed at which a nonparametric estimate is plotted.

    An exact time stands at the middle of its jump. A step within an interval is known only at the
    two ends of the interval, and stands at both. These are Meeker and Escobar's positions.
    """
    is_exact, is_step, after = curve.left == curve.times, curve.masses > 1e-12, 1 - curve.survival
    times = np.column_stack([curve.left, curve.times])[is_step].ravel()
    shares = np.column_stack(
        [np.where(is_exact, 0.0, after - curve.masses), after - is_exact * curve.masses / 2]
    )[is_step].ravel()
    inside = (shares > 1e-12) & (shares < 1 - 1e-9)
    times, shares = times[inside], shares[inside]
    # Where one interval ends at the start of the next, that is one point.
    is_new = np.diff(times, prepend=-1.0) > 1e-6 * times * (np.diff(shares, prepend=0.0) < 1e-12)
    return times[is_new], shares[is_new]


def probability(
    tables: Mapping[str, pd.DataFrame],
    points: Mapping[str, tuple[Array, Array]],
    paper: Paper,
    ax: Axes | None = None,
    time_name: str = "Time",
) -> Axes:
    """Plot fitted shares failed, in tables as `curves.bands` takes them, through their points."""
    with keeping_filters("survmix.plots.ticks"):
        from .curves import share_entry
        from .ticks import mark_percentages

    ax = axes(ax, (6.4, 4.8))
    first, seen = drawn_so_far(ax), [x for _, x in points.values()]
    if first:
        seen.append(np.array(ax.get_ylim()))
    else:
        ax.set_xscale("log")
        ax.set_yscale("function", functions=(paper.height, paper.share))
    for number, (label, table) in enumerate(tables.items(), first):
        ax.plot(table["time"], table["predicted"], label=literal(label), **style(number))
        band(ax, table["time"], table["ci_lower"], table["ci_upper"], style(number)["color"])
        times, shares = points[label]
        if len(times):
            shown = thinned(np.log(times), paper.height(shares))
            dots(ax, times[shown], shares[shown], f"{literal(label)}, observed", number)
            share_entry(ax.lines[-1], "Observed")
            if len(tables) == 1:
                ax.lines[-1].set(color=INK, marker="o", label="Observed")
    # A group without failures still shows the end of its line.
    seen += [table["predicted"].to_numpy()[-1:].clip(1e-4, 0.9) for table in tables.values()]
    heights = paper.height(np.concatenate(seen))
    margin = 0.0 if first else max(0.08 * np.ptp(heights), 0.4)
    ax.set_ylim(*paper.share([heights.min() - margin, heights.max() + margin]).clip(0, 1 - 1e-9))
    ax.margins(x=0)
    mark_percentages(ax.yaxis)
    ax.grid(color=PALE, linewidth=0.5)
    ax.set_axisbelow(True)
    scale = ax.get_ylabel() if first else f"Percent failed ({literal(paper.title)} scale)"
    return finish(ax, literal(time_name), scale)


def _arrhenius(celsius: ArrayLike) -> Array:
    return np.asarray(-1 / np.maximum(np.add(celsius, zero_Celsius), 1e-9))


def _celsius(place: ArrayLike) -> Array:
    return np.asarray(-1 / np.minimum(place, -1e-12) - zero_Celsius)


def _stress_axis(ax: Axes, life: pd.Series) -> str:
    """Take a log or Arrhenius axis if log life is straight on it. Return a note for its label."""
    life = life[np.isfinite(life) & (life > 0)]
    stress = life.index.to_numpy(float)

    def is_straight(places: Array) -> bool:
        slopes = np.diff(np.log(life)) / np.diff(places)
        return bool(np.allclose(slopes, slopes[0], rtol=1e-6, atol=0))

    if len(life) < 3 or is_straight(stress):
        return ""
    if stress[0] > 0 and is_straight(np.log(stress)):
        ax.set_xscale("log")
    elif stress[0] > -zero_Celsius and is_straight(_arrhenius(stress)):
        ax.set_xscale("function", functions=(_arrhenius, _celsius))
        return " (Arrhenius scale)"
    return ""


def life_stress(
    tables: Mapping[str, pd.DataFrame],
    rows: pd.DataFrame,
    names: tuple[str, str],
    ax: Axes | None = None,
    held: Sequence[str] = (),
) -> Axes:
    """Plot quantiles of life, in tables indexed by stress, over the observed lifetimes.

    `rows` has ``stress``, ``lower`` and ``upper``. `names` are those of the stress and of time.
    `held` gives the other covariates' values, which the lines have and the points need not.
    """
    ax = axes(ax, (6.4, 4.8))
    ax.set_yscale("log")
    note = _stress_axis(ax, list(tables.values())[-1]["predicted"])
    for number, (label, table) in enumerate(tables.items(), drawn_so_far(ax)):
        table = table.where(np.isfinite(table))
        ax.plot(table.index, table["predicted"], label=literal(label), **style(number))
        band(ax, table.index, table["ci_lower"], table["ci_upper"], style(number)["color"])
    rows = rows.drop_duplicates().sort_values(["stress", "lower", "upper"])
    stress, lower, upper = rows[["stress", "lower", "upper"]].to_numpy(float).T
    is_exact, is_running = lower == upper, upper == np.inf
    kinds = (
        ("Failed", "x", is_exact, upper),
        ("Found failed", "v", ~is_exact & ~is_running, upper),
        ("Still running", "^", is_running & (lower > 0), lower),
    )
    for label, shape, mine, times in kinds:
        if mine.any():
            shown = np.flatnonzero(mine)[thinned(stress[mine])]
            ax.plot(
                stress[shown],
                times[shown],
                shape,
                color=INK,
                mfc="none",
                ms=5,
                mew=0.8,
                label=label,
            )
    if held:
        title = textwrap.shorten(f"Lines at {', '.join(held)}", 70, placeholder=" ...")
        ax.set_title(literal(title), fontsize="medium")
    return finish(ax, literal(names[0]) + note, literal(names[1]))
