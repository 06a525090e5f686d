"""Plots of mean failure rates and of weighted distributions."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .. import aging
from ..aging.law import as_law
from ..aging.sources import Rate, as_rate, is_fit
from ..errors import ParameterError
from ..numerics.arguments import read_numbers
from .axes import axes, grid

__all__ = ["mean_failure_rates", "weighted_laws"]

_MEANS = {"arithmetic": ("AFR", "C0"), "geometric": ("GFR", "C1"), "harmonic": ("HFR", "C2")}


def _ages(rate: Rate, x: Any) -> np.ndarray:
    if x is not None:
        return np.sort(read_numbers("x", x), axis=None)
    end = rate.last if rate.last < np.inf or rate.law is None else rate.law.ppf(0.99)
    if end == np.inf:
        raise ParameterError("There is no natural last age here. Give the ages as `x`.")
    return np.linspace(rate.lower, end, 501)[1:]


def mean_failure_rates(
    source: Any,
    x: Any = None,
    weight: Any = None,
    *,
    alpha: float | None = 0.05,
    row: Any = None,
    ax: Any = None,
) -> Any:
    """Plot the hazard with its arithmetic, geometric and harmonic means.

    Parameters
    ----------
    source : distribution, fitted result, callable or KernelHazard
        What has the hazard.
    x : array_like, optional
        Ages. By default they run to the 99% point, or over a kernel estimate's grid.
    weight : callable, optional
        If given, the weighted means are drawn solid and the unweighted ones dashed.
    alpha : float or None
        For a fitted result, the solid means get pointwise bands at this level. None omits them.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    ages = _ages(as_rate(source, row), x)
    hazard = aging.failure_rate(source, ages, row=row)
    ax = axes(ax)
    ax.plot(ages, hazard, color="black", label="Failure rate")
    for mean, (name, color) in _MEANS.items():
        curve = partial(aging.mean_failure_rate, source, ages, mean, row=row)
        ax.plot(ages, curve(weight), color=color, label=name if weight is None else f"w-{name}")
        if weight is not None:
            ax.plot(ages, curve(), "--", color=color, linewidth=1.1, label=name)
        if alpha is not None and is_fit(source):
            band = aging.confidence_band(
                source, ages, alpha=alpha, row=row, mean=mean, weight=weight
            )
            ax.fill_between(ages, band["lower"], band["upper"], color=color, alpha=0.15, lw=0)
    ax.set(xlabel="Time", ylabel="Failure rate")
    ax.legend(frameon=False)
    return ax


def weighted_laws(
    source: Any, x: Any = None, weight: Any = None, *, row: Any = None, ax: Any = None
) -> Any:
    """Compare a law with its hazard-weighted and Rao-weighted versions.

    The panels hold the failure rate, the survival function and the density. The first and last
    have log scales, because a weight with units can move the curves by orders of magnitude.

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
    """
    rate = as_rate(source, row)
    ages, weight = _ages(rate, x), aging.power_weight(1) if weight is None else weight
    rate.check_ages(ages)
    original = as_law(rate)
    note = f", failing by {rate.last:g}" if rate.last < np.inf else ""
    laws = {
        "Unweighted": (original, "black"),
        "Weighted hazard": (aging.weighted_law(source, weight, row=row), "C0"),
        f"Rao-weighted{note}": (aging.rao_law(source, weight, row=row), "C3"),
    }
    panels = grid(ax, 1, 3, size=(4.0, 3.4))[0]
    for label, (law, color) in laws.items():
        alive = ages[ages < law.support()[1]]
        curves = (aging.failure_rate(law, alive), law.sf(alive), law.pdf(alive))
        for panel, values in zip(panels, curves, strict=True):
            panel.plot(alive, values, color=color, label=label)
    for panel, name in zip(panels, ("Failure rate", "Survival", "Density"), strict=True):
        panel.set(xlabel="Time", ylabel=name)
    for panel in panels[[0, 2]]:
        drawn = [np.asarray(line.get_ydata()) for line in panel.lines[-3:]]
        peaks = [values[np.isfinite(values)].max(initial=0.0) for values in drawn]
        if min(peaks) > 0:
            panel.set(yscale="log", ylim=(min(peaks) / 1e3, max(peaks) * 2))
    panels[0].legend(frameon=False, fontsize="small")
    return panels
