"""A law that is defined by its hazard, and integrals over a whole life."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..distributions.any_law import law_of
from ..distributions.frozen import FrozenDistribution
from ..distributions.numerical import NumericalDefinition
from ..distributions.spelling import Call
from ..errors import ParameterError
from ..numerics.arguments import Curve, checked
from ..numerics.arrays import Array
from ..numerics.power_laws import ladder_tail, mend_origin
from ..numerics.running_integral import Integral
from ..numerics.special import log_cdf_from
from .sources import Rate

# The log cumulative hazard up to which a hazard is integrated at the outset.
_FAR = 12.0


def typical_age(rate: Rate) -> float:
    """Return a rough age by which the hazard has done its work."""
    room = min(rate.upper, rate.last) - rate.lower
    if room < np.inf:
        return rate.lower + room / 2
    steps = np.exp2(np.arange(-100.0, 101.0)) * 0.9173
    steps = steps[steps > 1e-9 * rate.lower]
    with np.errstate(all="ignore"):
        levels = np.nan_to_num(rate.log(rate.lower + steps) + np.log(steps), nan=-np.inf)
    running = np.logaddexp.accumulate(levels)
    return rate.lower + float(steps[np.argmax(running >= min(0.0, running[-1] - 0.7))])


def whole_life(rate: Rate, both: bool = False) -> tuple[Integral, float]:
    """Integrate `rate.log` as far as is useful. Also return the log of what lies beyond."""
    scale, log_f = typical_age(rate) - rate.lower, checked("The hazard or weight", rate.log)
    top, beyond = min(rate.upper, rate.last), -np.inf
    if top == np.inf:
        steps = scale * np.exp2(np.arange(200.0))
        with np.errstate(all="ignore"):
            levels = rate.log(rate.lower + steps) + np.log(steps)
        count = int(np.argmin(np.append(levels < np.inf, False)))
        fallen = np.flatnonzero(np.isfinite(levels[:count]))
        if len(fallen) > 8 and fallen[-1] < count - 1:
            # A factor that underflows under a slow decline is not the end of the integrand.
            slow = levels[fallen[-1]] > levels[fallen[-1] - 1] - 0.1 and fallen[-1] > 40
            count = fallen[-1] if slow else count
        if count < 3:
            log_f(rate.lower + steps[: count + 1])
        tail = ladder_tail(steps[:count], levels[:count], 800.0 if both else 45.0)
        beyond = float(tail.log_between(0.0, tail.reach))
        heavy = np.flatnonzero(levels[:count] > _FAR)
        if beyond == np.inf:
            tail = tail._replace(reach=steps[min(*heavy[:1], count - 1, 40)])
        elif count < len(steps) and tail.level > levels[:count].max() - 20:
            log_f(rate.lower + steps[: count + 1])  # it stops being a number while it matters
        top = rate.lower + tail.reach
    elif top == rate.upper:
        gaps = scale * np.exp2(-np.arange(40.0))
        with np.errstate(all="ignore"):
            levels = rate.log(top - gaps) + np.log(gaps)
        count = int(np.argmin(np.append(levels < np.inf, False)))
        if 1 < count < len(gaps) and levels[count - 1] > max(levels[count - 2], 0):
            top, beyond = top - gaps[count - 1], np.inf  # it diverges before the law underflows
    poles = (*rate.poles, rate.upper)
    least = rate.lower + scale * 2.0**-12
    return Integral(log_f, rate.lower, top, least, rate.knots, poles, both), beyond


class HazardDefinition(NumericalDefinition):
    """The law with a given hazard, whose integral has the log `log_cumulative`.

    `final` is the integral over all ages, or NaN if the hazard is not known that far.
    """

    def __init__(
        self, rate: Rate, log_cumulative: Curve, final: float = np.inf, far: float = _FAR
    ) -> None:
        self._rate, self._log_cumulative, self.final, self.far = rate, log_cumulative, final, far
        self.support = (rate.lower, rate.upper if final == np.inf else np.inf)
        self.marks = rate.marks

    def seeds(self) -> Array:
        """Return ages up to a typical one."""
        lower = self._rate.lower
        return lower + (typical_age(self._rate) - lower) * np.geomspace(2.0**-11, 1, 12)

    def given_log_hazard(self, x: Array) -> Array:
        """Return the log hazard, which is NaN where the caller's functions are at fault."""
        return self._rate.log(x)

    def inside(self, term: str, x: Array) -> Array:
        """Return one of the `Terms` at a vector of ages in the support."""
        if term == "log_hazard":
            found = self._rate.log(x)
            if (faulty := np.isnan(found) & (x > self._rate.lower)).any():
                checked("The hazard or weight", self._rate.log)(x[faulty])
            return found
        log_cumhaz = self._log_cumulative(x)
        return np.asarray(np.exp(log_cumhaz) if term == "cumhaz" else log_cdf_from(log_cumhaz))


class _Accumulated:
    """The log of a hazard's integral at any age, from meshes that are laid as they are needed."""

    def __init__(self, rate: Rate, integral: Integral, is_settled: bool) -> None:
        self._rate, self._usual = rate, integral
        self._end = integral.top if is_settled else rate.upper
        self._least = rate.lower + (typical_age(rate) - rate.lower) * 2.0**-12
        self._early: tuple[float, Integral] | None = None
        self._late = integral

    def __call__(self, t: Array) -> Array:
        t, found = np.minimum(t, self._end), np.full(len(t), np.inf)
        early, late = t < self._least, t > self._usual.top
        usual = ~early & ~late
        found[usual] = self._usual.log_to(t[usual])
        if early.any():
            found[early] = self._down_to(t[early].min()).log_to(t[early])
        if late.any():
            late[late] = self._rate.log(t[late]) != np.inf  # the integral overflows with the hazard
        if late.any():
            found[late] = self._up_to(t[late].max()).log_to(t[late])
        return found

    def _mesh(self, smallest: float, top: float) -> Integral:
        rate = self._rate
        return Integral(self._usual.log_f, rate.lower, top, smallest, rate.knots, rate.poles)

    def _down_to(self, age: float) -> Integral:
        early, lower = self._early, self._rate.lower
        if early is None or age < early[0]:
            smallest = min(age, max(lower + (age - lower) * 2.0**-24, lower * (1 + 1e-12), 1e-290))
            early = self._early = smallest, self._mesh(smallest, self._least)
        return early[1]

    def _up_to(self, age: float) -> Integral:
        late = self._late
        if age > late.top:
            late = self._late = self._mesh(self._usual.top, age)
        return late


def integrated(rate: Rate) -> HazardDefinition:
    """Return the law with this hazard, integrating it numerically."""
    integral, beyond = whole_life(rate)
    lower, end = rate.lower, rate.upper
    if integral.log_to(np.array([lower + (integral.top - lower) * 2.0**-12]))[0] == np.inf:
        raise ParameterError(
            f"The hazard has an infinite integral just after age {lower:g}, so it defines no "
            "distribution. Use a weight that grows more slowly toward that age."
        )
    with np.errstate(over="ignore"):
        total = float(np.exp(np.logaddexp(integral.log_total, beyond)))
    is_settled = total < np.inf and beyond < integral.log_total - 38

    def log(t: Array) -> Array:
        return np.where((t < lower) | (t >= end), -np.inf, rate.log(np.clip(t, lower, end)))

    return HazardDefinition(
        replace(rate, log=log, poles=(*rate.poles, end)),
        _Accumulated(rate, integral, is_settled),
        np.nan if rate.last < np.inf else total,
    )


def mended(rate: Rate) -> Rate:
    """Return the rate with its hazard carried on toward 0 past any underflow."""
    return (
        rate if rate.lower > 0 else replace(rate, log=mend_origin(rate.log, typical_age(rate))[0])
    )


def as_law(rate: Rate) -> FrozenDistribution:
    """Return the distribution behind a rate, building it if there is only a hazard."""
    if rate.law is not None:
        return rate.law
    return law_of(integrated(mended(rate)), "hazard", Call("hazard"))
