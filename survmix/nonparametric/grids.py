"""The ages at which a smooth hazard is reported, and taken as linear between."""

from __future__ import annotations

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..errors import ParameterError
from ..numerics.arguments import read_numbers
from ..numerics.arrays import Array, ArrayLike
from .spline import SplineHazard
from .tallies import Tallies


def read_grid(grid: ArrayLike) -> Array:
    """Check the ages that a caller gave."""
    ages = read_numbers("grid", grid)
    if ages.ndim != 1 or len(ages) < 2 or ages[0] < 0 or (np.diff(ages) <= 0).any():
        raise ParameterError(
            "grid must hold two or more increasing ages, none negative, because its ends are the "
            "boundaries. Use, say, np.linspace(0, end, 101)."
        )
    return ages


def default_end(tallies: Tallies) -> float:
    """Return the last time with ten at risk, or a quarter of the most if that is fewer."""
    last = tallies.exits[-1000:]
    at_risk = tallies.at_risk(last) * tallies.worth
    if at_risk.max() < 40 and len(tallies.exits) > len(last):
        last, at_risk = tallies.exits, tallies.at_risk(tallies.exits) * tallies.worth
    end = last[at_risk >= min(10, at_risk.max() / 4) * (1 - 1e-9)][-1]
    return float(end if end >= tallies.times[0] else tallies.times[-1])


def resolving_grid(spline: SplineHazard, start: float, end: float) -> Array:
    """Return 101 even ages, and more wherever a line between two would miss the hazard's area."""
    even = np.linspace(start, end, 101)
    mesh, hazard, integral = _integrate(spline, even)
    kept, sliver = np.searchsorted(mesh, even), 0.002 * min(integral[-1], 1.0)
    while True:
        lines = np.interp(mesh, mesh[kept], hazard[kept])
        miss = np.diff(cumulative_trapezoid(np.abs(lines - hazard), mesh, initial=0)[kept])
        area = np.diff(integral[kept])
        is_coarse = (miss > 0.004 * area + 0.002 * sliver) & (np.diff(kept) > 1)
        # The hazard may be unbounded at 0, and is not followed into its first sliver of area.
        is_coarse[0] &= start > 0 or not hazard[kept[1]] * mesh[kept[1]] < area[0] < sliver
        if not is_coarse.any():
            return mesh[kept]
        kept = np.union1d(kept, (kept[:-1] + kept[1:])[is_coarse] // 2)


def hazard_on(spline: SplineHazard, ages: Array) -> Array:
    """Return the hazard at the ages.

    A falling hazard may have no finite value at age 0. Where a line from there would miss the
    area of the first panel by a tenth, the value at 0 is the one that gives that area.
    """
    hazard = np.exp(spline.log_hazard(ages))
    if ages[0] == 0:
        mean = _integrate(spline, ages[:2])[2][-1] / ages[1]
        if mean > hazard[1] and abs(hazard[:2].mean() / mean - 1) > 0.1:
            hazard[0] = 2 * mean - hazard[1]
    return hazard


def _integrate(spline: SplineHazard, ages: Array) -> tuple[Array, Array, Array]:
    """Return a fine mesh that holds the ages, with the hazard and its integral on it."""
    count = len(spline.edges)
    fine = np.interp(np.arange(0, count - 1, 1 / 4), np.arange(count), spline.edges)
    mesh = np.union1d(ages, fine[(fine > ages[0]) & (fine < ages[-1])])
    hazard = np.exp(spline.log_hazard(mesh))
    return mesh, hazard, cumulative_trapezoid(hazard, mesh, initial=0)
