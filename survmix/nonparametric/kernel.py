"""A smooth estimate of the hazard from censored and truncated lifetimes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.special import gammaincinv, ndtri

from ..data.response import Response, read_response
from ..errors import DataError, ParameterError, check_choice, warn
from ..numerics.arguments import check_number, tails
from ..numerics.arrays import Array, ArrayLike
from .bandwidth import choose_bandwidth
from .grids import default_end, hazard_on, read_grid, resolving_grid
from .kernel_sums import Increments, kernel_at
from .risk import informative, is_informative
from .spline import SplineHazard
from .tallies import Intervals, Lifetimes, Tallies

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
        The half-width of the kernel at each age. For the default smoother it is that of the
        Epanechnikov kernel which gives a failure at that age the same weight.
    at_risk : numpy.ndarray
        The number of rows under observation at each age, or their weight.
    boundary : str
        The ends at which the smoother adapts to the boundary.
    errors : numpy.ndarray or None
        A matrix E with a row for each age, such that E E' is the covariance of the log hazard.

    Examples
    --------
    >>> days = survmix.datasets.load_leukemia()["days"]
    >>> survmix.kernel_hazard(days, grid=[500, 1000]).hazard.round(4).tolist()
    [0.001, 0.0012]
    """

    grid: Array
    hazard: Array
    bandwidth: Array
    at_risk: Array
    boundary: str
    errors: Array | None = None

    def to_frame(self) -> pd.DataFrame:
        """Return the hazard, bandwidth and number at risk, indexed by time.

        Examples
        --------
        >>> estimate = survmix.kernel_hazard(survmix.datasets.load_leukemia()["days"])
        >>> estimate.to_frame()["at_risk"].iloc[[0, -1]].tolist()
        [43, 10]
        """
        columns = {"hazard": self.hazard, "bandwidth": self.bandwidth, "at_risk": self.at_risk}
        return pd.DataFrame(columns, index=pd.Index(self.grid, name="time", copy=True))

    def conf_int(self, alpha: float = 0.05, side: str = "two-sided") -> pd.DataFrame:
        """Return pointwise confidence limits.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the level.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound has its other limit at the end of the range.

        Returns
        -------
        pandas.DataFrame
            Columns ``lower`` and ``upper``, indexed by time. They are NaN where the estimate is 0.

        Examples
        --------
        >>> days = survmix.datasets.load_leukemia()["days"]
        >>> survmix.kernel_hazard(days, grid=[500, 1000]).conf_int().round(4).to_numpy().tolist()
        [[0.0007, 0.0015], [0.0008, 0.0018]]
        """
        low, high = tails(alpha, side)
        spread = np.where(self.hazard > 0, np.linalg.norm(self._known_errors(), axis=1), np.nan)
        with np.errstate(all="ignore"):
            fall, rise = np.exp(ndtri(low) * spread), np.exp(ndtri(high) * spread)
            # Where few fail, a limit on the log scale soars past what so few allow. It is held to
            # the exact limit for a Poisson count with the same relative error.
            count = spread**-2.0
            rise = np.fmin(rise, gammaincinv(count + 1, high) / count)
        columns = {"lower": self.hazard * fall, "upper": self.hazard * rise}
        return pd.DataFrame(columns, index=pd.Index(self.grid, name="time", copy=True))

    def delta_method(self, statistic: Callable[[KernelHazard], ArrayLike]) -> tuple[Array, Array]:
        """Return a function of the estimate, and its standard error.

        Parameters
        ----------
        statistic : callable
            Takes a `KernelHazard` and returns a number or an array.

        Returns
        -------
        estimate, se : numpy.ndarray

        Examples
        --------
        >>> estimate = survmix.kernel_hazard(survmix.datasets.load_leukemia()["days"])
        >>> area = estimate.delta_method(lambda k: np.trapezoid(k.hazard, k.grid))
        >>> np.round(area, 1).tolist()
        [1.6, 0.3]
        """
        errors, value = self._known_errors(), np.asarray(statistic(self), dtype=float)
        directions, sizes, _ = np.linalg.svd(errors, full_matrices=False)
        variance = np.zeros(value.shape)
        matters = sizes > 0.01 * np.median(np.linalg.norm(errors, axis=1))
        for direction, size in zip(directions.T[matters], sizes[matters], strict=True):
            moved = statistic(replace(self, hazard=self.hazard * np.exp(1e-4 * direction)))
            variance += ((np.asarray(moved) - value) / 1e-4 * size) ** 2
        return value, np.sqrt(variance)

    def _known_errors(self) -> Array:
        if self.errors is None:
            raise ParameterError("This estimate has no errors. Make it with survmix.kernel_hazard.")
        return self.errors

    def __repr__(self) -> str:
        return (
            f"<KernelHazard at {len(self.grid)} ages from {self.grid[0]:g} to {self.grid[-1]:g}, "
            f"bandwidth {self.bandwidth.min():.3g} to {self.bandwidth.max():.3g}>"
        )


def kernel_hazard(
    times: ArrayLike,
    event: ArrayLike | None = None,
    *,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    bandwidth: float | str | None = None,
    boundary: str | None = None,
    grid: ArrayLike | None = None,
) -> KernelHazard:
    """Estimate the hazard as a smooth curve, assuming no family.

    By default the log hazard is a penalised spline whose smoothness and scale of time are chosen
    from the data. Giving `bandwidth` or `boundary` smooths the Nelson-Aalen increments with
    Epanechnikov's kernel instead.

    Parameters
    ----------
    times : array_like
        The age at failure or censoring. Durations are read in days.
    event : array_like, optional
        Which rows failed: 0/1, booleans, R's 1/2 or words. By default all did.
    entry : array_like, optional
        The age at which each row came under observation.
    weights : array_like, optional
        How often each row occurs. Fractional weights count only in proportion to each other.
    bandwidth : float, "local" or "global", optional
        The half-width of the kernel, or whether to choose one for each age or one for all. It is
        "local" if only `boundary` is given.
    boundary : {"both", "left", "none"}, optional
        The ends of the grid at which Müller and Wang's (1994) boundary kernels are used. It is
        "both" if only `bandwidth` is given.
    grid : array_like, optional
        Increasing ages. By default they end at the last time with ten rows at risk, or with a
        quarter of the rows if that is fewer. There are 101, evenly spaced, unless the default
        smoother needs more where the hazard changes fast.

    Returns
    -------
    KernelHazard
        The estimate. Negative values, which boundary kernels can give, are set to 0.

    Examples
    --------
    >>> lung = survmix.datasets.load_lung()
    >>> estimate = survmix.kernel_hazard(lung["time"], lung["status"], grid=[100, 500])
    >>> estimate.hazard.round(3).tolist()
    [0.002, 0.003]
    """
    if boundary is not None:
        check_choice("boundary", boundary, ("both", "left", "none"))
    if isinstance(bandwidth, Real):
        check_number("bandwidth", bandwidth, above=0)
    elif bandwidth is not None:
        check_choice("bandwidth (a number, or a rule)", bandwidth, ("local", "global"))
    response = read_response(times, event, entry, weights)
    if bandwidth is None and boundary is None:
        return smooth_hazard(response, grid)
    lifetimes = Lifetimes(_with_failures(response.take(is_informative(response))))
    return _kernel_sums(lifetimes, bandwidth or "local", boundary or "both", grid)


def smooth_hazard(response: Response, grid: ArrayLike | None = None) -> KernelHazard:
    """Return the default estimate, under any censoring and truncation."""
    rows = _with_failures(informative(response))
    tallies = Lifetimes(rows) if rows.is_right_censored else Intervals(rows)
    spline = SplineHazard(tallies)
    if grid is None:
        ages = resolving_grid(spline, tallies.start, default_end(tallies))
    else:
        ages = read_grid(grid)
    hazard, errors, at_risk = hazard_on(spline, ages), spline.errors(ages), tallies.at_risk(ages)
    span = tallies.end - tallies.start
    is_far = (ages < tallies.start - span / 10) | (ages > tallies.end + span / 10)
    hazard[is_far] = 0.0
    if is_far.any() or np.mean(at_risk == 0) > 0.1:
        _warn_of_empty_ages(tallies, at_risk, "a guess there, or 0 far from the data")
    # A failure's weight at its own age is 0.75 / b under Epanechnikov's kernel.
    weight = (errors**2).sum(1) * hazard * at_risk * tallies.worth
    return KernelHazard(
        ages, hazard, 0.75 / np.maximum(weight, 0.75 / span), at_risk, "both", errors
    )


def _with_failures(rows: Response) -> Response:
    if not rows.failed.any():
        raise DataError("Every row is censored, so there is no hazard to estimate. Check `event`.")
    return rows


def _kernel_sums(
    lifetimes: Lifetimes, bandwidth: float | str, boundary: str, grid: ArrayLike | None
) -> KernelHazard:
    ages = np.linspace(0, default_end(lifetimes), 101) if grid is None else read_grid(grid)
    increments, at_risk = Increments(lifetimes), lifetimes.at_risk(ages)
    if np.mean(at_risk == 0) > 0.1:
        _warn_of_empty_ages(lifetimes, at_risk, "too low at and near them")
    if isinstance(bandwidth, str):
        widths = choose_bandwidth(increments, ages, boundary, local=bandwidth == "local")
    else:
        widths = np.full(len(ages), float(bandwidth))
    kernel = kernel_at(ages, widths, (ages[0], ages[-1]), boundary)
    hazard = increments.smooth(ages, widths, kernel)
    if isinstance(bandwidth, str):
        _check_area(increments, ages, hazard)
    errors = increments.errors(ages, widths, kernel) / np.where(hazard > 0, hazard, np.inf)[:, None]
    return KernelHazard(ages, hazard, widths, at_risk, boundary, errors)


def _warn_of_empty_ages(tallies: Tallies, at_risk: Array, effect: str) -> None:
    warn(
        f"Nobody is at risk at {np.sum(at_risk == 0)} of the {len(at_risk)} ages of the grid, so "
        f"the estimate is {effect}. The data run from {tallies.start:g} to {tallies.end:g}: pass a "
        "`grid` of ages that were observed."
    )


def _check_area(increments: Increments, ages: Array, hazard: Array) -> None:
    """Warn if a chosen bandwidth has smoothed away much of the cumulative hazard."""
    place = np.searchsorted(increments.times, ages, "right")
    jumps, variance = (
        np.append(0.0, np.cumsum(x))[place] for x in (increments.jumps, increments.variances)
    )
    jumps, variance = jumps - jumps[0], variance - variance[0]
    miss = np.abs(cumulative_trapezoid(hazard, ages, initial=0) - jumps)
    if ((miss > 0.1 + 0.2 * jumps + 3 * np.sqrt(variance)) & (place - place[0] >= 10)).any():
        warn(
            "The integral of this kernel estimate strays far from the Nelson-Aalen estimate, as "
            "it can on skewed data. Leave out `bandwidth` and `boundary` to use the default."
        )
