"""Curves and surfaces of distributions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..distributions.any_law import as_distribution, is_fit
from ..distributions.distribution import Distribution
from ..distributions.frozen import FrozenDistribution
from ..errors import ParameterError, check_choice
from ..imports import keeping_filters
from ..numerics.arrays import Array, ArrayLike, Numbers
from .axes import INK, axes, drawn_so_far, finish, literal, style
from .curves import limit_to_bulk

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D

#: The least points along each side of a surface: those worked out, and those drawn through them.
_EXACT_POINTS, _DRAWN_POINTS = 15, 120


def _by_label(laws: object) -> list[tuple[object, object]]:
    if isinstance(laws, Mapping):
        return list(laws.items())
    return [(_label(law), law) for law in (laws if isinstance(laws, list | tuple) else [laws])]


def _label(law: object) -> str:
    if is_fit(law):
        return str(getattr(law, "family", "Fit"))
    return f"{as_distribution(law):.3g}".replace("stats.", "")


def labelled(laws: object) -> dict[str, FrozenDistribution]:
    """Return frozen laws by label, from one law or fit, a list of them, or a dict."""
    found: dict[str, FrozenDistribution] = {}
    for name, law in _by_label(laws):
        label = literal(name)
        while label in found:
            label += " "
        found[label] = as_distribution(law)
        found[label].single()  # refuses arrays of parameters
    return found


def time_name(*sources: object) -> str:
    """Return the name of the first named sample, or of the first fit's response, or "Time"."""
    for source in sources:
        if isinstance(source, pd.Series) and isinstance(source.name, str):
            return literal(source.name)
        if dataset := getattr(getattr(source, "record", None), "dataset", None):
            return literal(dataset.time_name)
    return "Time"


def name_among(laws: object, sample: object = None) -> str:
    """Return the `time_name` of a sample and some laws, as the plots take them."""
    return time_name(sample, *(law for _, law in _by_label(laws)))


def _first_age(law: FrozenDistribution) -> float:
    start = float(law.ppf(0.0))
    return start if start > -np.inf else float(law.ppf(0.002))


def last_age(law: FrozenDistribution) -> float:
    """Return the age by which 99% of those that ever fail have done so."""
    return float(law.ppf(0.99 * (1 - law.defect)))


def _curves(
    laws: object,
    x: ArrayLike | None,
    ax: Axes | None,
    name: str,
    function: Callable[[FrozenDistribution, Array], Numbers],
) -> Axes:
    found = labelled(laws)
    if not found:
        raise ParameterError("There is no law to plot.")
    if x is None:
        low = min(map(_first_age, found.values()))
        x = np.linspace(low, max(map(last_age, found.values())), 301)[1:]
    ax, ages = axes(ax), np.asarray(x, dtype=float)
    for number, (label, law) in enumerate(found.items(), drawn_so_far(ax)):
        with np.errstate(all="ignore"):
            ax.plot(ages, function(law, ages), label=label, **style(number))
    return finish(ax, name_among(laws) if ages.min() >= 0 else "Value", name)


def density(laws: object, x: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """Plot the density of one or several laws.

    Parameters
    ----------
    laws : frozen distribution or fit, or a list or dict of them
        The keys of a dict become the labels.
    x : array_like, optional
        Where to evaluate. By default up to the largest 99% quantile.
    ax : matplotlib.axes.Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> laws = [survmix.distributions.weibull(shape, 1) for shape in (1, 2, 4)]
    >>> survmix.plots.density(laws).get_ylabel()
    'Density'
    """
    return _curves(laws, x, ax, "Density", lambda law, x: law.pdf(x))


def hazard(laws: object, x: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """Plot the hazard of one or several laws. The arguments are those of `density`.

    Examples
    --------
    >>> survmix.plots.hazard(survmix.distributions.hmw(0.1, 2, 1, 0.01)).get_ylabel()
    'Hazard'
    """
    ax = _curves(laws, x, ax, "Hazard", lambda law, x: np.exp(law.log_hazard(x)))
    limit_to_bulk(ax)
    return ax


def survival(laws: object, x: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """Plot the survival function of one or several laws. The arguments are those of `density`.

    Examples
    --------
    >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
    >>> survmix.plots.survival(fit).get_xlabel()
    'strength'
    """
    return _curves(laws, x, ax, "Survival", lambda law, x: law.sf(x))


def _refined(values: ArrayLike, least: int) -> Array:
    """Return the values in order, with enough others spread evenly between neighbours."""
    given = np.unique(np.asarray(values, dtype=float))
    gaps = len(given) - 1
    places = np.linspace(0, gaps, gaps * -(-(least - 1) // gaps) + 1)
    return np.asarray(np.interp(places, np.arange(len(given)), given))


def _contours(ax: Axes, x: Array, y: Array, height: Array, name: str) -> None:
    """Fill the contours. Where the statistic is infinite or undefined the plot is blank."""
    with keeping_filters("scipy.interpolate"):
        from matplotlib import colors, ticker
        from scipy.interpolate import PchipInterpolator

    finite = height[np.isfinite(height)]
    if not len(finite):
        raise ParameterError(f"The {name.lower()} is not finite anywhere on this grid.")
    if len(finite) == height.size:
        across, up = _refined(x, _DRAWN_POINTS), _refined(y, _DRAWN_POINTS)
        height = PchipInterpolator(y, PchipInterpolator(x, height, axis=1)(across))(up)
        x, y = across, up
    else:
        ax.fill_between(x, y[0], y[-1], fc="none", ec="0.8", hatch="///", lw=0, zorder=0)
    # Round numbers near the quantiles, since even levels would all fall in one steep corner.
    low, high = ticker.MaxNLocator(40).nonsingular(finite.min(), finite.max())
    inner = np.quantile(finite, np.linspace(0, 1, 11)[1:-1])
    digits = 2 + max(0, int(np.log10(max(abs(low), abs(high)) / (high - low)) + 0.5))
    rounded = np.unique([float(f"{level:.{digits}g}") for level in inner])
    rounded = rounded[(rounded > low) & (rounded < high)]
    levels, shown = [low, *rounded, high], np.ma.masked_invalid(height)
    filled = ax.contourf(x, y, shown, levels, cmap="viridis", norm=colors.BoundaryNorm(levels, 256))
    ax.contour(x, y, shown, levels, colors=INK, linewidths=0.3, linestyles="solid")
    ax.figure.colorbar(filled, ax=ax, label=name, ticks=levels, format=f"%.{digits + 1}g")


def moment_surface(
    distribution: Distribution,
    statistic: str = "skewness",
    ax: Axes | None = None,
    **parameters: ArrayLike,
) -> Axes:
    """Plot skewness or kurtosis over two parameters.

    Parameters
    ----------
    distribution : Distribution
        An unfrozen distribution, such as ``survmix.distributions.hmw``.
    statistic : {"skewness", "kurtosis"}
        Kurtosis is 3 for a normal law. Where it is not finite the plot is hatched.
    ax : matplotlib.axes.Axes, optional
        Plain axes get filled contours, which read best. Three-dimensional ones, as are made by
        default, get a surface through the given values.
    **parameters
        A vector for two of the distribution's parameters, and a number for each other one. For
        contours a short vector is filled in, so its two ends are enough.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> law = survmix.distributions.gr
    >>> survmix.plots.moment_surface(law, alpha=[0.5, 3], lambda_=[1, 2]).get_title()
    'Skewness of gr'
    """
    check_choice("statistic", statistic, ("skewness", "kurtosis"))
    varying = [name for name, values in parameters.items() if len(np.unique(values)) > 1]
    if len(varying) != 2:
        raise ParameterError(f"Give a vector for exactly two parameters, not for {varying}.")
    is_solid, name = ax is None or ax.name == "3d", statistic.capitalize()
    x, y = (_refined(parameters[side], 2 if is_solid else _EXACT_POINTS) for side in varying)
    held = {key: np.ravel(value)[0] for key, value in parameters.items() if key not in varying}
    mesh = np.meshgrid(x, y)
    law = distribution(**held, **dict(zip(varying, mesh, strict=True)))
    height = law.stats(statistic[0]) + 3 * (statistic == "kurtosis")
    ax = axes(ax, projection="3d")
    values = ", ".join(f"{key} = {value:g}" for key, value in held.items())
    ax.set_title(f"{name} of {literal(distribution.name)}" + (values and f"\n{values}"))
    if is_solid:
        _surface(ax, mesh, height, name)
        ax.set(xlabel=varying[0], ylabel=varying[1])
        return ax
    _contours(ax, x, y, height, name)
    return finish(ax, varying[0], varying[1], legend=False)


def _surface(ax: Axes3D, mesh: Sequence[Array], height: Array, name: str) -> None:
    ax.plot_surface(*mesh, np.ma.masked_invalid(height), cmap="viridis", alpha=0.9)
    ax.set_zlabel(name)
    ax.set_box_aspect(None, zoom=0.85)
    for axis in "xyz":
        ax.locator_params(axis, nbins=4)
