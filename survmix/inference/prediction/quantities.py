"""What can be predicted, each on a scale where a symmetric interval stays in range."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from ...errors import ParameterError
from ...families.law import Law
from ...numerics.arrays import Array, Numbers
from ...numerics.special import log1mexp, log_cdf_from
from .lifetimes import Lifetime, log_area

_Map: TypeAlias = Callable[[Array], Array]
#: (term, times) -> the derivatives of a law's term, with a predictor along each first index
Change: TypeAlias = Callable[[str, Array], Array]


class Scale(NamedTuple):
    """The map from an interval's scale to the quantity's, and its derivative.

    `link` goes back. A probability has a `complement` and its `link` takes both, so that neither
    tail is rounded off. `log` gives the quantity's log, and `log_slope` the derivative of that.
    """

    inverse: _Map
    slope: _Map
    link: Callable[..., Array]
    log: _Map = np.positive
    log_slope: _Map = np.ones_like
    complement: _Map | None = None

    @property
    def sign(self) -> float:
        """1 if the quantity rises along the scale, and -1 if it falls."""
        return float(np.sign(self.slope(np.zeros(1))[0]))

    def parts(self, linked: Array) -> Array:
        """Return what `link` takes, along a new first axis."""
        return np.array([f(linked) for f in (self.inverse, self.complement) if f is not None])


def _gumbel(x: Array) -> Array:
    return np.exp(x - np.exp(x))


def _survival(x: Array) -> Array:
    return np.exp(-np.exp(x))


def _cdf(x: Array) -> Array:
    return -np.expm1(-np.exp(x))


def _log_survival(x: Array) -> Array:
    return -np.exp(x)


def _link_survival(survival: Array, cdf: Array) -> Array:
    return np.log(-np.where(cdf < 0.5, np.log1p(-cdf), np.log(survival)))


PLAIN = Scale(np.positive, np.ones_like, np.positive, np.log, np.reciprocal)
LOG = Scale(np.exp, np.exp, np.log)
SURVIVAL = Scale(
    _survival, lambda x: -_gumbel(x), _link_survival, _log_survival, _log_survival, _cdf
)
CDF = Scale(
    _cdf,
    _gumbel,
    lambda cdf, survival: _link_survival(survival, cdf),
    lambda x: np.asarray(log_cdf_from(x)),
    lambda x: 1 / special.exprel(np.exp(x)),
    _survival,
)
LOGIT = Scale(
    special.expit,
    lambda x: special.expit(x) * special.expit(-x),
    lambda share, rest: np.log(share) - np.log(rest),
    special.log_expit,
    lambda x: special.expit(-x),
    lambda x: special.expit(-x),
)


class Condition(NamedTuple):
    """Survival up to `start`, for each row. If `is_remaining`, time is counted from there."""

    start: Array
    is_remaining: bool = False

    @property
    def origin(self) -> Numbers:
        """The time that counts as zero."""
        return self.start if self.is_remaining else 0.0

    def end(self, times: Array) -> Array:
        """Return times as counted from zero, and no earlier than the start."""
        return np.maximum(times + self.origin, self.start) if self.start.any() else times


def cumhaz(law: Lifetime, times: Array, given: Condition) -> Array:
    """Return the cumulative hazard since the start of the condition."""
    if not given.start.any():
        return law.at("cumhaz", times)
    spent = law.at("cumhaz", given.start)
    gained = law.at("cumhaz", given.end(times)) - spent
    # On the plateau of a cure the difference is only rounding, whose log has wild derivatives.
    return np.where(gained <= 1e-13 * spent, 0.0, gained)


def _cumhaz_slopes(change: Change, times: Array, given: Condition) -> Array:
    slopes = change("cumhaz", given.end(times))
    return slopes - change("cumhaz", given.start[None]) if given.start.any() else slopes


def _log_cumhaz(law: Lifetime, times: Array, given: Condition) -> Array:
    return np.log(cumhaz(law, times, given))


def _log_hazard(law: Lifetime, times: Array, given: Condition) -> Array:
    times = times + given.origin
    return np.where(times < given.start, -np.inf, law.at("log_hazard", times))


def _log_density(law: Lifetime, times: Array, given: Condition) -> Array:
    spent = cumhaz(law, times, given)
    is_over = (spent == np.inf) | (times == np.inf)
    return np.where(is_over, -np.inf, _log_hazard(law, times, given) - spent)


def _logit_survival(law: Lifetime, times: Array, given: Condition) -> Array:
    spent = cumhaz(law, times, given)
    return np.asarray(-spent - log1mexp(spent))


def log_time_of(law: Lifetime, gained: Array, given: Condition) -> Array:
    """Return the log time at which the cumulative hazard has risen by so much since the start."""
    if not given.start.any():
        return law.log_time(np.log(gained))
    time = np.exp(law.log_time(np.log(law.at("cumhaz", given.start) + gained)))
    return np.log(np.where(gained > 0, np.maximum(time, given.start), given.start) - given.origin)


def log_quantile(law: Lifetime, q: Array, given: Condition) -> Array:
    """Return the log of the time by which a share has failed."""
    return log_time_of(law, -np.log1p(-q), given)


def log_restricted_mean(law: Lifetime, times: Array, given: Condition) -> Array:
    """Return the log of the area under the survival curve."""
    area = log_area(law, np.log(given.start), np.log(times + given.origin))
    return np.asarray(np.logaddexp(area, np.log(np.minimum(given.start - given.origin, times))))


def _linear_predictor(law: Lifetime, times: Array, given: Condition) -> Array:
    if not isinstance(law, Law):
        raise ParameterError(
            "Only a single row of a single model has a linear predictor. Ask for another kind."
        )
    return law.linear_predictor


class Moment(NamedTuple):
    """A law with its derivatives, and the `value` of a quantity at some points."""

    law: Lifetime
    change: Change
    points: Array
    given: Condition
    value: Array


def _log_cumhaz_slopes(at: Moment) -> Array:
    return _cumhaz_slopes(at.change, at.points, at.given) * np.exp(-at.value)


def _log_hazard_slopes(at: Moment) -> Array:
    return at.change("log_hazard", at.given.end(at.points))


def _log_density_slopes(at: Moment) -> Array:
    return _log_hazard_slopes(at) - _cumhaz_slopes(at.change, at.points, at.given)


def _log_quantile_slopes(at: Moment) -> Array:
    """Return how far the time must move to undo the change in its cumulative hazard."""
    times = np.exp(at.value)
    log_rate = at.law.at("log_hazard", at.given.end(times)) + at.value
    return -_cumhaz_slopes(at.change, times, at.given) * np.exp(-log_rate)


class Kind(NamedTuple):
    """A quantity as a function of (law, points down, condition), and what its points are.

    A kind that takes no points is the function at `point`. `slopes` gives its exact derivatives.
    """

    function: Callable[[Lifetime, Array, Condition], Array]
    scale: Scale
    points: str | None = None
    slopes: Callable[[Moment], Array] | None = None
    point: float = np.inf
    #: Whether it is an integral of survival, and so no greater than its horizon.
    is_area: bool = False

    @property
    def is_quantile(self) -> bool:
        """Whether it is the time at which a share has failed."""
        return self.function is log_quantile


KINDS = {
    "survival": Kind(_log_cumhaz, SURVIVAL, "time", _log_cumhaz_slopes),
    "cdf": Kind(_log_cumhaz, CDF, "time", _log_cumhaz_slopes),
    "density": Kind(_log_density, LOG, "time", _log_density_slopes),
    "hazard": Kind(_log_hazard, LOG, "time", _log_hazard_slopes),
    "cumulative_hazard": Kind(_log_cumhaz, LOG, "time", _log_cumhaz_slopes),
    "quantile": Kind(log_quantile, LOG, "q", _log_quantile_slopes),
    "median": Kind(log_quantile, LOG, None, _log_quantile_slopes, point=0.5),
    "mean": Kind(log_restricted_mean, LOG, is_area=True),
    "restricted_mean": Kind(log_restricted_mean, LOG, "time", is_area=True),
    "cure": Kind(_logit_survival, LOGIT),
    "linear_predictor": Kind(_linear_predictor, PLAIN),
}
#: The spellings of survreg and flexsurv.
SYNONYMS = {
    "cumhaz": "cumulative_hazard",
    "rmst": "restricted_mean",
    "linear": "linear_predictor",
    "lp": "linear_predictor",
}
