"""The chance that a strength exceeds a stress."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from ..numerics.arguments import tails
from ..numerics.arrays import Array, Ints
from .any_law import Fit, as_distribution, check_no_row, is_fit
from .frozen import FrozenDistribution


def stress_strength(
    stress: object,
    strength: object,
    *,
    stress_row: object = None,
    strength_row: object = None,
    alpha: float = 0.05,
    side: str = "two-sided",
) -> float | pd.Series:
    """Return the reliability P(X < Y) of a strength Y under an independent stress X.

    Parameters
    ----------
    stress, strength : frozen distribution or fitted result
        Any two continuous laws, of survmix or scipy. Two fits must come from independent samples,
        or be one and the same fit at two rows.
    stress_row, strength_row : dict, Series or DataFrame, optional
        The covariates of each fit.
    alpha : float
        0.05 gives a 95% interval.
    side : {"two-sided", "lower", "upper"}
        A one-sided bound has its other limit at 0 or 1.

    Returns
    -------
    float or pandas.Series
        For two laws, the reliability. If either is a fit, its ``estimate``, ``se``, ``ci_lower``
        and ``ci_upper``, by the delta method on the logit scale.

    Examples
    --------
    >>> d = survmix.distributions
    >>> round(d.stress_strength(d.rayleigh(1), d.rayleigh(3)), 6)
    0.9
    >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_lung(), "weibull")
    >>> found = d.stress_strength(fit, fit, stress_row={"sex": 1}, strength_row={"sex": 2})
    >>> found.round(2).to_dict()
    {'estimate': 0.63, 'se': 0.04, 'ci_lower': 0.55, 'ci_upper': 0.7}
    """
    levels = tails(alpha, side)
    for source, row, what in ((stress, stress_row, "stress"), (strength, strength_row, "strength")):
        if not is_fit(source):
            check_no_row(row, f"{what}_row")
    x, y = as_distribution(stress, stress_row), as_distribution(strength, strength_row)
    if not (is_fit(stress) or is_fit(strength)):
        return min(float(np.exp(_log_chance(x, y, holds=True))), 1.0)

    errors = []
    if is_fit(stress) and stress is strength:
        errors.append(_shared_error(stress, stress_row, strength_row))
    else:
        if is_fit(stress):
            errors.append(stress.delta_method(lambda law: _logit(law, y), row=stress_row)[1])
        if is_fit(strength):
            errors.append(strength.delta_method(lambda law: _logit(x, law), row=strength_row)[1])
    return _interval(_logit(x, y), float(np.linalg.norm(errors)), levels)


def _log_chance(stress: FrozenDistribution, strength: FrozenDistribution, holds: bool) -> float:
    """Return the log probability that the strength holds, or that it does not."""
    x, y = stress.single(), strength.single()

    def chance(sign: Array, log_size: Array, _: Ints) -> tuple[float, Array]:
        level = sign * np.exp(log_size)
        return 1.0, x.at("log_cdf", level) if holds else -x.at("cumhaz", level)

    # Leaving out the range where the chance is 0 keeps a small probability from being missed.
    lower, upper = (x.support[0], np.inf) if holds else (-np.inf, x.support[1])
    with np.errstate(all="ignore"):
        return float(y.expect(chance, np.array([lower]), np.array([upper]))[1][0])


def _logit(stress: FrozenDistribution, strength: FrozenDistribution) -> float:
    """Return the log odds. Each side is its own integral, as 1 - R would lose a small risk."""
    return _log_chance(stress, strength, holds=True) - _log_chance(stress, strength, holds=False)


def _shared_error(fit: Fit, stress_row: object, strength_row: object) -> Array:
    """Return the error of the log odds when both laws move with the same parameters.

    The delta method visits the same parameters in the same order for any row, so the laws of one
    pass pair off with those of the next.
    """
    stresses: list[FrozenDistribution] = []

    def keep(law: FrozenDistribution) -> float:
        stresses.append(law)
        return 0.0

    fit.delta_method(keep, row=stress_row)
    return fit.delta_method(lambda law: _logit(stresses.pop(0), law), row=strength_row)[1]


def _interval(logit: float, error: float, levels: tuple[float, float]) -> pd.Series:
    low, high = (expit(logit + ndtri(x) * error) if 0 < x < 1 else x for x in levels)
    found = {
        "estimate": expit(logit),
        "se": expit(logit) * expit(-logit) * error,
        "ci_lower": low,
        "ci_upper": high,
    }
    return pd.Series(found, name="reliability")
