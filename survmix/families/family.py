"""A family: a generator applied to a baseline."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import ParameterError, check_choice
from ..numerics.derivatives import Node, Program
from .alpha_power import ALPHA_POWER
from .baselines import EXPONENTIAL, LOGLOGISTIC, LOGNORMAL, RAYLEIGH, WEIBULL, is_weibull
from .exponentiated import EXPONENTIATED
from .harmonic import HARMONIC
from .marshall_olkin import MARSHALL_OLKIN
from .moap import MOAP
from .plain import NONE, ODDS
from .records import Baseline, Generator, Limit, Terms
from .scales import SCALES

GENERATORS = {g.name: g for g in (NONE, HARMONIC, MARSHALL_OLKIN, ALPHA_POWER, MOAP, EXPONENTIATED)}
BASELINES = {b.name: b for b in (EXPONENTIAL, RAYLEIGH, WEIBULL, LOGNORMAL, LOGLOGISTIC)}
_CHUNK = 16384


@dataclass(frozen=True, eq=False)
class Family:
    """A generator applied to a baseline. Make one with `make_family`."""

    name: str
    generator: Generator
    baseline: Baseline
    title: str

    def __reduce_ex__(self, protocol: Any) -> Any:
        if FAMILIES.get(self.name) is self:
            return get_family, (self.name,)
        built_in = BASELINES.get(self.baseline.name) is self.baseline
        baseline = self.baseline.name if built_in else self.baseline
        return make_family, (self.generator.name, baseline, self.name)

    def __repr__(self) -> str:
        return f"Family({self.name!r})"

    @property
    def scale(self) -> str:
        """The key in `SCALES` of the parameters that papers give this family."""
        if self.baseline.sigma is None:
            return (
                "power" if is_weibull(self.baseline) or self.baseline is LOGLOGISTIC else "location"
            )
        return {RAYLEIGH: "mode", EXPONENTIAL: "rate"}.get(self.baseline, "location")

    def order(self, scale: str) -> tuple[str, ...]:
        """Return the shapes and a scale's parameters, in the papers' order."""
        shapes, own = self.generator.names, SCALES[scale].names
        return tuple(sorted((*shapes, *own))) if SCALES[scale].shift else (*shapes, *own)

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The limits to fit. Only a Weibull baseline tends to the law at a corner."""
        weibull = is_weibull(self.baseline)
        return tuple(limit for limit in self.generator.limits if weibull or not limit.diverges)

    def limit_name(self, limit: Limit) -> str:
        """Return the name of the family that this one becomes at a limit."""
        if limit.generator is ODDS:
            return LOGLOGISTIC.name
        for baseline in (self.baseline, WEIBULL if is_weibull(self.baseline) else None):
            for other in FAMILIES.values():
                if other.generator.name == limit.generator.name and other.baseline is baseline:
                    return other.name
        return _joined(limit.generator, self.baseline)

    def at(self, term: str, z: Any, shapes: Sequence[Any] = ()) -> np.ndarray:
        """Return one of the `Terms` at standardised log time z."""

        def run(generator: Generator, z: Any, *shapes: Any) -> np.ndarray:
            return _program(generator, self.baseline, term)(z, *shapes)[0]

        return evaluate(run, self.generator, z, shapes)

    def solve(self, log_cumhaz: Any, shapes: Sequence[Any] = ()) -> np.ndarray:
        """Return the z at which the log cumulative hazard takes the given values."""
        with np.errstate(all="ignore"):
            return self.baseline.solve(invert(self.generator, log_cumhaz, shapes))

    def log_hazard_at_zero(self, location: Any, sigma: Any, shapes: Sequence[Any]) -> np.ndarray:
        """Return the limit of the log hazard in time as time goes to 0."""
        near, nearer = (
            self.at("log_hazard", z, shapes) - np.log(sigma) - location - sigma * z
            for z in (-1000.0, -2000.0)
        )
        with np.errstate(invalid="ignore"):
            trend = np.where(nearer == -np.inf, -1.0, nearer - near)
        return np.where(np.abs(trend) < 1e-9, near, np.copysign(np.inf, trend))

    def tail_rate(self, shapes: Sequence[Any] = ()) -> np.ndarray:
        """Return the limit of the hazard in z. Moments of order below it / sigma are finite."""
        far, farther = (self.at("log_hazard", z, shapes) for z in (1e3, 2e3))
        with np.errstate(all="ignore"):
            return np.where(farther - far < 1e-6, np.exp(farther), np.inf)


class Law(NamedTuple):
    """A family at given parameters, which broadcast against each other and against times."""

    family: Family
    location: np.ndarray
    sigma: np.ndarray
    shapes: tuple[np.ndarray, ...]

    def standardise(self, time: Any) -> np.ndarray:
        """Return z."""
        with np.errstate(divide="ignore"):
            return (np.log(time) - self.location) / self.sigma

    def at(self, term: str, time: Any) -> np.ndarray:
        """Return the cumulative hazard, the log cdf, or the log hazard in time."""
        time = np.asarray(time, dtype=float)
        found = self.family.at(term, self.standardise(time), self.shapes)
        if term == "log_hazard":
            with np.errstate(all="ignore"):
                found = found - np.log(self.sigma) - np.log(time)
            if (time == 0).any():
                origin = self.family.log_hazard_at_zero(self.location, self.sigma, self.shapes)
                found = np.where(time == 0, origin, found)
            return found
        at_zero, at_infinity = (0.0, np.inf) if term == "cumhaz" else (-np.inf, 0.0)
        return np.where(time == 0, at_zero, np.where(time == np.inf, at_infinity, found))

    def log_time(self, log_cumhaz: Any) -> np.ndarray:
        """Return the log time at which the log cumulative hazard takes the given values."""
        return self.location + self.sigma * self.family.solve(log_cumhaz, self.shapes)


def evaluate(
    run: Callable[..., np.ndarray], generator: Generator, x: Any, shapes: Sequence[Any]
) -> np.ndarray:
    """Call ``run(generator, x, *shapes)`` in cache-sized chunks, with corners given their law."""
    arrays = [np.asarray(array, dtype=float) for array in (x, *shapes)]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    flat = [a.reshape(1) if a.size == 1 else np.broadcast_to(a, shape).ravel() for a in arrays]
    out = np.empty(int(np.prod(shape)))
    with np.errstate(all="ignore"):
        for start in range(0, out.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            x, *values = (a if a.size == 1 else a[part] for a in flat)
            out[part] = run(generator, x, *values)
            named = dict(zip(generator.names, values, strict=True))
            for limit in generator.limits:
                if limit.diverges and (corner := limit.holds(named)).any():
                    out[part] = np.where(corner, run(limit.generator, x), out[part])
    return out.reshape(shape)


def invert(generator: Generator, log_cumhaz: Any, shapes: Sequence[Any]) -> np.ndarray:
    """Return the baseline's log cumulative hazard from that of the generated law."""

    def run(generator: Generator, x: np.ndarray, *shapes: Any) -> np.ndarray:
        return np.where(np.isfinite(x), generator.invert(x, *shapes), x)

    return evaluate(run, generator, log_cumhaz, shapes)


@cache
def _program(generator: Generator, baseline: Baseline, term: str) -> Program:
    z, *shapes = inputs = [Node() for _ in range(1 + len(generator.shapes))]
    terms: Terms = generator.transform(baseline.terms(z), *shapes)
    return Program(inputs, [getattr(terms, term)])


def _joined(generator: Generator, baseline: Baseline) -> str:
    return baseline.name if generator is NONE else f"{generator.name}-{baseline.name}"


FAMILIES = {
    row[0]: Family(*row)
    for row in [
        ("exponential", NONE, EXPONENTIAL, "exponential"),
        ("rayleigh", NONE, RAYLEIGH, "Rayleigh"),
        ("weibull", NONE, WEIBULL, "Weibull"),
        ("lognormal", NONE, LOGNORMAL, "log-normal"),
        ("loglogistic", NONE, LOGLOGISTIC, "log-logistic"),
        ("hmw", HARMONIC, WEIBULL, "harmonic mixture Weibull"),
        ("moapr", MOAP, RAYLEIGH, "Marshall-Olkin alpha power Rayleigh"),
        ("moew", MARSHALL_OLKIN, WEIBULL, "Marshall-Olkin Weibull"),
        ("mor", MARSHALL_OLKIN, RAYLEIGH, "Marshall-Olkin Rayleigh"),
        ("apr", ALPHA_POWER, RAYLEIGH, "alpha power Rayleigh"),
        ("gr", EXPONENTIATED, RAYLEIGH, "exponentiated Rayleigh"),
        ("moape", MOAP, EXPONENTIAL, "Marshall-Olkin alpha power exponential"),
        ("moapw", MOAP, WEIBULL, "Marshall-Olkin alpha power Weibull"),
    ]
}


def get_family(family: str | Family | Baseline) -> Family:
    """Return a family given by name, as itself or as a bare baseline."""
    if isinstance(family, Family):
        return family
    if isinstance(family, Baseline):
        return make_family(NONE.name, family)
    name = family.lower() if isinstance(family, str) else family
    check_choice("family", name, FAMILIES)
    return FAMILIES[name]


def make_family(generator: str, baseline: str | Baseline, name: str | None = None) -> Family:
    """Apply a generator to a baseline, for use as ``family=``.

    Parameters
    ----------
    generator : {"harmonic", "marshall_olkin", "alpha_power", "moap", "exponentiated", "none"}
        The generator.
    baseline : str or Baseline
        One of the five built-in baselines by name, or your own.
    name : str, optional
        The name in summaries and tables.

    Returns
    -------
    Family
    """
    check_choice("generator", generator, GENERATORS)
    if not isinstance(baseline, Baseline):
        check_choice("baseline", baseline, BASELINES)
        baseline = BASELINES[baseline]
    name = name or _joined(GENERATORS[generator], baseline)
    if name in FAMILIES:
        known = FAMILIES[name]
        if known.generator.name == generator and known.baseline is baseline:
            return known
        raise ParameterError(f"{name!r} is the name of a built-in family. Choose another.")
    return Family(name, GENERATORS[generator], baseline, name)
