"""The records in which baselines and the steps that follow them declare themselves."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from scipy import special

from ..errors import ParameterError, listing
from ..numerics.arrays import Array, ArrayLike, Mask, Numbers
from ..numerics.derivatives import Function, Value
from ..numerics.special import log1mexp, log_cdf_from, softplus


class Terms(NamedTuple):
    """A law at a point. The three are kept apart because each is accurate in its own tail."""

    cumhaz: Value
    log_cdf: Value
    log_hazard: Value


def from_log_odds(log_odds: Value, log_slope: Value) -> Terms:
    """Return a law from its log odds of failure and the log of their derivative."""
    log_cdf = -softplus(-log_odds)
    return Terms(softplus(log_odds), log_cdf, log_slope + log_cdf)


def unchanged(x: Array) -> Array:
    """Return the argument."""
    return x


def _logistic_log_density(x: Array) -> Array:
    return np.asarray(-softplus(x) - softplus(-x))


class Link(NamedTuple):
    """A map from a parameter's range to the real line, and back."""

    name: str
    forward: Callable[..., Array]
    inverse: Callable[..., Array]
    #: The log of the derivative of `inverse`.
    log_slope: Callable[..., Array]


IDENTITY = Link("identity", unchanged, unchanged, np.zeros_like)
LOG = Link("log", np.log, np.exp, unchanged)
LOGIT = Link("logit", special.logit, special.expit, _logistic_log_density)


class Parameter(NamedTuple):
    """A parameter's name, link and ranges.

    `valid` is where the law is defined, finite ends included if `closed`, and infinity if the
    parameter `reaches_infinity` at a limit. Estimates lie in `canonical`.
    """

    name: str
    link: Link = LOG
    valid: tuple[float, float] = (0.0, np.inf)
    canonical: tuple[float, float] = (0.0, np.inf)
    closed: bool = False
    reaches_infinity: bool = False

    def check(self, value: ArrayLike) -> None:
        """Refuse values outside the valid range."""
        value = np.asarray(value, dtype=float)
        low, high = self.valid
        inside = (value >= low) & (value <= high) if self.closed else (value > low) & (value < high)
        inside = (inside & np.isfinite(value)) | ((value == np.inf) & self.reaches_infinity)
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
#: What covariates add on the scale of hazards, odds or probits. It has slopes but no intercept.
EFFECT = unbounded("effect")


class Coordinate(NamedTuple):
    """The range of a search coordinate.

    Beyond an end lies a declared limit or a parameter too large for a float, unless the end is one
    of the `thresholds`. There the law has as good as reached one with a bounded support.
    """

    low: float
    high: float
    thresholds: tuple[float, ...] = ()


class Placement(NamedTuple):
    """What search coordinates mean: the shapes on their link scales, and z = anchor + w / stretch.

    The search moves the location and scale of w, which change little as the shapes move.
    """

    shapes: tuple[Value, ...]
    anchor: Value = 0.0
    log_stretch: Value = 0.0


def on_link_scales(*coordinates: Value) -> Placement:
    """Search over the shapes' own link values."""
    return Placement(coordinates)


class Start(NamedTuple):
    """A starting law: shapes that are passed through two points of a pilot fit.

    The later point is the failure with a share `late` of the failures after it, or, from 1 on,
    that many times the failures that a regular maximum needs, or at 0 the last row of all. The
    earlier one has a share `early` of the failures up to the later one before it. `point` maps the
    pilot's log cumulative hazard at the later point to search coordinates.
    """

    point: Callable[[Array], Sequence[Numbers]]
    late: float = 0.2
    early: float = 0.25
    #: Whether the shapes that the coordinates give are then replaced by their mirror image.
    is_mirrored: bool = False


def starts_at(
    *points: float | Sequence[float], late: float = 0.2, early: float = 0.25
) -> tuple[Start, ...]:
    """Return starts whose coordinates do not depend on the pilot."""
    return tuple(Start(partial(_constant, np.atleast_1d(x).tolist()), late, early) for x in points)


def both_halves(starts: tuple[Start, ...]) -> tuple[Start, ...]:
    """Return starts with their mirror images."""
    return (*starts, *(start._replace(is_mirrored=True) for start in starts))


def _constant(coordinates: list[float], log_cumhaz: Array) -> list[float]:
    return coordinates


@dataclass(frozen=True, eq=False)
class Edge:
    """Values of a part's shapes at which it becomes a `simpler` part, or with None drops out.

    At a corner, which lies at infinity, `diverges` gives where the location and sigma go.
    `either` names the pins of which one alone gives this law; by default all are needed.
    `note` says how the edge differs from the whole of the simpler family. An edge with a
    `threshold`, the name of its law, keeps the part and lies at the end of its coordinate.
    """

    simpler: Part | None
    pinned: Mapping[str, float]
    diverges: Mapping[str, float] = field(default_factory=dict)
    either: tuple[str, ...] = ()
    note: str = ""
    threshold: str = ""

    @property
    def is_degenerate(self) -> bool:
        """Whether the part's own formulas fail here, so that the simpler ones must stand in."""
        return bool(self.diverges) or (self.simpler is None and not self.threshold)

    def holds(self, shapes: Mapping[str, Numbers]) -> Mask:
        """Return where the shapes give this law. A shape that is not given is free to."""
        found = [
            np.equal(shapes.get(name, self.pinned[name]), self.pinned[name])
            for name in self.either or self.pinned
        ]
        return np.asarray(reduce(np.logical_or if self.either else np.logical_and, found))


@dataclass(frozen=True, eq=False)
class Part:
    """A link of a law's chain, with its shapes and all that is needed to search over them."""

    name: str
    shapes: tuple[Parameter, ...] = field(default=(), kw_only=True)
    coordinates: tuple[Coordinate, ...] = field(default=(), kw_only=True)
    #: (*coordinates) -> Placement
    placement: Callable[..., Placement] = field(default=on_link_scales, kw_only=True)
    starts: tuple[Start, ...] = field(default=(), kw_only=True)
    edges: tuple[Edge, ...] = field(default=(), kw_only=True)
    #: (*shapes) -> the cumulative hazard at the end of time, where it may be finite
    total: Callable[..., Numbers] | None = field(default=None, kw_only=True)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the shapes."""
        return tuple(shape.name for shape in self.shapes)


@dataclass(frozen=True, eq=False)
class Baseline(Part):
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

    Examples
    --------
    >>> gumbel = survmix.families.Baseline("extreme", np.exp, lambda z: z)
    >>> round(survmix.fit("strength ~ 1", survmix.datasets.load_glass(), gumbel).llf, 3)
    -15.207
    """

    # With shapes, each of the four functions takes them after its first argument.
    cumhaz: Function
    log_hazard: Function
    log_cdf: Function | None = None
    invert: Callable[..., Array] | None = None
    sigma: float | None = None
    #: The kind of effect that only adds to z, and so gives the same model as effects on time.
    proportional: str | None = field(default=None, kw_only=True)
    #: The key in `SCALES` of the parameters that stand for its location and sigma in papers.
    scale: str = field(default="location", kw_only=True)
    #: The simpler baselines that it becomes inside its range, and the shapes that give each.
    contains: Mapping[str, Mapping[str, float]] = field(default_factory=dict, kw_only=True)

    def terms(self, z: Value, *shapes: Value) -> Terms:
        """Return the law at z."""
        cumhaz = self.cumhaz(z, *shapes)
        log_cdf = log1mexp(cumhaz) if self.log_cdf is None else self.log_cdf(z, *shapes)
        return Terms(cumhaz, log_cdf, self.log_hazard(z, *shapes))

    def solve(self, log_cumhaz: Array, *shapes: Numbers) -> Array:
        """Return the z at which the log cumulative hazard takes the given values."""
        if self.invert is not None:
            return self.invert(log_cumhaz, *shapes)
        # Bisect in asinh(z), which spans every z that a float time can give.
        middle, target = np.zeros_like(log_cumhaz), log_cdf_from(log_cumhaz)
        for step in 8.0 * 0.5 ** np.arange(58):
            at = self.terms(np.sinh(middle), *shapes)
            below = np.where(log_cumhaz < 0, at.log_cdf < target, np.log(at.cumhaz) < log_cumhaz)
            middle = middle + np.where(below, step, -step)
        return np.where(np.isfinite(log_cumhaz), np.sinh(middle), log_cumhaz)

    def apart_from(self, taken: Sequence[str]) -> Baseline:
        """Return the baseline with a prefix on each shape whose name is taken."""
        if not set(self.names) & set(taken):
            return self
        new = {name: f"baseline_{name}" if name in taken else name for name in self.names}
        edges = (replace(x, pinned={new[k]: v for k, v in x.pinned.items()}) for x in self.edges)
        shapes = (shape._replace(name=new[shape.name]) for shape in self.shapes)
        return replace(self, shapes=tuple(shapes), edges=tuple(edges))


class Mirror(NamedTuple):
    """The symmetry by which each law of a generator has two parameter vectors."""

    #: (*shapes) -> (log of the factor on the baseline's cumulative hazard, *the other shapes)
    image: Callable[..., tuple[Numbers, ...]]
    #: What it moves besides the first shape. Holding one of these makes the two halves differ.
    moves: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Step(Part):
    """A rule that turns one law into another: a generator, an effect, a cure or a frailty."""

    #: (Terms, *shapes) -> Terms
    transform: Callable[..., Terms]
    #: (log cumulative hazard, *shapes) -> that of the law before the step
    invert: Callable[..., Array]
    #: The simpler generators that it becomes inside its range, and the shapes that give each.
    contains: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    #: (baseline cumulative hazard, *shapes) -> weight of the component that can become a spike
    late_weight: Function | None = None
    mirror: Mirror | None = None
    #: The same generator over both halves of its mirror.
    whole: Step | None = None
