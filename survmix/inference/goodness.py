"""Goodness-of-fit statistics of the probability integral transform."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, special, stats

from ..data.observations import Observations
from ..errors import NoEstimateError
from ..likelihood.estimate import Estimate
from ..numerics.special import log1mexp
from . import parallel, resample
from .residuals import Bounds
from .simulate import expand

NAMES = ("KS", "W2", "A2", "W*", "A*")


def _edf(log_cdf: np.ndarray, log_sf: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling from sorted values."""
    n = log_cdf.shape[-1]
    middle = (np.arange(n) + 0.5) / n
    gap = np.exp(log_cdf) - middle
    anderson = -n - 2 * (log_cdf + log_sf[..., ::-1]) @ middle
    return np.abs(gap).max(axis=-1) + 0.5 / n, np.vecdot(gap, gap) + 1 / (12 * n), anderson


def statistics(cox_snell: np.ndarray) -> np.ndarray:
    """Return the five statistics of uncensored Cox-Snell residuals, along the last axis.

    Chen and Balakrishnan's W* and A* test the normal scores, standardised, for normality.
    """
    ordered, n = np.sort(cox_snell, axis=-1), cox_snell.shape[-1]
    with np.errstate(all="ignore"):
        scores = -special.ndtri_exp(-ordered)
        scores = (scores - scores.mean(-1, keepdims=True)) / scores.std(-1, ddof=1, keepdims=True)
        _, w2, a2 = _edf(special.log_ndtr(scores), special.log_ndtr(-scores))
        plain = _edf(log1mexp(ordered), -ordered)
    return np.stack([*plain, w2 * (1 + 0.5 / n), a2 * (1 + 0.75 / n + 2.25 / n**2)], axis=-1)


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


def _stephens(value: float, cuts: tuple, rows: tuple) -> float:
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


def textbook(cox_snell: np.ndarray) -> np.ndarray:
    """Return the tabled p-values of the five statistics."""
    ks, _, a2, w_star, a_star = statistics(cox_snell)
    w2 = stats.cramervonmises(cox_snell, stats.expon.cdf).pvalue if len(cox_snell) > 1 else np.nan
    return np.array(
        [
            stats.kstwo.sf(ks, len(cox_snell)),
            w2,
            _anderson_darling_sf(a2),
            _stephens(w_star, *_W_STAR),
            _stephens(a_star, *_A_STAR),
        ]
    )


def completed(estimate: Estimate, data: Observations, seed: Any) -> np.ndarray:
    """Return a Cox-Snell residual for each unit, drawn within its bounds if it is censored."""
    data = expand(data)[0]
    law = estimate.spec.law(estimate.working, data.covariates)
    return Bounds.of(law, data.response).draw(parallel.stream(parallel.entropy(seed)))[0]


def _refitted(estimate: Estimate, data: Observations, rng: np.random.Generator) -> np.ndarray:
    fits = resample.refit_like(estimate, data)
    with np.errstate(all="ignore"):
        found = statistics(
            Bounds.of(estimate.spec.law(fits.working, data.covariates), data.response).draw(rng)
        )
    return found[resample.usable(fits)]


def bootstrapped(estimate: Estimate, data: Observations, count: int, *run: Any) -> np.ndarray:
    """Return the statistics of those samples from the estimate that could be refitted."""
    return np.concatenate(
        list(
            resample.replicate(
                estimate, data, "parametric", partial(_refitted, estimate), count, *run
            )
        )
    )


def monte_carlo_p(observed: Any, simulated: np.ndarray) -> np.ndarray:
    """Return the share of simulated values at or above the observed one, counting it too."""
    if not len(simulated):
        raise NoEstimateError(
            "No simulated sample had an estimate, so there is no p-value. Simplify the model."
        )
    return (1 + np.sum(simulated >= observed, axis=0)) / (1 + len(simulated))
