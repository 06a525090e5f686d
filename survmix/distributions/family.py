"""A family as the definition of a distribution."""

from __future__ import annotations

import numpy as np

from ..data.observations import LOCATION
from ..families.family import FAMILIES, Family
from ..families.law import Law
from ..families.records import SIGMA
from ..families.scales import SCALES
from ..numerics.arrays import Array, Numbers
from .definitions import Definition, at_ends
from .spelling import Call


class FamilyDefinition(Definition):
    """A family's law of time, or with `of_log` that of log time.

    `scale` names the parameters that stand for the location and sigma. A spline has only ``mu``,
    its location. The values of any effect, cure and frailty come last.
    """

    far = 28.0

    def __init__(self, family: Family, scale: str, of_log: bool = False) -> None:
        self.family, self._scale, self._of_log = family, scale, of_log
        chain = family.chain
        known = {p.name: p for p in (*chain.parameters[1:], *SCALES[scale].parameters)}
        first = [x for x in family.order(scale) if x != SIGMA.name or x in chain.names]
        rest = [x for x in chain.names[1:] if x not in (*first, SIGMA.name)]
        self.parameters = tuple(known[name] for name in (*first, *rest))
        if chain.effect is not None and scale != "location":
            # In the parameters of its paper a family has no covariates.
            self.parameters = tuple(x for x in self.parameters if x not in chain.effect.shapes)
        self.support = (-np.inf if of_log else 0.0, np.inf)

    def _law(self, params: tuple[Numbers, ...]) -> Law:
        named = dict(zip((p.name for p in self.parameters), params, strict=True))
        scale, chain = SCALES[self._scale], self.family.chain
        location, log_sigma = scale.read(*(named.get(name, 1.0) for name in scale.names))
        values = {**named, LOCATION: location, SIGMA.name: np.exp(log_sigma)}
        return Law(chain, {name: np.asarray(values.get(name, 0.0)) for name in chain.names})

    def spelling(self, frozen: Call) -> Call:
        """Return a call of `family_law`, unless the distribution of that name is this one."""
        family, origin = self.family, self.family.origin or self.family
        options, is_named = family.options, FAMILIES.get(origin.name) is origin
        is_plain = options._replace(is_whole=False) == origin.options and not family.is_spline
        if (is_named and is_plain) or self._scale != "location":
            return frozen
        chosen = {
            "generator": None if is_named else origin.generator.name,
            "effects": None if options.effects == origin.options.effects else options.effects,
            "log_knots": options.knots,
            "cure_type": None if options.cure == "mixture" else options.cure,
        }
        values = dict(zip((p.name for p in self.parameters), frozen.args, strict=False))
        given = {name: value for name, value in chosen.items() if value is not None}
        name = origin.name if is_named else origin.baseline.name
        return Call("family_law", (name,), {**given, **values, **frozen.options})

    def at(self, term: str, x: Array, *params: Numbers) -> Array:
        """Return one of the `Terms`."""
        law = self._law(params)
        if self._of_log:
            return at_ends(term, x, self.support, law.at_log(term, x))
        return np.where(np.isnan(x), np.nan, law.at(term, np.maximum(x, 0.0)))

    def solve(self, log_cumhaz: Array, *params: Numbers) -> Array:
        """Return the point at which the log cumulative hazard takes the given values."""
        log_time = self._law(params).log_time(log_cumhaz)
        return log_time if self._of_log else np.exp(log_time)

    def solve_log(self, log_cumhaz: Array, *params: Numbers) -> tuple[Array, Array]:
        """Return the sign of `solve` and the log of its size, which does not overflow."""
        if self._of_log:
            return super().solve_log(log_cumhaz, *params)
        return np.ones_like(log_cumhaz), self._law(params).log_time(log_cumhaz)
