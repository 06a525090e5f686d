"""The priors that a user gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ...errors import ParameterError, check_choice, listing, warn
from ...families.records import SIGMA, Parameter
from ...families.scales import Alias
from ...likelihood.specification import Specification
from ...numerics.arrays import Array, Numbers


class Continuous(Protocol):
    """What is used of a frozen continuous law."""

    def logpdf(self, x: Numbers, /) -> Array:
        """Return the log density."""

    def cdf(self, x: Numbers, /) -> Array:
        """Return the distribution function."""

    def ppf(self, q: Numbers, /) -> Array:
        """Return the quantile function."""


class Prior(NamedTuple):
    """A law of a reported parameter, or of a natural one that stands for it.

    `position` is that of the reported parameter, and `per` that of sigma if the alias needs it.
    """

    law: Continuous
    alias: Alias
    position: int
    per: int | None = None

    @property
    def parameter(self) -> Parameter:
        """The parameter that has this law."""
        return self.alias.parameter

    @property
    def median(self) -> float:
        """The median of the part of the law where estimates lie."""
        return float(self.law.ppf(float(self.law.cdf(np.array(self.parameter.canonical)).mean())))

    def log_density(self, linked: Array) -> Array:
        """Return the log density of the reported parameter's link value, for vectors of those."""
        log_sigma = 0.0 if self.per is None else linked[..., self.per]
        values = {SIGMA.name: log_sigma, self.alias.source: linked[..., self.position]}
        own, link = self.alias.write(values), self.parameter.link
        return np.asarray(self.law.logpdf(link.inverse(own)) + link.log_slope(own) - log_sigma)


def read_priors(
    spec: Specification, priors: Mapping[str, Continuous], fixed: Mapping[str, float]
) -> list[Prior]:
    """Refuse priors that cannot be used, and warn of nearly improper ones."""
    found: dict[int, Prior] = {}
    for name, law in priors.items():
        prior = _locate(spec, name, law)
        if spec.names[prior.position] in spec.held(fixed):
            raise ParameterError(
                f"{name} is fixed, so it takes no prior. Leave out one of the two."
            )
        if found.setdefault(prior.position, prior) is not prior:
            other = found[prior.position].parameter.name
            raise ParameterError(
                f"{other} and {name} stand for one parameter. Give only one prior."
            )
        _check_law(prior)
    _warn_if_vague(list(found.values()))
    return list(found.values())


def _locate(spec: Specification, name: str, law: Continuous) -> Prior:
    check_choice("parameter", name, [*spec.names, *spec.synonyms])
    if name in spec.names:
        position = spec.names.index(name)
        return Prior(law, Alias.of(spec.parameters[position]), position)
    alias, target = spec.synonyms[name]
    per = None if alias.per is None else spec.names.index(alias.per)
    return Prior(law, alias, spec.names.index(target.name), per)


def _check_law(prior: Prior) -> None:
    name, ends = prior.parameter.name, prior.parameter.canonical
    if not all(hasattr(prior.law, method) for method in ("dist", "logpdf")):
        raise ParameterError(
            f"The prior of {name} must be a frozen continuous law, such as scipy.stats.gamma(2)."
        )
    low, high = prior.law.cdf(np.array(ends))
    if not high > low:
        raise ParameterError(
            f"The prior of {name} has no mass in {list(ends)}, where the parameter lies."
        )


def _is_vague(prior: Prior) -> bool:
    parameter = prior.parameter
    if parameter.valid[0] < 0:
        return False
    far = np.array([-100.0, 30.0 if parameter.canonical[1] == 1 else 100.0])
    low, high = prior.law.cdf(np.array(parameter.canonical))
    near_low, near_high = prior.law.cdf(parameter.link.inverse(far))
    return bool(near_low - low + high - near_high > 0.5 * (high - low))


def _warn_if_vague(priors: Sequence[Prior]) -> None:
    if vague := [prior.parameter.name for prior in priors if _is_vague(prior)]:
        warn(
            f"The priors of {listing(vague)} are nearly improper: most of their mass is within "
            "rounding of an end of the range. Where the likelihood stays positive at an edge, the "
            "posterior piles up there too, whatever the data say. A chain that stays near the "
            "mode has not converged, and its intervals are too narrow. Use the default priors, or "
            "ones such as gamma(1) and beta(1, 1)."
        )
