"""What can be predicted, each on a scale where a symmetric interval stays in range."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..data.observations import LOCATION
from ..families.law import Law
from ..numerics.quadrature import integrate

# Panel edges in cumulative hazard beyond the start.
_EDGES = np.r_[1e-9, 1e-4, 0.02, 0.25, 4.0 ** np.arange(17)]


class Scale(NamedTuple):
    """The map from an interval's scale to the quantity's, and the size of its derivative."""

    inverse: Callable[[np.ndarray], np.ndarray]
    slope: Callable[[np.ndarray], np.ndarray]


def _gumbel(x: np.ndarray) -> np.ndarray:
    return np.exp(x - np.exp(x))


PLAIN = Scale(np.positive, np.ones_like)
LOG = Scale(np.exp, np.exp)
SURVIVAL = Scale(lambda x: np.exp(-np.exp(x)), _gumbel)
_CDF = Scale(lambda x: -np.expm1(-np.exp(x)), _gumbel)


class Condition(NamedTuple):
    """Survival up to `start`, for each row. If `is_remaining`, time is counted from there."""

    start: np.ndarray
    is_remaining: bool = False

    @property
    def origin(self) -> Any:
        """The time that counts as zero."""
        return self.start if self.is_remaining else 0.0


def cumhaz(law: Law, times: np.ndarray, given: Condition) -> np.ndarray:
    """Return the cumulative hazard since the start of the condition."""
    if not given.start.any():
        return law.at("cumhaz", times)
    end = np.maximum(times + given.origin, given.start)
    return np.maximum(law.at("cumhaz", end) - law.at("cumhaz", given.start), 0.0)


def _log_cumhaz(law: Law, times: np.ndarray, given: Condition) -> np.ndarray:
    return np.log(cumhaz(law, times, given))


def _log_hazard(law: Law, times: np.ndarray, given: Condition) -> np.ndarray:
    times = times + given.origin
    return np.where(times < given.start, -np.inf, law.at("log_hazard", times))


def _log_density(law: Law, times: np.ndarray, given: Condition) -> np.ndarray:
    spent = cumhaz(law, times, given)
    return np.where(spent < np.inf, _log_hazard(law, times, given) - spent, -np.inf)


def _log_quantile(law: Law, q: Any, given: Condition) -> np.ndarray:
    log_time = law.log_time(np.log(law.at("cumhaz", given.start) - np.log1p(-q)))
    if not given.start.any():
        return log_time
    return np.log(
        np.where(q > 0, np.maximum(np.exp(log_time), given.start), given.start) - given.origin
    )


def _log_median(law: Law, _: Any, given: Condition) -> np.ndarray:
    return _log_quantile(law, 0.5, given)


def log_restricted_mean(law: Law, times: Any, given: Condition) -> np.ndarray:
    """Integrate survival over log time. Rows that only stretch time share one integral."""
    stretch = law.location if law.is_stretched else np.zeros(1)
    values = {**law.values, LOCATION: law.location - stretch}
    ends = (np.log(x) - stretch for x in (given.start, times + given.origin))
    arrays = np.broadcast_arrays(*ends, *values.values())
    cases, back = np.unique(np.stack([a.ravel() for a in arrays]), axis=1, return_inverse=True)
    low, high, *rest = cases[:, :, None]
    law = Law(law.chain, dict(zip(values, rest, strict=True)))
    spent = law.at_log("cumhaz", low)
    inner = law.log_time(np.log(spent + _EDGES))
    # Survival is 1 to rounding below the first panel, whose integral is then exp(y).
    first = np.minimum(inner[:, :1], high) - 38
    diverges = (high == np.inf) & (law.tail_index <= 1 + 1e-12)
    edges = np.clip(np.hstack([first, inner]), low, np.maximum(high, low))
    edges = np.where(diverges, 0.0, edges)

    def integrand(y: np.ndarray, which: np.ndarray) -> tuple[float, np.ndarray]:
        return 1.0, y + spent[which] - law.map(lambda x: x[which]).at_log("cumhaz", y)

    log_area = np.where(diverges[:, 0], np.inf, integrate(integrand, edges)[1])
    log_area = log_area[back].reshape(arrays[0].shape)
    return np.logaddexp(log_area + stretch, np.log(np.minimum(given.start - given.origin, times)))


def _log_mean(law: Law, _: Any, given: Condition) -> np.ndarray:
    return log_restricted_mean(law, np.inf, given)


class Kind(NamedTuple):
    """A quantity as a function of (law, points down, condition), and what its points are."""

    function: Callable[[Law, Any, Condition], np.ndarray]
    scale: Scale
    points: str | None = None
    is_below_points: bool = False


KINDS = {
    "survival": Kind(_log_cumhaz, SURVIVAL, "time"),
    "cdf": Kind(_log_cumhaz, _CDF, "time"),
    "density": Kind(_log_density, LOG, "time"),
    "hazard": Kind(_log_hazard, LOG, "time"),
    "cumulative_hazard": Kind(_log_cumhaz, LOG, "time"),
    "quantile": Kind(_log_quantile, LOG, "q"),
    "median": Kind(_log_median, LOG),
    "mean": Kind(_log_mean, LOG),
    "restricted_mean": Kind(log_restricted_mean, LOG, "time", is_below_points=True),
    "linear_predictor": Kind(lambda law, _, given: law.linear_predictor + 0 * law.location, PLAIN),
}
#: The spellings of survreg and flexsurv.
SYNONYMS = {
    "cumhaz": "cumulative_hazard",
    "rmst": "restricted_mean",
    "linear": "linear_predictor",
    "lp": "linear_predictor",
}
