"""The named distributions, and the generators applied to any baseline."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ..families.family import Family, get_family
from .definitions import Frozen, Generated
from .family import FamilyDefinition
from .objects import Distribution, FrozenDistribution


@cache
def of_family(family: Family, scale: str | None = None) -> Distribution:
    """Return a family's distribution, with the parameters of its paper or of another scale."""
    return Distribution(FamilyDefinition(family, scale or family.scale), name=family.name)


def of_log_time(family: str, name: str) -> Distribution:
    """Return the distribution of log time."""
    return Distribution(FamilyDefinition(get_family(family), "location", of_log=True), name=name)


def _generated(generator: str, baseline: Any, **shapes: Any) -> FrozenDistribution:
    return Distribution(Generated(generator, baseline), name=generator)(**shapes)


def harmonic_mixture(baseline: Any, alpha: Any, theta: Any) -> FrozenDistribution:
    """Return the HMG law, with 1 / S = theta / S0 + (1 - theta) / S0^alpha.

    Parameters
    ----------
    baseline : frozen distribution
        Any continuous law, with survival function S0.
    alpha : array_like
        At least 0.
    theta : array_like
        In [0, 1].

    Returns
    -------
    FrozenDistribution
    """
    return _generated("harmonic", baseline, alpha=alpha, theta=theta)


def marshall_olkin(baseline: Any, theta: Any) -> FrozenDistribution:
    """Return the law with F = G / (theta + (1 - theta) G), where G is the baseline's cdf."""
    return _generated("marshall_olkin", baseline, theta=theta)


def alpha_power(baseline: Any, alpha: Any) -> FrozenDistribution:
    """Return the law with F = (alpha^G - 1) / (alpha - 1), where G is the baseline's cdf."""
    return _generated("alpha_power", baseline, alpha=alpha)


def moap(baseline: Any, alpha: Any, theta: Any) -> FrozenDistribution:
    """Return the MOAP-G law: `marshall_olkin` applied to `alpha_power`."""
    return _generated("moap", baseline, alpha=alpha, theta=theta)


def exponentiated(baseline: Any, alpha: Any) -> FrozenDistribution:
    """Return the law with F = G^alpha, where G is the baseline's cdf."""
    return _generated("exponentiated", baseline, alpha=alpha)


def stress_strength(stress: Any, strength: Any) -> float:
    """Return the reliability P(X < Y) of a strength Y under an independent stress X.

    Parameters
    ----------
    stress, strength : frozen distribution
        Any two continuous laws, of survmix or scipy.

    Returns
    -------
    float
    """
    x, y = Frozen(stress), Frozen(strength)

    def below(sign: np.ndarray, log_size: np.ndarray, _: Any) -> tuple[float, np.ndarray]:
        return 1.0, x.at("log_cdf", sign * np.exp(log_size))

    with np.errstate(all="ignore"):
        return min(
            float(np.exp(y.expect(below, np.array([x.support[0]]), np.array([np.inf]))[1][0])), 1.0
        )
