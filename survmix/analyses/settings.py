"""The true laws of a simulation study, and the names in which they are given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from ..data.observations import LOCATION, Columns, Covariates
from ..errors import ParameterError, check_choice
from ..families.clocks import Spline
from ..families.cure import CURE, CURES
from ..families.effects import EFFECTS
from ..families.family import SPLINE_SCALES, Family, get_family
from ..families.records import EFFECT, Parameter
from ..families.scales import Alias
from ..inference.natural import natural
from ..likelihood.estimate import Estimate
from ..likelihood.specification import Specification
from ..numerics.arrays import Array, ArrayLike
from ..numerics.derivatives import Value

Setting: TypeAlias = dict[str, float]
Settings: TypeAlias = Mapping[str, ArrayLike] | Sequence[Mapping[str, float]]


def read_settings(params: Settings) -> list[Setting]:
    """Return each setting. Lists in a dict are crossed."""
    if isinstance(params, Mapping):
        values = product(*(np.atleast_1d(x).astype(float).tolist() for x in params.values()))
        return [dict(zip(params, each, strict=True)) for each in values]
    return [{name: float(x) for name, x in each.items()} for each in params]


def labels(settings: Sequence[Setting]) -> list[str]:
    """Name each setting by the values that tell it from the others, or else by all of them."""
    varied = {x for each in settings for x in each if any(y.get(x) != each[x] for y in settings)}
    return [
        ", ".join(f"{name}={x:g}" for name, x in each.items() if name in varied or not varied)
        for each in settings
    ]


def whole_family(
    name: str | Family,
    settings: Sequence[Setting],
    effects: str | None,
    knots: ArrayLike | None,
    cure_type: str,
) -> Family:
    """Return the family with its options. It has a cure if the settings give one."""
    family = get_family(name)
    options = family.options._replace(effects=effects or family.options.effects)
    check_choice("effects", options.effects, SPLINE_SCALES if family.is_spline else EFFECTS)
    check_choice("cure_type", cure_type, CURES)
    if options.has_frailty:
        raise ParameterError("A study draws independent lifetimes, so it takes no frailty.")
    if options.cure is None and any(CURE.name in setting for setting in settings):
        options = options._replace(cure=cure_type)
    if knots is not None and not family.is_spline:
        raise ParameterError(f"The {family.name} family has no knots. Leave out `knots`.")
    if family.is_spline and (knots is not None or not options.knots):
        times = np.ravel(np.asarray(() if knots is None else knots, dtype=float))
        if len(times) < 2 or not (np.diff(np.r_[0, times, np.inf]) > 0).all():
            raise ParameterError(
                "A spline needs `knots`: two or more increasing times, the boundary ones included."
            )
        options = options._replace(knots=tuple(np.log(times).tolist()))
    return family.with_options(options)


class Naming(NamedTuple):
    """A model's reported parameters, with natural ones in place of all but the slopes if given."""

    spec: Specification
    aliases: tuple[Alias, ...] = ()

    @property
    def parameters(self) -> list[Parameter]:
        """The parameters, in the order of a study's lines."""
        own = (self.spec.parameters[i] for i in self._kept)
        return [*(alias.parameter for alias in self.aliases), *own]

    @property
    def _kept(self) -> list[int]:
        return [i for i, is_slope in enumerate(self.spec.slopes) if is_slope or not self.aliases]

    def _position(self, source: str) -> int:
        return int(self.spec.slices[source].start)

    def from_reported(self, reported: Array) -> Array:
        """Return the values of the `parameters`."""
        links = self.spec.chain.links
        with np.errstate(all="ignore"):
            linked = {
                x.source: links[x.source].forward(reported[..., self._position(x.source)])
                for x in self.aliases
            }
            own = [np.asarray(x.parameter.link.inverse(x.write(linked))) for x in self.aliases]
        return np.concatenate([*(x[..., None] for x in own), reported[..., self._kept]], axis=-1)

    def to_reported(self, values: Array) -> Array:
        """Return the reported parameters of one vector."""
        reported = np.empty(self.spec.size)
        linked: dict[str, Value] = {}
        reported[self._kept] = values[len(self.aliases) :]
        pairs = sorted(zip(self.aliases, values, strict=False), key=lambda x: x[0].per is not None)
        with np.errstate(divide="ignore", invalid="ignore"):
            for alias, value in pairs:
                linked[alias.source] = alias.read(alias.parameter.link.forward(value), linked)
                link = self.spec.chain.links[alias.source]
                # A shape is copied, since on the other half of a mirror it has no link value.
                is_own = alias == Alias.of(alias.parameter)
                found = value if is_own else link.inverse(linked[alias.source])
                reported[self._position(alias.source)] = found
        return reported

    def interval(self, estimate: Estimate, alpha: float) -> Array:
        """Return the lower and the upper Wald limits."""
        ends = estimate.interval(alpha).T[:, self._kept]
        if not self.aliases:
            return ends
        # The intercept is that of zero covariates, or under an effect that of the mean row.
        effect = self.spec.blocks.get(EFFECT.name)
        slopes = np.zeros(self.spec.slopes.sum()) if effect is None else effect.columns.centre
        row = Covariates({LOCATION: np.r_[1.0, slopes][None]})
        own = natural(self.spec, estimate.working, estimate.root, row).interval(alpha)
        return np.hstack([np.vstack(own)[:, : len(self.aliases)], ends])


def _namings(family: Family, columns: Columns) -> Iterator[Naming]:
    plain = Specification(family, {LOCATION: columns})
    yield Naming(plain)
    if family.scale != "location":
        yield Naming(Specification(family, {LOCATION: columns}, as_paper=True))
    yield Naming(plain, family.aliases())


class Truth(NamedTuple):
    """One setting as a working vector, which lies on the canonical half."""

    naming: Naming
    working: Array
    is_mirrored: bool

    @classmethod
    def of(cls, family: Family, columns: Columns, setting: Setting) -> Truth:
        """Read a setting in whichever naming has just its names."""
        known: dict[tuple[str, ...], Naming] = {}
        for each in _namings(family, columns):
            known.setdefault(tuple(x.name for x in each.parameters), each)
        names = next((x for x in known if sorted(x) == sorted(setting)), None)
        if names is None:
            wanted = " or ".join(str(list(x)) for x in known)
            raise ParameterError(f"`params` has {list(setting)}, but must have {wanted}.")
        naming, spec = known[names], known[names].spec
        for parameter in naming.parameters:
            parameter.check(setting[parameter.name])
        reported = naming.to_reported(np.array([setting[name] for name in names]))
        working, clock = spec.working(reported)[0], spec.chain.clock
        if isinstance(clock, Spline) and clock.least_slope(*spec.chain.timing(setting)) < 0:
            raise ParameterError("The spline falls somewhere, so it is no law. Check the gammas.")
        shapes = ((x, reported[spec.names.index(x.name)]) for x in spec.shapes)
        is_mirrored = any(not x.canonical[0] <= value <= x.canonical[1] for x, value in shapes)
        return cls(naming, working, is_mirrored)

    @property
    def values(self) -> Array:
        """The parameters that estimates are measured against. At a corner some are infinite."""
        spec = self.naming.spec
        named = dict(zip(spec.names, spec.reported(self.working), strict=True))
        corner = next((x for x in spec.family.limits if x.diverges and x.holds(named)), None)
        return self.naming.from_reported(spec.pooled(self.working, corner))
