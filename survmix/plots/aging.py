"""Plots of mean failure rates and of weighted distributions."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .. import aging
from ..aging.law import as_law
from ..aging.sources import Rate, as_rate
from ..distributions.any_law import is_fit
from ..distributions.frozen import FrozenDistribution
from ..errors import ParameterError
from ..inference.intervals import drawn_ends
from ..nonparametric.kernel import KernelHazard
from ..numerics.arguments import read_numbers
from ..numerics.arrays import Array, ArrayLike
from .axes import INK, Panels, SomeAxes, axes, band, finish, grid, style
from .curves import limit_to_bulk
from .laws import last_age, time_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEANS = {"arithmetic": "AFR", "geometric": "GFR", "harmonic": "HFR"}


def _ages(rate: Rate, x: ArrayLike | None) -> Array:
    if x is not None:
        return np.sort(read_numbers("x", x), axis=None)
    end = rate.last if rate.last < np.inf or rate.law is None else last_age(rate.law)
    if end == np.inf:
        raise ParameterError("There is no natural last age here. Give the ages as `x`.")
    return np.linspace(rate.lower, end, 501)[1:]


def mean_failure_rates(
    source: object,
    x: ArrayLike | None = None,
    weight: object = None,
    *,
    alpha: float | None = 0.05,
    side: str = "two-sided",
    row: object = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the hazard with its arithmetic, geometric and harmonic means.

    Parameters
    ----------
    source : distribution, fitted result, callable or KernelHazard
        What has the hazard.
    x : array_like, optional
        Ages. By default they run to the 99% point, or over a kernel estimate's grid.
    weight : callable, optional
        If given, the weighted means are drawn thick and the unweighted ones thin.
    alpha : float or None
        For a fit or a kernel estimate, the thick means get pointwise bands at this level. None
        omits them.
    side : {"two-sided", "lower", "upper"}
        A one-sided band runs from the curve to its bound.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.

    Examples
    --------
    >>> law = survmix.distributions.weibull(2, 1)
    >>> [line.get_label() for line in survmix.plots.mean_failure_rates(law).lines]
    ['Failure rate', 'AFR', 'GFR', 'HFR']
    """
    ages = _ages(as_rate(source, row), x)
    hazard = aging.failure_rate(source, ages, row=row)
    ax = axes(ax)
    ax.plot(ages, hazard, color=INK, label="Failure rate")
    for number, (mean, name) in enumerate(_MEANS.items()):
        curve = partial(aging.mean_failure_rate, source, ages, mean, row=row)
        look = style(number)
        look["linestyle"] = style(number + 1)["linestyle"]  # the hazard is the solid line
        thick = curve(weight)
        ax.plot(ages, thick, lw=2, label=name if weight is None else f"w-{name}", **look)
        if weight is not None:
            ax.plot(ages, curve(), lw=0.8, label=name, **look)
        if alpha is not None and (is_fit(source) or isinstance(source, KernelHazard)):
            ends = aging.confidence_band(
                source, ages, alpha=alpha, side=side, row=row, mean=mean, weight=weight
            )
            low, high = drawn_ends(thick, ends["lower"], ends["upper"], side)
            band(ax, ages, low, high, look["color"])
    limit_to_bulk(ax)
    return finish(ax, time_name(source), "Failure rate")


def _given_failure_by(law: FrozenDistribution, ages: Array, end: float) -> tuple[Array, ...]:
    """Return the hazard, survival and density among those who fail by an age."""
    hazard, survival = np.asarray(aging.failure_rate(law, ages)), np.asarray(law.sf(ages))
    outlive = float(law.sf(end) if end < np.inf else law.defect)
    if outlive:
        with np.errstate(all="ignore"):
            hazard = hazard * survival / (survival - outlive)
    return hazard, (survival - outlive) / (1 - outlive), np.asarray(law.pdf(ages)) / (1 - outlive)


def weighted_laws(
    source: object,
    x: ArrayLike | None = None,
    weight: object = None,
    *,
    row: object = None,
    ax: SomeAxes = None,
) -> Panels:
    """Compare a law with its hazard-weighted and Rao-weighted versions.

    The panels hold the failure rate, the survival function and the density. The first and last
    have log scales, because a weight with units can move the curves by orders of magnitude. Rao's
    law exists only given failure within a kernel estimate's grid, or for a defective law given
    failure at all, and then all three laws are drawn on that condition.

    Parameters
    ----------
    source, x, row
        As in `mean_failure_rates`.
    weight : callable, optional
        By default w(x) = x.
    ax : array_like of three matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    numpy.ndarray
        The three axes.

    Examples
    --------
    >>> panels = survmix.plots.weighted_laws(survmix.distributions.weibull(2, 1))
    >>> [ax.get_ylabel() for ax in panels]
    ['Failure rate', 'Survival', 'Density']
    """
    rate = as_rate(source, row)
    ages, weight = _ages(rate, x), aging.power_weight(1) if weight is None else weight
    rate.check_ages(ages)
    original = as_law(rate)
    laws = {
        "Unweighted": original,
        "Weighted hazard": aging.weighted_law(source, weight, row=row),
        "Rao-weighted": aging.rao_law(source, weight, row=row),
    }
    condition = f"Given failure by {rate.last:.4g}" if rate.last < np.inf else ""
    condition = condition or ("Given failure" if original.defect else "")
    panels = grid(ax, 1, 3, size=(4.0, 3.4))[0]
    for number, (label, law) in enumerate(laws.items()):
        alive = ages[ages < min(np.max(law.support()), rate.last)]
        curves = (
            _given_failure_by(law, alive, rate.last)
            if condition
            else (aging.failure_rate(law, alive), law.sf(alive), law.pdf(alive))
        )
        for panel, values in zip(panels, curves, strict=True):
            panel.plot(alive, values, label=label, **style(number))
    for panel in panels[[0, 2]]:
        drawn = [np.asarray(line.get_ydata()) for line in panel.lines[-3:]]
        peaks = [values[np.isfinite(values)].max(initial=0.0) for values in drawn]
        if min(peaks) > 0:
            panel.set(yscale="log", ylim=(min(peaks) / 1e3, max(peaks) * 2))
    for panel, name in zip(panels, ("Failure rate", "Survival", "Density"), strict=True):
        panel.set_title(condition, fontsize="medium")
        finish(panel, time_name(source), name, legend=name == "Survival")
    return np.asarray(panels)
