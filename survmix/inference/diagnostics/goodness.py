"""Goodness of fit: the statistics of a fit, with tabled or simulated p-values."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import integrate, stats

from ...data.observations import Observations
from ...errors import NoEstimateError
from ...likelihood.estimate import Estimate
from ...numerics.arrays import Array, Numbers, Seed
from ..resampling import resample
from ..units import Runs
from .distances import statistics
from .residuals import Bounds

#: Truncation that hides less than this share of the law leaves a sample as good as complete.
_HARMLESS = 1e-3


def _anderson_darling_sf(a2: float) -> float:
    """Return the asymptotic tail probability, from Smirnov's series for a sum of chi-squares."""
    if not 0.02 < a2 < 700:
        return float(a2 < 1)

    def piece(angle: float, k: int) -> float:
        # The eigenvalues are 1 / (j (j + 1)); s runs from j = 2k - 1 to j = 2k.
        s = 2 * k - 0.5 - 0.5 * np.cos(angle)
        y = s * (s + 1)
        root = np.sqrt(np.abs(np.sin(np.pi * s)) / (np.pi * y))
        return float(np.exp(-a2 * y / 2) / (y * root) * (2 * s + 1) * 0.5 * np.sin(angle))

    total = sum(
        (-1) ** (k + 1) * integrate.fixed_quad(np.vectorize(piece), 0, np.pi, (k,), 60)[0]
        for k in range(1, 30)
    )
    return float(np.clip(total / np.pi, 0, 1))


def _stephens(value: float, cuts: tuple[float, ...], rows: tuple[tuple[float, ...], ...]) -> float:
    """Return the p-value of a modified normality statistic from Stephens' (1986) quadratics."""
    branch = int(np.searchsorted(cuts, value, side="right"))
    a, b, c = rows[branch]
    value = min(value, -b / (2 * c)) if branch == 3 else value
    found = np.exp(a + b * value + c * value**2)
    return float(1 - found if branch < 2 else found)


_W_STAR = (
    (0.0275, 0.051, 0.092),
    (
        (-13.953, 775.5, -12542.61),
        (-5.903, 179.546, -1515.29),
        (0.886, -31.62, 10.897),
        (1.111, -34.242, 12.832),
    ),
)
_A_STAR = (
    (0.2, 0.34, 0.6),
    (
        (-13.436, 101.14, -223.73),
        (-8.318, 42.796, -59.938),
        (0.9177, -4.279, -1.38),
        (1.2937, -5.709, 0.0186),
    ),
)


def textbook(cox_snell: Array) -> Array:
    """Return the tabled p-values of the five statistics of a complete sample."""
    ks, _, a2, w_star, a_star = statistics(Bounds(cox_snell, cox_snell))
    return np.array(
        [
            stats.kstwo.sf(ks, len(cox_snell)),
            stats.cramervonmises(cox_snell, stats.expon.cdf).pvalue,
            _anderson_darling_sf(a2),
            _stephens(w_star, *_W_STAR),
            _stephens(a_star, *_A_STAR),
        ]
    )


def bounds_at(estimate: Estimate, working: Array, data: Observations) -> Bounds:
    """Return each life's bounds under working vectors, for data that `resample.prepare` gave."""
    law = estimate.spec.law(working, data.covariates)
    return Bounds.of_lives(law, data, Runs.of(data.units, len(data)))


def is_complete(estimate: Estimate, data: Observations) -> bool:
    """Return whether the rows are independent exact lifetimes, with no truncation that matters."""
    response, law = data.response, estimate.spec.law(estimate.working, data.covariates)
    hidden = np.zeros((1, len(data)))
    if response.entry is not None:
        hidden += np.exp(law.at("log_cdf", response.entry))
    if response.rtrunc is not None:
        hidden += np.exp(-law.at("cumhaz", response.rtrunc))
    return data.sharing is None and bool(response.exact.all() and hidden.max() < _HARMLESS)


def _refitted(estimate: Estimate, data: Observations) -> Array:
    fits = resample.refit_like(estimate, data)
    usable = resample.usable(fits)
    if not usable.any():
        return np.empty((0, 5))
    data = replace(data, response=data.response.pick(usable))
    return statistics(bounds_at(estimate, fits.working[usable], data))


def bootstrapped(
    estimate: Estimate,
    data: Observations,
    count: int,
    seed: Seed,
    n_jobs: int | None,
    progress: bool,
) -> Array:
    """Return the statistics of those samples from the estimate that could be refitted."""
    statistic, run = partial(_refitted, estimate), (count, seed, n_jobs, progress)
    return np.concatenate(list(resample.replicate(estimate, data, "parametric", statistic, *run)))


def monte_carlo_p(observed: Numbers, simulated: Array) -> Array:
    """Return the share of simulated values at or above the observed one, counting it too."""
    if not len(simulated):
        raise NoEstimateError(
            "No simulated sample had an estimate, so there is no p-value. Simplify the model."
        )
    # Grouped data give ties, which rounding must not break.
    reached = simulated >= observed - 1e-9 * np.abs(observed)
    return np.asarray((1 + reached.sum(axis=0)) / (1 + len(simulated)))
