"""A gamma factor with mean one on the hazard, averaged out: S = (1 + v H) ** (-1 / v)."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from ..numerics.special import log1mexp, log_exprel, softplus
from .effects import log_cumhaz_of
from .records import Coordinate, Edge, Parameter, Step, Terms, starts_at

VARIANCE = Parameter("frailty_variance", closed=True)


def _marginal(base: Terms, variance: Value) -> Terms:
    growth = softplus(log_cumhaz_of(base) + np.log(variance))
    cumhaz = growth / variance
    log_cdf = np.where((1 + variance) * base.cumhaz < 1e-17, base.log_cdf, log1mexp(cumhaz))
    return Terms(cumhaz, log_cdf, base.log_hazard - growth)


def _invert(log_cumhaz: Array, variance: Numbers) -> Array:
    return np.asarray(log_cumhaz + log_exprel(variance * np.exp(log_cumhaz)))


FRAILTY = Step(
    "frailty",
    _marginal,
    _invert,
    shapes=(VARIANCE,),
    coordinates=(Coordinate(-20.0, 7.0),),
    starts=starts_at(-1.5, 0.5),
    edges=(Edge(None, {VARIANCE.name: 0.0}),),
)
