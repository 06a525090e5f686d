"""A smooth first estimate of the hazard, against which bandwidths are judged.

Failures and time at risk are tallied in cells. The log hazard is a cubic spline under each of
several Gaussian priors, and the fits are averaged by their Laplace evidence.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from ..numerics.arrays import Array
from .tallies import Lifetimes

# Priors on the log hazard, as (sd of its slope over the range, sd of its departure from a line).
_CURVED = [(0.3, 0.125), (0.3, 0.25)] + [(3.0, 2.0**power) for power in range(-3, 5)]
# Priors that undulate, as (correlation length over the range, sd).
_WAVY = [(length, sd) for length in (0.06, 0.12, 0.24) for sd in (0.4, 0.9)]


def pilot_hazard(lifetimes: Lifetimes, low: float, high: float) -> tuple[Array, Array]:
    """Return ages between `low` and `high`, and the pilot hazard at them."""
    failures = lifetimes.tally(np.array([low, high]))[0][0] * lifetimes.worth
    distinct = np.diff(np.searchsorted(lifetimes.times, [low, high], "right"))[0]
    pieces = int(np.clip(min(5 * failures**0.2, distinct / 3), 8, 32))
    if distinct < min(failures / 3, 24):  # a flexible spline would chase the ties
        pieces = max(int(distinct) // 3, 3)
    edges, design = _designs(pieces)
    edges = low + (high - low) * edges
    ages = (edges[1:] + edges[:-1]) / 2
    deaths, exposure = (x * lifetimes.worth for x in lifetimes.tally(edges))
    if not deaths.any() or not exposure.any():
        return ages, np.zeros(len(ages))
    rate = deaths.sum() / exposure.sum()
    fits = fit_poisson(design, deaths, exposure * rate)
    share = np.exp(fits.evidence - fits.evidence.max())
    return ages, rate * (share @ np.exp(fits.level)) / share.sum()


class PoissonFits(NamedTuple):
    """For each design: the mode, the log rate ratios there, the information and log evidence."""

    effects: Array
    level: Array
    information: Array
    evidence: Array


def fit_poisson(design: Array, deaths: Array, expected: Array) -> PoissonFits:
    """Fit counts by Newton's method under a stack of designs, with standard normal effects."""
    turned, unit = design.transpose(0, 2, 1), np.eye(design.shape[2])
    level = np.broadcast_to(np.log((deaths + 0.5) / (expected + 0.5)), design.shape[:2])
    for _ in range(30):
        fitted = expected * np.exp(level)
        information = (turned * fitted[:, None, :]) @ design + unit
        target = turned @ (fitted * level + deaths - fitted)[..., None]
        effects = np.linalg.solve(information, target)
        step = np.minimum((design @ effects)[..., 0] - level, 2.0)
        level = level + step
        evidence = (deaths * level - expected * np.exp(level)).sum(1) - (effects**2).sum((1, 2)) / 2
        # Designs that are far behind get no weight, so they need not settle.
        if (fitted * step**2).sum(1)[evidence > evidence.max() - 200].max() < 1e-2:
            break
    evidence -= np.linalg.slogdet(information)[1] / 2
    return PoissonFits(effects[..., 0], level, information, evidence)


@lru_cache(maxsize=8)
def _designs(pieces: int) -> tuple[Array, Array]:
    """Return cell edges on [0, 1], and a design matrix per prior with standard normal effects."""
    edges = np.linspace(0, 1, 4 * pieces + 1) ** 1.5
    middle = (edges[1:] + edges[:-1]) / 2
    knots = np.arange(-3, pieces + 4) / pieces
    walk = np.linalg.pinv(np.diff(np.eye(pieces + 3), 2, axis=0))
    level, designs = np.full(len(middle), 10.0), []
    for clock in (middle, np.log1p(10 * middle) / np.log(11)):  # the second suits early change
        curve = BSpline.design_matrix(clock, knots, 3) @ walk
        curve /= np.sqrt((curve**2).sum(1).mean())
        designs += [np.c_[level, slope * (clock - 0.5), sd * curve] for slope, sd in _CURVED]
    basis, place = BSpline.design_matrix(middle, knots, 3), np.arange(pieces + 3) / pieces
    for length, sd in _WAVY:
        values, vectors = np.linalg.eigh(np.exp(-(((place[:, None] - place) / length) ** 2) / 2))
        curve = basis @ (vectors * np.sqrt(np.maximum(values, 0)))[:, 2:]
        designs.append(np.c_[level, (middle - 0.5) / 2, sd * curve])
    return edges, np.array(designs)
