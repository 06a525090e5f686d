"""One view of everything that has a hazard."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import ParameterError
from ..nonparametric.kernel import KernelHazard
from ..numerics.arguments import Curve, checked, logarithm, vectorised
from ..numerics.tails import mend_origin

# A double-exponential rule on (0, inf), which suits light and heavy tails alike.
_STEPS = np.arange(-60, 65) / 16
_AHEAD = np.exp(np.pi / 2 * np.sinh(_STEPS))
_WEIGHTS = _AHEAD * np.pi / 32 * np.cosh(_STEPS)


@dataclass(frozen=True)
class Rate:
    """A log hazard, which is -inf before `lower`. Life ends by `upper`.

    An estimate is known only from `first` to `last`. The hazard may have a kink at `knots` and
    be singular at `poles`. `law` is the distribution, if there is one.
    """

    log: Curve
    lower: float = 0.0
    upper: float = np.inf
    first: float = 0.0
    last: float = np.inf
    knots: np.ndarray = field(default_factory=lambda: np.empty(0))
    poles: tuple[float, ...] = ()
    law: Any = None

    def check_known(self, x: np.ndarray, what: str = "x") -> None:
        """Refuse ages outside the grid of an estimate."""
        if ((x < self.first) | (x > self.last)).any() and self.last < np.inf:
            stray = x.max() if x.max() > self.last else x.min()
            raise ParameterError(
                f"{what} reaches {stray:g}, but the kernel estimate covers only {self.first:g} "
                f"to {self.last:g}. Stay within that range, or estimate on a wider `grid`."
            )

    def check_ages(self, x: np.ndarray, what: str = "x") -> None:
        """Refuse ages at which there is no hazard."""
        if (x < 0).any():
            raise ParameterError(f"{what} holds {x.min():g}; an age must be 0 or more.")
        self.check_known(x, what)
        if (x >= self.upper).any():
            raise ParameterError(
                f"{what} reaches {x.max():g}, but every life has ended by {self.upper:g}, so "
                "there is no hazard there. Use ages below that."
            )

    def mended(self, span: float) -> tuple[Curve, float]:
        """Return the checked log hazard for ages up to `span`, and the age where guesses end."""
        log, guessed = (self.log, 0.0) if self.lower > 0 else mend_origin(self.log, span)
        return checked("The hazard", log), guessed


def is_fit(source: Any) -> bool:
    """Tell whether this is a fitted result."""
    return callable(getattr(source, "distribution", None))


def as_rate(source: Any, row: Any = None) -> Rate:
    """Read a distribution, a fitted result, a hazard function or a kernel estimate."""
    if is_fit(source):
        source = source.distribution(row)
    elif row is not None:
        raise ParameterError("`row` gives the covariates of a fitted result; leave it out here.")
    if isinstance(getattr(source, "_rate", None), Rate):
        return source._rate
    if isinstance(source, KernelHazard):
        grid, hazard = source.grid.copy(), source.hazard.copy()
        log = logarithm(lambda t: np.interp(t, grid, hazard))
        return Rate(log, grid[0], first=grid[0], last=grid[-1], knots=grid)
    if hasattr(source, "support"):
        return _from_law(source)
    if callable(source):
        return Rate(logarithm(vectorised("The hazard", source)))
    raise ParameterError(
        f"Cannot find a hazard in a {type(source).__name__}. Pass a distribution, a fitted result, "
        "a hazard function, or for raw lifetimes survmix.kernel_hazard(times, event)."
    )


class _Renamed:
    """A scipy.stats random variable of the newer kind, under the older method names."""

    def __init__(self, law: Any) -> None:
        self.logpdf, self.logsf, self.ppf, self.isf = law.logpdf, law.logccdf, law.icdf, law.iccdf
        self.sf, self.pdf = law.ccdf, law.pdf


def _from_law(law: Any) -> Rate:
    kinds = {kind.__name__ for kind in type(law).__mro__}
    if not hasattr(law, "logpdf") or "DiscreteDistribution" in kinds:
        raise ParameterError("The distribution is discrete; a hazard needs a continuous one.")
    try:
        lower, upper = law.support()
    except TypeError:
        raise ParameterError(
            "The distribution has no parameters yet. Freeze it, as in stats.weibull_min(1.5)."
        ) from None
    if np.size(lower) != 1 or np.isnan(lower):
        raise ParameterError(
            "The distribution's parameters are invalid, or are arrays. Give each one valid number."
        )
    lower, upper = float(np.ravel(lower)[0]), float(np.ravel(upper)[0])
    if lower < 0:
        raise ParameterError(
            f"The distribution reaches down to {lower:g}, but a lifetime is not negative. "
            "Truncate it at 0, as stats.truncnorm does."
        )
    law = law if hasattr(law, "logsf") else _Renamed(law)

    def log(t: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            if hasattr(law, "log_hazard"):
                return np.where(t < lower, -np.inf, law.log_hazard(t))
            # scipy's fallback for logsf finds the median once per age, so it is kept for the tail.
            survival = np.array(np.log(law.sf(t)))
            small = ~(survival > -9)
            survival[small] = law.logsf(t[small])
            return log_ratio(law.logpdf, survival, t, upper)

    return Rate(log, lower, upper, poles=(lower,), law=law)


def log_ratio(log_density: Curve, log_survival: np.ndarray, t: np.ndarray, upper: float) -> Any:
    """Return log f - log S, from the density alone where S has lost its digits."""
    with np.errstate(all="ignore"):
        density = log_density(t)
        found = np.array(density - log_survival, dtype=float)
        ticks = np.exp(log_survival) * 2.0**53  # a whole number if S was computed as 1 - F
        cancelled = (ticks > 0.5) & (ticks < 1e10) & (np.abs(ticks - ticks.round()) < 1e-14 * ticks)
        lost = ~(log_survival > -1e5) | ((log_survival < -690) & (log_survival > -750))
        far = (lost | (cancelled & (upper == np.inf))) & (t < upper)
        if far.any():
            parts = np.array_split(t[far], far.sum() // 4096 + 1)
            found[far] = np.concatenate([_tail_hazard(log_density, part, upper) for part in parts])
    return found


def _tail_hazard(log_density: Curve, t: np.ndarray, upper: float) -> np.ndarray:
    """Return the log hazard far in the right tail, where the density falls steadily."""
    step = 1e-5 * np.minimum(t, upper - t)
    a, b, level, c, d = log_density((t + step * np.arange(-2, 3)[:, None]).ravel()).reshape(5, -1)
    fall = (8 * (b - c) - (a - d)) / 12
    decay = fall / step
    found = np.log(decay) + np.log1p((2 * level - b - c) / fall / fall)
    near = (level > -1e5) & (decay > 0)  # further out, that asymptotic form is the more exact
    if near.any():
        ages = t[near, None] + _AHEAD / decay[near, None]
        ahead = log_density(np.minimum(ages, upper).ravel()).reshape(ages.shape)
        terms = np.exp(np.where(ahead < np.inf, ahead, -np.inf) - level[near, None])
        found[near] = np.log(decay[near] / ((terms * (ages < upper)) @ _WEIGHTS))
    return found
