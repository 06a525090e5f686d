"""Exponentiated Weibull: F = (1 - exp(-exp(z))) ** alpha."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array, Numbers
from ..numerics.derivatives import Value
from ..numerics.special import softplus
from .baselines import WEIBULL
from .chain import undo
from .exponentiated import EXPONENTIATED
from .frechet import FRECHET
from .records import Baseline, Coordinate, Edge, Parameter, Placement, Terms, starts_at


def _terms(z: Value, alpha: Value) -> Terms:
    return EXPONENTIATED.transform(WEIBULL.terms(z), alpha)


def _invert(log_cumhaz: Array, alpha: Numbers) -> Array:
    return undo(EXPONENTIATED, log_cumhaz, [alpha])


def _placement(x: Value) -> Placement:
    # The law nears Fréchet's only as 1 / log(alpha), so the coordinate is about log(log(alpha)).
    log_alpha = x + np.expm1(x)
    bulk = softplus(log_alpha)
    return Placement((log_alpha,), np.log1p(bulk), np.log(bulk))


EXPWEIBULL = Baseline(
    "expweibull",
    cumhaz=lambda z, alpha: _terms(z, alpha).cumhaz,
    log_hazard=lambda z, alpha: _terms(z, alpha).log_hazard,
    log_cdf=lambda z, alpha: _terms(z, alpha).log_cdf,
    invert=_invert,
    scale="power",
    shapes=(Parameter("alpha", reaches_infinity=True),),
    coordinates=(Coordinate(-14.0, 6.2, thresholds=(-14.0,)),),
    placement=_placement,
    starts=(*starts_at(-1.0, 0.0, 1.0, 3.0), *starts_at(-2.5, -5.0, late=0)),
    edges=(Edge(FRECHET, {"alpha": np.inf}, {"location": -np.inf, "sigma": np.inf}),),
    contains={"weibull": {"alpha": 1}},
)
