"""A share p that never fails: S = p + (1 - p) S1 as a mixture, or else S = p ** F1."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import special

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from ..numerics.special import log1mexp, log_cdf_from, log_cumhaz_from
from .records import LOGIT, Coordinate, Edge, Parameter, Placement, Start, Step, Terms

CURE = Parameter("cure", LOGIT, (0.0, 1.0), (0.0, 1.0), closed=True)
#: The starts take these shares of the survival that is left at the end of follow-up as cured.
_SHARES = (0.97, 0.6, 0.1)


def _total(cure: Numbers) -> Numbers:
    return -np.log(cure)


def _log_cumhaz(log_cdf: Array) -> Array:
    """Return log H from log F, and infinity where F would pass one."""
    return np.where(log_cdf >= 0, np.inf, log_cumhaz_from(log_cdf))


def _mixture(base: Terms, cure: Value) -> Terms:
    log_rest = np.log1p(-cure)
    log_cdf = log_rest + base.log_cdf
    late = -np.log(cure + (1 - cure) * np.exp(-base.cumhaz))
    cumhaz = np.where(log_cdf < -0.7, -np.log1p(-np.exp(log_cdf)), late)
    return Terms(cumhaz, log_cdf, _log_density(base) + log_rest + cumhaz)


def _log_density(base: Terms) -> Value:
    return np.where(base.cumhaz < np.inf, base.log_hazard - base.cumhaz, -np.inf)


def _undo_mixture(log_cumhaz: Array, cure: Numbers) -> Array:
    log_cdf, cumhaz = log_cdf_from(log_cumhaz) - np.log1p(-cure), np.exp(log_cumhaz)
    left = -np.log(cure) - cumhaz
    late = np.where(left > 0, np.log(cumhaz + np.log1p(-cure) - log1mexp(left)), np.inf)
    return np.where(log_cdf < -0.7, _log_cumhaz(log_cdf), late)


def _nonmixture(base: Terms, cure: Value) -> Terms:
    log_total = np.log(-np.log(cure))
    log_cumhaz = log_total + base.log_cdf
    return Terms(np.exp(log_cumhaz), log_cdf_from(log_cumhaz), log_total + _log_density(base))


def _undo_nonmixture(log_cumhaz: Array, cure: Numbers) -> Array:
    return _log_cumhaz(log_cumhaz - np.log(-np.log(cure)))


def _cured(share: float, log_cumhaz: Array) -> Array:
    """Return a starting p. When few have failed, a share of the odds of surviving is taken."""
    survival = np.exp(-np.exp(log_cumhaz))
    return share * survival / (1 - (1 - share) * survival)


def _mixture_start(share: float, log_cumhaz: Array) -> tuple[Array]:
    return (special.logit(_cured(share, log_cumhaz)),)


def _nonmixture_start(share: float, log_cumhaz: Array) -> tuple[Array]:
    return (np.log(-np.log(_cured(share, log_cumhaz))),)


def _by_total(log_total: Value) -> Placement:
    return Placement((-(np.exp(log_total) + log_cdf_from(log_total)),))


MIXTURE = Step(
    "mixture",
    _mixture,
    _undo_mixture,
    shapes=(CURE,),
    coordinates=(Coordinate(-40.0, 25.0),),
    starts=tuple(Start(partial(_mixture_start, share), late=0) for share in _SHARES),
    edges=(Edge(None, {CURE.name: 0.0}),),
    total=_total,
)
NONMIXTURE = Step(
    "nonmixture",
    _nonmixture,
    _undo_nonmixture,
    shapes=(CURE,),
    coordinates=(Coordinate(-25.0, np.log(700.0)),),
    placement=_by_total,
    starts=tuple(Start(partial(_nonmixture_start, share), late=0) for share in _SHARES),
    # A life is then the least of ever more draws from ever further out, which is Weibull.
    edges=(Edge(None, {CURE.name: 0.0}, {"location": np.inf}),),
    total=_total,
)
CURES = {step.name: step for step in (MIXTURE, NONMIXTURE)}
