"""Curves and surfaces of distributions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..distributions.any_law import as_distribution
from ..errors import ParameterError, check_choice
from .axes import axes, finish, literal


def labelled(laws: Any) -> dict[str, Any]:
    """Return frozen laws by label, from one law or fit, a list of them, or a dict."""
    if isinstance(laws, Mapping):
        pairs = list(laws.items())
    else:
        pairs = [(_label(law), law) for law in (laws if isinstance(laws, list | tuple) else [laws])]
    found: dict[str, Any] = {}
    for label, law in pairs:
        label = literal(label)
        while label in found:
            label += " "
        found[label] = as_distribution(law)
        found[label].single()  # refuses arrays of parameters
    return found


def _label(law: Any) -> str:
    if hasattr(law, "distribution"):
        return law.family
    return f"{as_distribution(law):.3g}".replace("stats.", "")


def _curves(laws: Any, x: Any, ax: Any, name: str, function: Any) -> Any:
    laws, ax = labelled(laws), axes(ax)
    if x is None:
        low = min(
            law.support()[0] if np.isfinite(law.support()[0]) else law.ppf(0.002)
            for law in laws.values()
        )
        x = np.linspace(low, max(law.ppf(0.99) for law in laws.values()), 301)[1:]
    for label, law in laws.items():
        with np.errstate(all="ignore"):
            ax.plot(x, function(law, np.asarray(x, dtype=float)), label=label)
    return finish(ax, "Time" if np.min(x) >= 0 else "Value", name)


def density(laws: Any, x: Any = None, ax: Any = None) -> Any:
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
    """
    return _curves(laws, x, ax, "Density", lambda law, x: law.pdf(x))


def hazard(laws: Any, x: Any = None, ax: Any = None) -> Any:
    """Plot the hazard of one or several laws. The arguments are those of `density`."""
    return _curves(laws, x, ax, "Hazard", lambda law, x: np.exp(law.log_hazard(x)))


def survival(laws: Any, x: Any = None, ax: Any = None) -> Any:
    """Plot the survival function of one or several laws. The arguments are those of `density`."""
    return _curves(laws, x, ax, "Survival", lambda law, x: law.sf(x))


def moment_surface(
    distribution: Any, statistic: str = "skewness", ax: Any = None, **parameters: Any
) -> Any:
    """Plot skewness or kurtosis over two parameters.

    Parameters
    ----------
    distribution : Distribution
        An unfrozen distribution, such as ``survmix.distributions.hmw``.
    statistic : {"skewness", "kurtosis"}
        Kurtosis is 3 for a normal law.
    ax : matplotlib.axes.Axes, optional
        Three-dimensional axes get a surface, and plain ones labelled contours.
    **parameters
        A vector for two of the distribution's parameters, and a number for each other one.

    Returns
    -------
    matplotlib.axes.Axes
    """
    check_choice("statistic", statistic, ("skewness", "kurtosis"))
    varying = [name for name, values in parameters.items() if np.size(values) > 1]
    if len(varying) != 2:
        raise ParameterError(f"Give a vector for exactly two parameters, not for {varying}.")
    mesh = np.meshgrid(*(parameters[name] for name in varying))
    law = distribution(**{**parameters, **dict(zip(varying, mesh, strict=True))})
    height = np.ma.masked_invalid(law.stats(statistic[0]) + 3 * (statistic == "kurtosis"))
    ax = axes(ax, projection="3d")
    if ax.name == "3d":
        ax.plot_surface(*mesh, height, cmap="viridis", alpha=0.9)
        ax.set_zlabel(statistic.capitalize())
        ax.set_box_aspect(None, zoom=0.85)
    else:
        ax.clabel(ax.contour(*mesh, height))
    held = ", ".join(
        f"{name}={value:g}" for name, value in parameters.items() if name not in varying
    )
    ax.set(
        xlabel=varying[0],
        ylabel=varying[1],
        title=f"{statistic.capitalize()} of {distribution.name}" + (held and f" ({held})"),
    )
    return ax
