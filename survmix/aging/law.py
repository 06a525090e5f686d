"""A scipy distribution defined by its hazard, and integrals over a whole life."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.stats import rv_continuous

from ..errors import ParameterError
from ..numerics.arguments import Curve, checked, log_product, read_numbers
from ..numerics.running_integral import Integral
from ..numerics.tails import ladder_tail, mend_origin
from .sources import Rate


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
        heavy = np.flatnonzero(levels[:count] > 12)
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


class Law(rv_continuous):
    """A lifetime distribution with scipy's methods, defined by its hazard.

    The functions of `survmix.aging` build these. Besides ``pdf``, ``sf``, ``ppf``, ``rvs``,
    ``mean`` and the rest, it has `hazard`, `log_hazard` and `cumulative_hazard`.

    Attributes
    ----------
    defect : float
        The probability of never failing. It is NaN for a law from a kernel estimate, which says
        nothing of ages past its grid.
    defective : bool or None
        Whether the hazard has a finite integral; None for a law from a kernel estimate.
    """

    def __init__(self, name: str, rate: Rate, cumulative: Curve, total: float = np.inf) -> None:
        upper = rate.upper if total == np.inf else np.inf
        super().__init__(a=rate.lower, b=upper, name=name, seed=np.random.default_rng())
        self._rate = replace(rate, upper=upper, law=self)
        self._cumulative, self._total = cumulative, total
        self.defect = float(np.exp(-total))
        self.defective = None if np.isnan(total) else bool(total < np.inf)

    def __repr__(self) -> str:
        note = f", defective: never fails with probability {self.defect:.4g}"
        return f"<{self.name} law{note if self.defective else ''}>"

    def freeze(self, *args: Any, **options: Any) -> Law:
        """Return the law itself, which has no free parameters."""
        if args or options:
            raise ParameterError("This law has no free parameters. Call a method, such as pdf(x).")
        return self

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        """Draw lifetimes, with the arguments of a frozen scipy distribution."""
        return super().rvs(size=size, random_state=random_state)

    def stats(self, moments: str = "mv") -> Any:
        """Return the mean, variance, skewness or kurtosis, as a frozen scipy distribution does."""
        return super().stats(moments=moments)

    def log_hazard(self, x: Any) -> Any:
        """Return the log of the hazard at each age."""
        ages = read_numbers("x", x)
        self._rate.check_known(ages)
        found = np.where(ages < self.a, -np.inf, np.inf).ravel()
        inside = ((ages >= self.a) & (ages < self.b)).ravel()
        found[inside] = checked("The hazard or weight", self._rate.log)(ages.ravel()[inside])
        return found.reshape(ages.shape)[()]

    def hazard(self, x: Any) -> Any:
        """Return the hazard at each age."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.log_hazard(x))

    def cumulative_hazard(self, x: Any) -> Any:
        """Return the integral of the hazard up to each age."""
        ages = read_numbers("x", x)
        self._rate.check_known(ages)
        found = np.where(ages <= self.a, 0.0, np.inf).ravel()
        inside = ((ages > self.a) & (ages < self.b)).ravel()
        if inside.any():
            with np.errstate(all="ignore"):
                found[inside] = self._cumulative(ages.ravel()[inside])
        return found.reshape(ages.shape)[()]

    def _logsf(self, x: np.ndarray) -> np.ndarray:
        return -self.cumulative_hazard(x)

    def _sf(self, x: np.ndarray) -> np.ndarray:
        return np.exp(self._logsf(x))

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return -np.expm1(self._logsf(x))

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        ages = np.where(x < np.inf, x, self.a)
        found = log_product(self.log_hazard(ages), self._logsf(ages))
        return np.where(x < np.inf, found, -np.inf)

    def _pdf(self, x: np.ndarray) -> np.ndarray:
        return np.exp(self._logpdf(x))

    def _ppf(self, q: np.ndarray) -> np.ndarray:
        return self._age_at(-np.log1p(-q))

    def _isf(self, q: np.ndarray) -> np.ndarray:
        return self._age_at(-np.log(q))

    def _age_at(self, levels: np.ndarray) -> np.ndarray:
        """Invert the cumulative hazard."""
        end, found = min(self.b, self._rate.last), np.full(np.shape(levels), np.inf)
        reached = ~(levels >= self._total)
        wanted = np.asarray(levels)[reached]
        if not wanted.size:
            return found
        scale = typical_age(self._rate) - self.a
        ages = np.unique(np.minimum(self.a + scale * np.exp2(np.arange(-12.0, 2.0)), end))
        table = self.cumulative_hazard(ages)
        while table[-1] < wanted.max() and ages[-1] < min(end, 1e300):
            step = 2.0 if len(ages) < 40 else 2.0**16
            ages = np.append(ages, min(self.a + (ages[-1] - self.a) * step, end, 1e300))
            table = np.append(table, self.cumulative_hazard(ages[-1]))
        if table[-1] < wanted.max() and ages[-1] == self._rate.last:
            raise ParameterError(
                f"The kernel estimate ends at {end:g}, where the probability of failure is only "
                f"{-np.expm1(-table[-1]):.4g}. Ask for less, or estimate on a wider `grid`."
            )
        while table[0] > wanted.min() and ages[0] > self.a:
            ages = np.insert(ages, 0, self.a + (ages[0] - self.a) * 2.0**-24)
            table = np.insert(table, 0, self.cumulative_hazard(ages[0]))
        at = np.clip(np.searchsorted(table, wanted), 1, len(ages) - 1)

        def gap(t: np.ndarray, level: np.ndarray) -> np.ndarray:
            return np.minimum(self.cumulative_hazard(t) / level, 1e10) - 1

        with np.errstate(all="ignore"):
            root = find_root(gap, (ages[at - 1], ages[at]), args=(wanted,)).x
        nearest = np.where(wanted - table[at - 1] < table[at] - wanted, ages[at - 1], ages[at])
        found[reached] = np.where(wanted > table[-1], np.inf, np.where(root >= 0, root, nearest))
        return found

    def _horizon(self) -> float:
        """Return an age past which the density is nothing, whatever power of age it meets."""
        for age in self.a + (typical_age(self._rate) - self.a) * np.exp2(np.arange(0, 40, 0.5)):
            if self.cumulative_hazard(age) > 2000:
                return float(age)
        return np.inf

    def _munp(self, n: int) -> float:
        if self.defective is None:
            raise ParameterError("A kernel estimate stops at its grid, so its law has no moments.")
        if self.defective or n == 0:
            return np.inf if n else 1.0

        def log(t: np.ndarray) -> np.ndarray:
            found = np.full(len(t), -np.inf)
            alive = t <= horizon
            found[alive] = np.log(n) + (n - 1) * np.log(t[alive]) + self._logsf(t[alive])
            return found

        horizon = self._horizon()
        integral, beyond = whole_life(replace(self._rate, log=log))
        return float(self.a**n + np.exp(np.logaddexp(integral.log_total, beyond)))


def integrated(name: str, rate: Rate) -> Law:
    """Return the law with this hazard, integrating it numerically."""
    integral, beyond = whole_life(rate)
    log_f, lower, end = integral.log_f, rate.lower, rate.upper
    if integral.log_to(np.array([lower + (integral.top - lower) * 2.0**-12]))[0] == np.inf:
        raise ParameterError(
            f"The hazard has an infinite integral just after age {lower:g}, so it defines no "
            "distribution. Use a weight that grows more slowly toward that age."
        )
    with np.errstate(over="ignore"):
        total = float(np.exp(np.logaddexp(integral.log_total, beyond)))
    settled = total < np.inf and beyond < integral.log_total - 38
    least = lower + (typical_age(rate) - lower) * 2.0**-12

    def cumulative(t: np.ndarray) -> np.ndarray:
        t = np.minimum(t, integral.top if settled else end)
        found, usual = np.empty(len(t)), (t >= least) & (t <= integral.top)
        found[usual] = integral.log_to(t[usual])
        for rows in (t < least, t > integral.top):
            if rows.any():
                ages = t[rows]
                again = Integral(log_f, lower, ages.max(), ages.min(), rate.knots, rate.poles)
                found[rows] = again.log_to(ages)
        return np.exp(found)

    def log(t: np.ndarray) -> np.ndarray:
        return np.where((t < lower) | (t >= end), -np.inf, rate.log(np.clip(t, lower, end)))

    ended = replace(rate, log=log, poles=(*rate.poles, end))
    return Law(name, ended, cumulative, np.nan if rate.last < np.inf else total)


def mended(rate: Rate) -> Rate:
    """Return the rate with its hazard carried on toward 0 past any underflow."""
    return (
        rate if rate.lower > 0 else replace(rate, log=mend_origin(rate.log, typical_age(rate))[0])
    )


def as_law(rate: Rate) -> Any:
    """Return the distribution behind a rate, building it if there is only a hazard."""
    return rate.law if rate.law is not None else integrated("hazard", mended(rate))
