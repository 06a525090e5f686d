"""The records in which baselines and generators declare themselves."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..errors import ParameterError, listing
from ..numerics.special import log1mexp, log_cdf_from, softplus


class Terms(NamedTuple):
    """A law at a point. The three are kept apart because each is accurate in its own tail."""

    cumhaz: Any
    log_cdf: Any
    log_hazard: Any


def from_log_odds(log_odds: Any, log_slope: Any) -> Terms:
    """Return a law from its log odds of failure and the log of their derivative."""
    log_cdf = -softplus(-log_odds)
    return Terms(softplus(log_odds), log_cdf, log_slope + log_cdf)


def _identity(x: Any) -> Any:
    return x


def _logistic_log_density(x: Any) -> Any:
    return -softplus(x) - softplus(-x)


class Link(NamedTuple):
    """A map from a parameter's range to the real line, and back."""

    name: str
    forward: Callable[[Any], Any]
    inverse: Callable[[Any], Any]
    #: The log of the derivative of `inverse`.
    log_slope: Callable[[Any], Any]


IDENTITY = Link("identity", _identity, _identity, np.zeros_like)
LOG = Link("log", np.log, np.exp, _identity)
LOGIT = Link("logit", special.logit, special.expit, _logistic_log_density)


class Parameter(NamedTuple):
    """A parameter's name, link and ranges.

    `valid` is where the law is defined, ends included if `closed`. Estimates lie in `canonical`.
    """

    name: str
    link: Link = LOG
    valid: tuple[float, float] = (0.0, np.inf)
    canonical: tuple[float, float] = (0.0, np.inf)
    closed: bool = False

    def check(self, value: Any) -> None:
        """Refuse values outside the valid range."""
        value = np.asarray(value, dtype=float)
        low, high = self.valid
        inside = (value >= low) & (value <= high) if self.closed else (value > low) & (value < high)
        inside &= np.isfinite(value)
        if not inside.all():
            left = "[" if self.closed else "("
            right = "]" if self.closed and high < np.inf else ")"
            raise ParameterError(
                f"{self.name} is {listing(value[~inside].tolist())}, outside its valid range "
                f"{left}{low:g}, {high:g}{right}."
            )


def unbounded(name: str) -> Parameter:
    """Return a parameter that takes any real value."""
    return Parameter(name, IDENTITY, (-np.inf, np.inf), (-np.inf, np.inf))


SIGMA = Parameter("sigma")


@dataclass(frozen=True, eq=False)
class Baseline:
    """A law of z = (log t - location) / sigma, written with NumPy functions.

    survmix differentiates the functions exactly, so they may use arithmetic, ``numpy.where`` and
    the common ufuncs of NumPy and `scipy.special`, but no ``if``.

    Parameters
    ----------
    name : str
        The name in summaries.
    cumhaz : callable
        The cumulative hazard -log S(z).
    log_hazard : callable
        The log of its derivative by z.
    log_cdf : callable, optional
        log F(z), if there is a form that outlasts `cumhaz` in the left tail.
    invert : callable, optional
        z as a function of the log cumulative hazard. By default it is found by bisection.
    sigma : float, optional
        A fixed sigma. By default sigma is estimated.
    """

    name: str
    cumhaz: Callable[[Any], Any]
    log_hazard: Callable[[Any], Any]
    log_cdf: Callable[[Any], Any] | None = None
    invert: Callable[[Any], Any] | None = None
    sigma: float | None = None

    def terms(self, z: Any) -> Terms:
        """Return the law at z."""
        cumhaz = self.cumhaz(z)
        log_cdf = log1mexp(cumhaz) if self.log_cdf is None else self.log_cdf(z)
        return Terms(cumhaz, log_cdf, self.log_hazard(z))

    def solve(self, log_cumhaz: np.ndarray) -> np.ndarray:
        """Return the z at which the log cumulative hazard takes the given values."""
        if self.invert is not None:
            return self.invert(log_cumhaz)
        # Bisect in asinh(z), which spans every z that a float time can give.
        middle, target = np.zeros_like(log_cumhaz), log_cdf_from(log_cumhaz)
        for step in 8.0 * 0.5 ** np.arange(58):
            at = self.terms(np.sinh(middle))
            below = np.where(log_cumhaz < 0, at.log_cdf < target, np.log(at.cumhaz) < log_cumhaz)
            middle = middle + np.where(below, step, -step)
        return np.where(np.isfinite(log_cumhaz), np.sinh(middle), log_cumhaz)


class Coordinate(NamedTuple):
    """The range of a search coordinate.

    Beyond an end lies either a declared limit or a parameter too large for a float.
    """

    low: float
    high: float


class Placement(NamedTuple):
    """What search coordinates mean: the shapes on their link scales, and z = anchor + w / stretch.

    The search moves the location and scale of w, which change little as the shapes move.
    """

    shapes: tuple
    anchor: Any = 0.0
    log_stretch: Any = 0.0


class Start(NamedTuple):
    """A starting law: shapes that are passed through two points of a pilot fit.

    The later point is the failure with a share `late` of the failures after it, or, from 1 on,
    that many times the failures that a regular maximum needs. `point` maps the pilot's log
    cumulative hazard there to search coordinates.
    """

    point: Callable[[np.ndarray], Sequence[Any]]
    late: float = 0.2


def starts_at(*points: Any) -> tuple[Start, ...]:
    """Return starts whose coordinates do not depend on the pilot."""
    return tuple(Start(partial(_constant, tuple(np.atleast_1d(point)))) for point in points)


def _constant(coordinates: tuple, log_cumhaz: np.ndarray) -> tuple:
    return coordinates


@dataclass(frozen=True, eq=False)
class Limit:
    """A simpler generator on an edge of the parameter space.

    At a corner, which lies at infinity, `diverges` gives where the location and sigma go.
    `either` names the pins of which one alone gives this law; by default all are needed.
    `note` says how the edge differs from the whole of the simpler family.
    """

    generator: Generator
    pinned: Mapping[str, float]
    diverges: Mapping[str, float] = field(default_factory=dict)
    either: tuple[str, ...] = ()
    note: str = ""

    def holds(self, shapes: Mapping[str, Any]) -> Any:
        """Return where the shapes give this law. A shape that is not given is free to."""
        found = [
            shapes.get(name, self.pinned[name]) == self.pinned[name]
            for name in self.either or self.pinned
        ]
        return reduce(np.logical_or if self.either else np.logical_and, found)


@dataclass(frozen=True, eq=False)
class Generator:
    """A rule that turns one law into another, with all that is needed to fit it."""

    name: str
    #: (Terms, *shapes) -> Terms
    transform: Callable[..., Terms]
    #: (log cumulative hazard, *shapes) -> that of the baseline
    invert: Callable[..., np.ndarray]
    shapes: tuple[Parameter, ...] = ()
    coordinates: tuple[Coordinate, ...] = ()
    #: (*coordinates) -> Frame
    frame: Callable[..., Placement] | None = None
    starts: tuple[Start, ...] = ()
    limits: tuple[Limit, ...] = ()
    #: The names of generators that are special cases without being limits.
    contains: tuple[str, ...] = ()
    #: (baseline cumulative hazard, *shapes) -> weight of the component that can become a spike
    late_weight: Callable[..., Any] | None = None
    #: (*shapes) -> (log of the factor on the baseline's cumulative hazard, *canonical shapes)
    mirror: Callable[..., tuple] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the shapes."""
        return tuple(shape.name for shape in self.shapes)
