"""A sample against fitted laws. Censored samples are drawn from their Kaplan-Meier estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..data.response import read_response
from ..errors import DataError
from ..nonparametric.curves import survival_curve
from ..numerics.arrays import Array, ArrayLike
from .axes import INK, PALE, axes, diagonal, dots, drawn_so_far, finish, style, thinned
from .laws import labelled, name_among

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _steps(times: ArrayLike, event: ArrayLike | None) -> tuple[Array, Array]:
    """Return the distinct failure times and the empirical cdf's jump at each."""
    sample = read_response(times, event)
    if not sample.failed.any():
        raise DataError("There are no events to plot.")
    curve = survival_curve(sample)
    return curve.times, curve.masses


def histogram(
    times: ArrayLike,
    laws: object = (),
    event: ArrayLike | None = None,
    bins: int | str | ArrayLike = "auto",
    ax: Axes | None = None,
) -> Axes:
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

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()["strength"]
    >>> survmix.plots.histogram(glass, survmix.HMW(glass).fit()).get_xlabel()
    'strength'
    """
    (x, jumps), ax = _steps(times, event), axes(ax)
    mass, edges = np.histogram(x, np.histogram_bin_edges(x, bins), weights=jumps)
    ax.bar(
        edges[:-1],
        mass / np.diff(edges),
        np.diff(edges),
        align="edge",
        color=PALE,
        edgecolor="white",
        label="Data",
    )
    grid = np.linspace(0.7 * x[0], 1.08 * x[-1], 300)
    for number, (label, law) in enumerate(labelled(laws).items(), drawn_so_far(ax)):
        ax.plot(grid, law.pdf(grid), label=label, **style(number))
    return finish(ax, name_among(laws, times), "Density")


def cdf(
    times: ArrayLike, laws: object = (), event: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the empirical and fitted cdfs. The arguments are those of `histogram`.

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()["strength"]
    >>> survmix.plots.cdf(glass, survmix.HMW(glass).fit()).get_ylabel()
    'Cumulative probability'
    """
    (x, jumps), ax = _steps(times, event), axes(ax)
    grid = np.linspace(0.7 * x[0], 1.08 * x[-1], 300)
    ax.step(
        np.r_[grid[0], x], np.r_[0, np.cumsum(jumps)], where="post", color=INK, lw=0.9, label="Data"
    )
    for number, (label, law) in enumerate(labelled(laws).items(), drawn_so_far(ax)):
        ax.plot(grid, law.cdf(grid), label=label, **style(number))
    return finish(ax, name_among(laws, times), "Cumulative probability")


def pp(
    times: ArrayLike, laws: object, event: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Plot empirical against fitted probabilities. The arguments are those of `histogram`.

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()["strength"]
    >>> survmix.plots.pp(glass, survmix.HMW(glass).fit()).get_xlabel()
    'Fitted probability'
    """
    (x, jumps), ax = _steps(times, event), axes(ax)
    shares, shown = np.cumsum(jumps) - jumps / 2, thinned(x)
    for label, law in labelled(laws).items():
        dots(ax, law.cdf(x[shown]), shares[shown], label)
    return finish(diagonal(ax), "Fitted probability", "Empirical probability")


def qq(
    times: ArrayLike, laws: object, event: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Plot observed against fitted quantiles. The arguments are those of `histogram`.

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()["strength"]
    >>> survmix.plots.qq(glass, survmix.HMW(glass).fit()).get_xlabel()
    'Fitted quantile of strength'
    """
    (x, jumps), ax = _steps(times, event), axes(ax)
    shares, shown, name = np.cumsum(jumps) - jumps / 2, thinned(x), name_among(laws, times)
    for label, law in labelled(laws).items():
        dots(ax, law.ppf(shares[shown]), x[shown], label)
    of = "" if name == "Time" else f" of {name}"
    return finish(diagonal(ax), f"Fitted quantile{of}", f"Observed quantile{of}")


def ttt(
    times: ArrayLike, laws: object = (), event: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the scaled total time on test: concave for a rising hazard, convex for a falling one.

    Under censoring both axes are scaled to the last failure, for the laws too. The arguments are
    those of `histogram`.

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()["strength"]
    >>> survmix.plots.ttt(glass).get_ylabel()
    'Scaled total time on test'
    """
    (x, jumps), ax = _steps(times, event), axes(ax)
    failed = np.r_[0.0, np.cumsum(jumps)]
    area = np.r_[0.0, np.cumsum(np.diff(np.r_[0.0, x]) * (1 - failed[:-1]))]
    ax.plot(failed / failed[-1], area / area[-1], ".-", color=INK, lw=0.9, ms=4, label="Data")
    share = np.linspace(0, 1, 801) ** 2 * (3 - 2 * np.linspace(0, 1, 801))
    for number, (label, law) in enumerate(labelled(laws).items(), drawn_so_far(ax)):
        p = share * min(failed[-1], (1 - 1e-6) * (1 - law.defect))
        area = np.r_[0.0, np.cumsum(np.diff(law.ppf(p)) * (1 - (p[1:] + p[:-1]) / 2))]
        ax.plot(share, area / area[-1], label=label, **style(number))
    return finish(diagonal(ax), "Share of failures", "Scaled total time on test")
