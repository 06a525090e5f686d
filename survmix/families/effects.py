"""Covariates that act on the hazard, the odds or the probit of failure, and not on time."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from ..numerics.special import log_cdf_from, log_softplus, normal_from_log_cdf, normal_log_hazard
from .baselines import LOGNORMAL, log_odds_from
from .records import EFFECT, Step, Terms, from_log_odds


def log_cumhaz_of(base: Terms) -> Array:
    """Return log H, which the log cdf carries on where H underflows."""
    return np.where(base.cumhaz < 1e-16, base.log_cdf, np.log(base.cumhaz))


def _hazard(base: Terms, effect: Value) -> Terms:
    log_cumhaz = log_cumhaz_of(base) + effect
    return Terms(np.exp(log_cumhaz), log_cdf_from(log_cumhaz), base.log_hazard + effect)


def _odds(base: Terms, effect: Value) -> Terms:
    return from_log_odds(base.log_cdf + base.cumhaz + effect, base.log_hazard - base.log_cdf)


def _undo_odds(log_cumhaz: Array, effect: Numbers) -> Array:
    return log_softplus(log_odds_from(log_cumhaz) - effect)


def _probit(base: Terms, effect: Value) -> Terms:
    left, right = normal_from_log_cdf(base.log_cdf), -normal_from_log_cdf(-base.cumhaz)
    probit = np.where(base.cumhaz < 0.7, left, right)
    moved = LOGNORMAL.terms(probit + effect)
    log_rate = moved.log_hazard - normal_log_hazard(probit)
    # At either end of the law the probit is infinite, and the ratio of hazards is immaterial.
    is_finite = probit * probit < np.inf
    return moved._replace(log_hazard=base.log_hazard + np.where(is_finite, log_rate, 0.0))


def _undo_probit(log_cumhaz: Array, effect: Numbers) -> Array:
    return log_cumhaz_of(LOGNORMAL.terms(LOGNORMAL.solve(log_cumhaz) - effect))


#: The step of each kind of effect. Effects on time need none.
EFFECTS: dict[str, Step | None] = {
    "time": None,
    "hazard": Step("hazard", _hazard, np.subtract, shapes=(EFFECT,)),
    "odds": Step("odds", _odds, _undo_odds, shapes=(EFFECT,)),
    "probit": Step("probit", _probit, _undo_probit, shapes=(EFFECT,)),
}
#: What exp(coefficient) is.
RATIOS = {"time": "time ratio", "hazard": "hazard ratio", "odds": "odds ratio", "probit": None}
