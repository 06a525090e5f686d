"""A kernel estimate of the hazard from censored and truncated lifetimes."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..data.response import read_sample
from ..errors import DataError, ParameterError, check_choice, warn
from ..numerics.arguments import check_number, read_numbers
from .bandwidth import choose_bandwidth
from .smoothing import Increments, kernel_at

__all__ = ["KernelHazard", "kernel_hazard"]


@dataclass(frozen=True, eq=False, repr=False)
class KernelHazard:
    """A hazard estimated on a grid, as `kernel_hazard` returns it.

    The functions of `survmix.aging` take it as linear between the ages of the grid.

    Attributes
    ----------
    grid : numpy.ndarray
        The ages.
    hazard : numpy.ndarray
        The estimate at each age.
    bandwidth : numpy.ndarray
        The half-width of the kernel at each age.
    at_risk : numpy.ndarray
        The number of rows under observation at each age.
    boundary : str
        The ends that have boundary kernels.
    """

    grid: np.ndarray
    hazard: np.ndarray
    bandwidth: np.ndarray
    at_risk: np.ndarray
    boundary: str

    def to_frame(self) -> pd.DataFrame:
        """Return the hazard, bandwidth and number at risk, indexed by time."""
        columns = {"hazard": self.hazard, "bandwidth": self.bandwidth, "at_risk": self.at_risk}
        return pd.DataFrame(columns, index=pd.Index(self.grid, name="time", copy=True))

    def __repr__(self) -> str:
        return (
            f"<KernelHazard at {len(self.grid)} ages from {self.grid[0]:g} to {self.grid[-1]:g}, "
            f"bandwidth {self.bandwidth.min():.3g} to {self.bandwidth.max():.3g}>"
        )


def kernel_hazard(
    times: Any,
    event: Any = None,
    *,
    entry: Any = None,
    bandwidth: float | str = "local",
    boundary: str = "both",
    grid: Any = None,
) -> KernelHazard:
    """Estimate the hazard by smoothing Nelson-Aalen increments with Epanechnikov's kernel.

    Parameters
    ----------
    times : array_like
        The age at failure or censoring. Durations are read in days.
    event : array_like, optional
        Which rows failed: 0/1, booleans, R's 1/2 or words. By default all did.
    entry : array_like, optional
        The age at which each row came under observation.
    bandwidth : float, "local" or "global"
        The half-width of the kernel, or whether to choose one for each age or one for all.
    boundary : {"both", "left", "none"}
        The ends of the grid at which Müller and Wang's (1994) boundary kernels are used.
    grid : array_like, optional
        Increasing ages, whose ends are the boundaries. By default there are 101, from 0 to the
        last time with ten rows at risk, or with a quarter of the rows if that is fewer.

    Returns
    -------
    KernelHazard
        The estimate. Negative values, which boundary kernels can give, are set to 0.

    Notes
    -----
    If the estimate is 0 over a stretch of ages, its geometric and harmonic means are 0 from
    there on. A wider bandwidth avoids that.
    """
    check_choice("boundary", boundary, ("both", "left", "none"))
    if not isinstance(bandwidth, Real):
        check_choice("bandwidth (a number, or a rule)", bandwidth, ("local", "global"))
    else:
        check_number("bandwidth", bandwidth, above=0)
    increments = Increments(read_sample(times, event, entry))
    if not len(increments.times):
        raise DataError("Every row is censored, so there is no hazard to estimate. Check `event`.")
    ages = np.linspace(0, _default_end(increments), 101) if grid is None else _read_grid(grid)
    at_risk = increments.at_risk(ages)
    if np.mean(at_risk == 0) > 0.1:
        first = 0.0 if increments.entries is None else increments.entries[0]
        warn(
            f"Nobody is at risk at {np.sum(at_risk == 0)} of the {len(ages)} ages of the grid, so "
            f"the estimate is too low at and near them. The data run from {first:g} to "
            f"{increments.exits[-1]:g}: pass a `grid` of ages that were observed."
        )
    if isinstance(bandwidth, str):
        widths = choose_bandwidth(increments, ages, boundary, local=bandwidth == "local")
    else:
        widths = np.full(len(ages), float(bandwidth))
    kernel = kernel_at(ages, widths, (ages[0], ages[-1]), boundary)
    return KernelHazard(ages, increments.smooth(ages, widths, kernel), widths, at_risk, boundary)


def _default_end(increments: Increments) -> float:
    exits = increments.exits
    last = exits[-1000:]
    at_risk = increments.at_risk(last)
    if at_risk.max() < 40 and len(exits) > len(last):
        last, at_risk = exits, increments.at_risk(exits)
    end = last[at_risk >= min(10, at_risk.max() / 4)][-1]
    return float(end if end >= increments.times[0] else increments.times[-1])


def _read_grid(grid: Any) -> np.ndarray:
    ages = read_numbers("grid", grid)
    if ages.ndim != 1 or len(ages) < 2 or ages[0] < 0 or (np.diff(ages) <= 0).any():
        raise ParameterError(
            "grid must hold two or more increasing ages, none negative, because its ends are the "
            "boundaries. Use, say, np.linspace(0, end, 101)."
        )
    return ages
