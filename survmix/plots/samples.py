"""A sample against fitted laws. Censored samples are drawn from their Kaplan-Meier estimate."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..data.response import Response, read_sample
from ..errors import DataError
from ..nonparametric.curves import survival_curve
from .axes import axes, diagonal, finish
from .laws import labelled


def _steps(times: Any, event: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct failure times and the empirical cdf's jump at each."""
    sample = read_sample(times, event)
    if not sample.event.any():
        raise DataError("There are no events to plot.")
    curve = survival_curve(Response(sample.time, np.where(sample.event, sample.time, np.inf)))
    return curve.times, curve.masses


def histogram(
    times: Any, laws: Any = (), event: Any = None, bins: Any = "auto", ax: Any = None
) -> Any:
    """Plot a histogram under fitted densities.

    Parameters
    ----------
    times : array_like
        The sample.
    laws : frozen distribution or fit, or a list or dict of them
        The keys of a dict become the labels.
    event : array_like, optional
        Which times are failures. By default all are.
    bins : int, str or array_like
        As for `numpy.histogram`.
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
    """
    (x, jumps), ax = _steps(times, event), axes(ax)
    mass, edges = np.histogram(x, np.histogram_bin_edges(x, bins), weights=jumps)
    ax.bar(
        edges[:-1],
        mass / np.diff(edges),
        np.diff(edges),
        align="edge",
        color="0.85",
        edgecolor="white",
        label="Data",
    )
    grid = np.linspace(0.7 * x[0], 1.08 * x[-1], 300)
    for label, law in labelled(laws).items():
        ax.plot(grid, law.pdf(grid), label=label)
    return finish(ax, "Time", "Density")


def cdf(times: Any, laws: Any = (), event: Any = None, ax: Any = None) -> Any:
    """Plot the empirical and fitted cdfs. The arguments are those of `histogram`."""
    (x, jumps), ax = _steps(times, event), axes(ax)
    grid = np.linspace(0.7 * x[0], 1.08 * x[-1], 300)
    ax.step(np.r_[grid[0], x], np.r_[0, np.cumsum(jumps)], where="post", color="0.3", label="Data")
    for label, law in labelled(laws).items():
        ax.plot(grid, law.cdf(grid), label=label)
    return finish(ax, "Time", "Cumulative probability")


def pp(times: Any, laws: Any, event: Any = None, ax: Any = None) -> Any:
    """Plot empirical against fitted probabilities. The arguments are those of `histogram`."""
    (x, jumps), ax = _steps(times, event), axes(ax)
    for label, law in labelled(laws).items():
        ax.plot(law.cdf(x), np.cumsum(jumps) - jumps / 2, ".", label=label)
    return finish(diagonal(ax), "Fitted probability", "Empirical probability")


def qq(times: Any, laws: Any, event: Any = None, ax: Any = None) -> Any:
    """Plot observed against fitted quantiles. The arguments are those of `histogram`."""
    (x, jumps), ax = _steps(times, event), axes(ax)
    for label, law in labelled(laws).items():
        ax.plot(law.ppf(np.cumsum(jumps) - jumps / 2), x, ".", label=label)
    return finish(diagonal(ax), "Fitted quantile", "Observed quantile")


def ttt(times: Any, laws: Any = (), event: Any = None, ax: Any = None) -> Any:
    """Plot the scaled total time on test: concave for a rising hazard, convex for a falling one.

    Under censoring both axes are scaled to the last failure, for the laws too. The arguments are
    those of `histogram`.
    """
    (x, jumps), ax = _steps(times, event), axes(ax)
    failed = np.r_[0.0, np.cumsum(jumps)]
    area = np.r_[0.0, np.cumsum(np.diff(np.r_[0.0, x]) * (1 - failed[:-1]))]
    ax.plot(failed / failed[-1], area / area[-1], ".-", color="0.3", label="Data")
    share = np.linspace(0, 1, 801) ** 2 * (3 - 2 * np.linspace(0, 1, 801))
    for label, law in labelled(laws).items():
        p = share * min(failed[-1], 1 - 1e-6)
        area = np.r_[0.0, np.cumsum(np.diff(law.ppf(p)) * (1 - (p[1:] + p[:-1]) / 2))]
        ax.plot(share, area / area[-1], label=label)
    return finish(diagonal(ax), "Share of failures", "Scaled total time on test")
