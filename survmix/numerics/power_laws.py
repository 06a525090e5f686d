"""Power laws that stand in for a function where floats cannot follow it."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from .arguments import Curve
from .arrays import Array, Numbers

TINY = 1e-290


class Tail(NamedTuple):
    """An integrand within `reach` of a point, as a power of the distance d from it.

    The integrand times d is exp(level) (d / reach)^power, so it is integrable if power > 0.
    """

    reach: float
    level: float
    power: float
    log_error: float = -np.inf

    def log_between(self, near: Numbers, far: Numbers) -> Array:
        """Return the log of the integral between two distances."""
        with np.errstate(all="ignore"):
            low, high = np.log(np.divide(near, self.reach)), np.log(np.divide(far, self.reach))
            if not np.isfinite(self.level):
                found = np.full(np.shape(high - low), self.level)
            elif self.power == 0:
                found = self.level + np.log(high - low)
            else:
                size = abs(self.power)
                found = self.level + self.power * (high if self.power > 0 else low)
                found = found + np.log(-np.expm1(size * (low - high)) / size)
        return np.where(np.less(near, far), found, -np.inf)


class Trend(NamedTuple):
    """The course of evenly spaced values, whose second differences change by a steady ratio.

    Over the log of a distance, this is the log of a power law, a log-normal law or a Weibull law.
    """

    level: float
    slope: float
    bend: float = 0.0
    ratio: float = 1.0

    def after(self, steps: Array) -> Array:
        """Return the values so many steps past the last one."""
        if abs(self.ratio - 1) < 1e-7:
            curve = steps * (steps + 1) / 2
        else:
            gain = self.ratio / (self.ratio - 1)
            curve = gain * (gain * np.expm1(steps * np.log(self.ratio)) - steps)
        return self.level + steps * self.slope + (self.bend * curve if self.bend else 0.0)


def _tail(reach: float, level: float, power: float, rival: float) -> Tail:
    """Build a tail whose error is its change under a rival estimate of the power."""
    if not np.isfinite(level) or not np.isfinite(power):
        return Tail(reach, level, 1.0)
    if power <= 0:
        return Tail(reach, level, power)
    with np.errstate(all="ignore"):
        change = np.abs(1 / np.float64(power) - 1 / np.float64(rival))
        return Tail(reach, level, power, level + np.log(change) if change > 0 else -np.inf)


def ladder_tail(ages: Array, levels: Array, depth: float = 40.0) -> Tail:
    """Cut a geometric ladder of ages, with the logs of age times integrand, where it may end.

    That is where the rest lies `depth` below the peak, or else at its last step. The power is 0
    or less if the integral diverges.
    """
    later = np.maximum.accumulate(levels[::-1])[::-1]
    small = np.flatnonzero((later < later[0] - depth) | (later == -np.inf))
    if levels[-1] == np.inf or len(ages) < 3:
        return Tail(ages[0], levels[-1], 0.0)
    at = max(small[0], 2) if len(small) and np.isfinite(later[0]) else len(ages) - 1
    if later[0] == -np.inf:
        at = 2
    back = 1 if len(small) else max(at // 8, 1)
    distance = np.abs(np.log(ages) - np.log(ages[0]))
    with np.errstate(invalid="ignore"):
        rival, power = -np.diff(levels[[at - 2 * back, at - back, at]]) / distance[back]
    if len(small):
        return Tail(ages[at], levels[at], power if 0 < power < np.inf else 1.0)
    # A power that drifts toward 0 like m / log(age) is integrable only if m exceeds 1.
    flat = power < max(1e-10, 3 * abs(power - rival)) and abs(power - rival) < 1e-3
    if power <= 0 or flat or (power < rival and distance[back] < 1.05 * (1 / power - 1 / rival)):
        return Tail(ages[at], levels[at], min(power, 0.0))
    return _tail(ages[at], levels[at], power, rival)


def origin_tail(log_f: Curve, smallest: float) -> Tail:
    """Describe an integrand just above 0, for integrals up to `smallest` or more."""
    top = np.floor(np.log2(smallest)) - 1
    ages = np.exp2(np.arange(top, min(np.log2(TINY), top - 12), -4.0))
    tail = ladder_tail(ages, log_f(ages) + np.log(ages))
    return tail if tail.power > 0 else Tail(ages[0], np.inf, 0.0)


def point_tail(log_f: Curve, point: float, side: int, room: float, near: float) -> Tail:
    """Describe an integrand on one side of a positive point.

    The next such point is `room` away, and the nearest limit of integration `near`.
    """
    reach = 2.0 ** np.floor(np.log2(point) / 2 + np.log2(min(point, room, near)) / 2 - 30)
    reach = max(reach, 256 * np.spacing(point))
    steps = np.maximum(reach * 16.0 ** np.array([3, 2, 1, 0, -2]), np.spacing(point))
    steps = np.minimum(steps, room / 2)
    levels = log_f(point + side * steps) + np.log(steps)
    sound = int(np.argmin(np.append(levels < np.inf, False)))  # rounding may widen a pole
    if sound < 3:
        return Tail(steps[2], np.inf, 0.0)
    with np.errstate(all="ignore"):
        rival, power = (np.diff(levels) / np.diff(np.log(steps)))[sound - 3 : sound - 1]
    at = min(sound - 1, 3)
    return _tail(steps[at], levels[at], 0.0 if abs(power) < 1e-4 else power, rival)


def continue_below(log_f: Curve, origin: float, floor: float, degree: int = 0) -> Curve:
    """Replace a function within `floor` of `origin` by the power law that it follows there.

    The log of the power law's factor is a polynomial of the given degree.
    """
    places = np.geomspace(1, 16 if degree else 4, 40 if degree else 2)
    values = log_f(origin + floor * places)
    power, factor = 0.0, np.polynomial.Polynomial([values[0]])
    if np.isfinite(values).all():
        design = np.c_[np.log(places), np.vander(places / 16, degree + 1)]
        power = np.linalg.lstsq(design, values)[0][0]
        # Whether an integral diverges can hang on the power being exactly 1 or 1/2.
        simple = float(Fraction(power).limit_denominator(12))
        power = simple if abs(power - simple) < 1e-6 else power
        rest = values - power * np.log(places)
        factor = np.polynomial.Polynomial.fit(places, rest, degree)

    def continued(t: Array) -> Array:
        place = (t - origin) / floor
        found, below = np.empty(np.shape(t)), place < 1
        with np.errstate(all="ignore"):
            found[below] = factor(place[below]) + xlogy(power, place[below])
        if not below.all():
            found[~below] = log_f(t[~below])
        return found

    return continued


def mend_origin(log_f: Curve, span: float) -> tuple[Curve, float]:
    """Carry a function on toward 0 past the age where it underflows or cancels.

    Also return the age below which the continuation is a guess, or 0. A function that really is
    0 at first, as under a guarantee time, is left alone.
    """
    top = np.log2(0.9173 * span)
    ages = np.exp2(np.arange(top, min(np.log2(TINY), top - 2), -1.0))
    values = log_f(ages)
    finite = np.isfinite(values)
    for at in np.flatnonzero(finite[:-1] & ~finite[1:]):
        seen, last = np.where(finite, values, -np.inf)[: at + 1], values[at]
        if abs(last) > 1e6:  # an exact log on its way to infinity
            continue
        if at > 12 and -80 < last < min(-23, seen.max() - 20):  # a difference that cancels
            return _continued(log_f, ages[np.flatnonzero(seen > last + 16)[-1]], 1.0)
        if at > 80 or (at > 40 and values[at + 1] != -np.inf):  # a step of the formula overflows
            return _continued(log_f, ages[at // 2], 1.0)
        close = ages[at + 1] * np.exp2(np.arange(2048) / 512)
        sizes = np.abs(log_f(close[close <= span]))
        if 400 < np.append(sizes[np.isfinite(sizes)], 0)[0] < 1e6:  # the value underflows
            sound = np.flatnonzero(np.isfinite(sizes) & ((sizes < 690) | (sizes > 750)))
            floor = close[sound[0]] if len(sound) else ages[: at + 1][seen > -690].min(initial=span)
            return _continued(log_f, floor, 1 / 8)
    return log_f, 0.0


def _continued(log_f: Curve, floor: float, octaves: float) -> tuple[Curve, float]:
    """Continue below `floor` as a power of age, times exp(-1 / age^c) if it falls that fast."""
    values = log_f(floor * np.exp2(octaves * np.arange(3.0, -1, -1)))
    with np.errstate(all="ignore"):
        (earlier, bend), fall = np.diff(values, 2), values[3] - values[2]
        speed = np.round(np.log2(bend / earlier) / octaves, 6)
    if not abs(bend) > 1e-6 * octaves**2:
        return continue_below(log_f, 0.0, floor), 0.0
    if not (bend < -0.01 and 0.1 < speed < np.inf):
        return continue_below(log_f, 0.0, floor), floor
    trend = Trend(values[3], fall, bend, 2 ** (speed * octaves))

    def continued(t: Array) -> Array:
        with np.errstate(all="ignore"):
            below = trend.after(np.log2(floor / t) / octaves)
        return np.where(t < floor, np.where(t > 0, below, -np.inf), log_f(np.maximum(t, floor)))

    return continued, floor
