"""The parameters of a law under their usual names, for one estimate or a batch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..data.observations import LOCATION, Covariates
from ..families.baselines import WEIBULL
from ..families.chain import Limit
from ..families.cure import NONMIXTURE
from ..families.effects import RATIOS
from ..families.family import FAMILIES, Family
from ..families.plain import NONE
from ..families.records import EFFECT, SIGMA, Parameter, unbounded
from ..families.scales import Alias
from ..likelihood.specification import Specification
from ..numerics.arrays import Array
from .intervals import normal_scores

#: An error below this share of the terms that it is the sum of is only their rounding.
_CANCELLED = 1e-10


class Natural(NamedTuple):
    """Link values and their errors, with estimates down and `parameters` across.

    The error of a parameter that is held or pinned is NaN.
    """

    parameters: list[Parameter]
    linked: Array
    linked_errors: Array

    @property
    def names(self) -> list[str]:
        """The names of the parameters."""
        return [parameter.name for parameter in self.parameters]

    @property
    def values(self) -> Array:
        """The estimates."""
        return self._unlink(self.linked)

    @property
    def errors(self) -> Array:
        """The standard errors."""
        slopes = [p.link.log_slope(x) for p, x in zip(self.parameters, self.linked.T, strict=True)]
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(np.exp(slopes).T * self.linked_errors)

    def interval(self, alpha: float, side: str = "two-sided") -> tuple[Array, Array]:
        """Return Wald limits, taken on the link scales so that they stay in range."""
        least, most = np.transpose([parameter.canonical for parameter in self.parameters])
        least = np.where(self.values < least, -np.inf, least)
        low, high = (
            np.clip(self._unlink(self.linked + z * self.linked_errors), least, most)
            for z in normal_scores(alpha, side)
        )
        return low, high

    def _unlink(self, linked: Array) -> Array:
        with np.errstate(over="ignore"):
            values = [p.link.inverse(x) for p, x in zip(self.parameters, linked.T, strict=True)]
        return np.stack(values, axis=-1)


class _Linked(NamedTuple):
    """A link value for each estimate, and its derivatives along the axes of the covariance.

    `size` is what those would be if none of their terms cancelled.
    """

    value: Array
    slopes: Array
    size: Array

    def plus(self, other: _Linked, factor: Array) -> _Linked:
        """Return this with the derivatives of another added, times a factor."""
        added = factor[:, None] * other.slopes
        return _Linked(self.value, self.slopes + added, self.size + np.abs(added))

    @property
    def error(self) -> Array:
        """The standard error, or NaN if nothing moves the value."""
        error, size = (np.linalg.norm(x, axis=-1) for x in (self.slopes, self.size))
        return np.where(error > _CANCELLED * size, error, np.nan)


def natural(
    spec: Specification,
    working: Array,
    root: Array,
    row: Covariates,
    form: str = "usual",
    limit: Limit | None = None,
) -> Natural:
    """Return the parameters of one row's law, for working vectors and roots of their covariances.

    Where an effect takes the law out of its family, the parameters are the baseline's, and the
    row's ratio to it comes last. `limit` is that on which all the vectors lie.
    """
    working = np.atleast_2d(working)
    root = root.reshape(len(working), spec.size, -1)
    family = _family_at(spec.family, limit)
    aliases, effects = family.aliases(form), family.options.effects
    with np.errstate(all="ignore"):
        chain = _at_row(spec, working, root, row)
        effect = chain.pop(EFFECT.name, None)
        is_plain = family.generator is NONE
        if effect is not None and is_plain and family.baseline.proportional == effects:
            chain[LOCATION], effect = _moved(chain[LOCATION], chain[SIGMA.name], effect), None
        found = {alias.parameter: _written(alias, chain) for alias in aliases}
        if effect is not None:
            taker = next((x.parameter for x in aliases if is_plain and x.absorbs == effects), None)
            if taker is not None:
                total = found[taker].plus(effect, np.ones(1))
                found[taker] = total._replace(value=total.value + effect.value)
            elif not spec.is_constant(LOCATION) or effect.value.any():
                found[_ratio(effects)] = effect
        linked = np.stack([x.value for x in found.values()], axis=1)
        return Natural(list(found), linked, np.stack([x.error for x in found.values()], axis=1))


def _family_at(family: Family, limit: Limit | None) -> Family:
    """Return the family whose names suit the law.

    A non-mixture cure leaves a Weibull law as it vanishes, whatever the baseline was.
    """
    if limit is None or family.is_spline or NONMIXTURE.edges[0] not in limit.edges:
        return family
    if limit.chain.baseline is WEIBULL and family.baseline is not WEIBULL:
        family = FAMILIES[WEIBULL.name].with_options(family.options)
    effect = limit.chain.effect
    return family.with_options(family.options._replace(effects=effect.name)) if effect else family


def _at_row(
    spec: Specification, working: Array, root: Array, row: Covariates
) -> dict[str, _Linked]:
    """Return the link value of each of the chain's parameters."""
    found, still = {}, np.zeros((len(working), root.shape[-1]))
    if (sigma := spec.family.baseline.sigma) is not None:
        found[SIGMA.name] = _Linked(np.full(len(working), np.log(sigma)), still, still)
    for name, block in spec.blocks.items():
        matrix = block.matrix(row)
        weights = np.ones(1) if matrix is None else matrix[0] - block.columns.centre
        value = working[:, block.part] @ weights + spec.offset(name, row)
        own = root[:, block.part]
        found[name] = _Linked(value, weights @ own, np.abs(weights) @ np.abs(own))
    return found


def _moved(location: _Linked, log_sigma: _Linked, effect: _Linked) -> _Linked:
    """Return the location that gives the same law as an effect that adds to z."""
    sigma = np.exp(log_sigma.value)
    moved = location.plus(effect, -sigma).plus(log_sigma, -sigma * effect.value)
    return moved._replace(value=location.value - sigma * effect.value)


def _written(alias: Alias, chain: Mapping[str, _Linked]) -> _Linked:
    value = np.asarray(alias.write({name: x.value for name, x in chain.items()}))
    source = chain[alias.source]
    if alias.per is None:
        return _Linked(value, alias.sign * source.slopes, source.size)
    factor = np.exp(-chain[alias.per].value)[:, None]
    found = _Linked(value, alias.sign * factor * source.slopes, factor * source.size)
    return found.plus(chain[alias.per], -value)


def _ratio(effects: str) -> Parameter:
    ratio = RATIOS[effects]
    return unbounded(f"{effects}_shift") if ratio is None else Parameter(ratio.replace(" ", "_"))
